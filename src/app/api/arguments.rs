//! Checks of the arrays and times that callers pass in.

use jiff::Timestamp;
use jiff::tz::TimeZone;

use crate::base::calendar::{Calendar, VALID_SECONDS, is_valid_step};
use crate::base::error::{Error, Result};

/// No power in MW and no price comes near this.
const LARGEST_ARGUMENT: f64 = 1e9;

pub fn is_usable(value: f64) -> bool {
    value.abs() < LARGEST_ARGUMENT
}

/// The seconds in a period of so many minutes.
pub fn step_seconds(minutes: u32) -> Result<i64> {
    let seconds = 60 * i64::from(minutes);
    if !is_valid_step(seconds) {
        let problem = format!("{minutes} is no length of a period; give one such as 15, 30 or 60");
        return Err(Error::setting("minutes", problem));
    }
    Ok(seconds)
}

/// A calendar that has a period of `minutes` from `start`.
pub fn calendar(start: Timestamp, minutes: u32) -> Result<Calendar> {
    let second = start.as_second();
    if !VALID_SECONDS.contains(&second) || second % 60 != 0 || start.subsec_nanosecond() != 0 {
        let problem =
            format!("{start} starts no period; give a whole minute between 1900 and 2200");
        return Err(Error::setting("start", problem));
    }
    Ok(Calendar::new(TimeZone::UTC, step_seconds(minutes)?, second))
}

pub fn check_numbers(name: &str, values: &[f64]) -> Result<()> {
    match values.iter().position(|&value| !is_usable(value)) {
        Some(index) => {
            let problem = format!(
                "the value at index {index} is {}; give a number",
                values[index]
            );
            Err(Error::setting(name, problem))
        }
        None => Ok(()),
    }
}

/// Checks that there are some rows, of one length and without holes. Returns that length.
pub fn check_rows(name: &str, rows: &[impl AsRef<[f64]>]) -> Result<usize> {
    let length = rows.first().map_or(0, |row| row.as_ref().len());
    if length == 0 {
        return Err(Error::setting(
            name,
            "give at least one row, with a value for each period",
        ));
    }
    for (index, row) in rows.iter().enumerate() {
        let row = row.as_ref();
        if row.len() != length {
            let problem = format!(
                "the row at index {index} has {} values, and the first has {length}; give each a \
                 value for every period",
                row.len()
            );
            return Err(Error::setting(name, problem));
        }
        check_numbers(&format!("{name}[{index}]"), row)?;
    }
    Ok(length)
}

pub fn check_level(level: f64) -> Result<()> {
    if (0.0..=1.0).contains(&level) {
        return Ok(());
    }
    let problem = format!("{level} is not between 0 and 1; give 0.9 for P90");
    Err(Error::setting("level", problem))
}
