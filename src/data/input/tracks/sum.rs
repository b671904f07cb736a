//! A column that is the sum of parts, such as onshore and offshore.

use jiff::tz::TimeZone;

use super::overlap::normalise;
use super::track::Track;
use crate::base::calendar::{DAY, label};
use crate::base::error::Result;
use crate::base::text::distinct;

/// A sum gets a note if it loses more than one period in this many to gaps in its parts.
const PERIODS_PER_TOLERATED_GAP: usize = 10;

/// Adds up the parts of a column. The sum is missing wherever a part is, with two exceptions: a
/// part without any value is taken not to exist, and one that starts a day or more after the first
/// is taken to have been built then. Both are guesses, so each adds a note.
pub fn sum(mut parts: Vec<Track>, notes: &mut Vec<String>) -> Result<Track> {
    drop_empty_parts(&mut parts, notes);
    if parts.len() < 2 {
        return Ok(parts.pop().unwrap_or_default());
    }
    let header = distinct(parts.iter().map(|part| part.header.as_str())).join(" + ");
    let mut parts = parts
        .into_iter()
        .map(normalise)
        .collect::<Result<Vec<_>>>()?;
    parts.sort_by_key(start);

    let mut total = parts.remove(0);
    for part in &parts {
        add_part(&mut total, part, notes);
    }
    let periods = total.readings.len();
    let lost = periods - total.present().count();
    if PERIODS_PER_TOLERATED_GAP * lost > periods {
        let name = &total.column;
        notes.push(format!(
            "{name} is a sum, and is missing for {lost} of {periods} periods that lack a part of it"
        ));
    }
    Ok(Track { header, ..total })
}

fn start(part: &Track) -> i64 {
    part.readings.first().map_or(0, |reading| reading.start)
}

/// Drops the parts without any value, unless all of them are empty.
fn drop_empty_parts(parts: &mut Vec<Track>, notes: &mut Vec<String>) {
    let has_values = |part: &Track| part.present().next().is_some();
    let empty = parts.iter().filter(|part| !has_values(part)).count();
    if (1..parts.len()).contains(&empty) {
        notes.push(format!(
            "{} is a sum of {} parts, and leaves out {empty} without any value; it is too low if \
             that output exists",
            parts[0].column,
            parts.len()
        ));
        parts.retain(has_values);
    }
}

fn add_part(total: &mut Track, part: &Track, notes: &mut Vec<String>) {
    let mut exists_from = start(total);
    if start(part) - exists_from >= DAY {
        exists_from = start(part);
        notes.push(format!(
            "a part of `{}` has no values before {}; until then {} is the rest",
            part.header,
            label(&TimeZone::UTC, exists_from),
            total.column
        ));
    }
    for reading in &mut total.readings {
        if reading.start >= exists_from {
            reading.value += part.mean(reading.start..reading.end()).unwrap_or(f64::NAN);
        }
    }
}
