//! A column that is the sum of parts, such as onshore and offshore.

use jiff::tz::TimeZone;

use super::overlap::tidy;
use super::track::Track;
use crate::base::calendar::{DAY, label};
use crate::base::error::Result;
use crate::base::text::distinct;

/// The sum is missing wherever a part is. But a part with no value at all does not exist, and one
/// that starts a day or more after another was not built until then. Both are guesses, so each gives a note.
pub fn sum(mut parts: Vec<Track>, notes: &mut Vec<String>) -> Result<Track> {
    let has_values = |part: &Track| part.present().next().is_some();
    let empty = parts.iter().filter(|part| !has_values(part)).count();
    if (1..parts.len()).contains(&empty) {
        notes.push(format!(
            "{} is a sum of {} parts, and leaves out {empty} without any value; it is too low if that output exists",
            parts[0].column,
            parts.len()
        ));
        parts.retain(has_values);
    }
    if parts.len() < 2 {
        return Ok(parts.pop().unwrap_or_default());
    }
    let header = distinct(parts.iter().map(|part| part.header.as_str())).join(" + ");
    let mut parts = parts.into_iter().map(tidy).collect::<Result<Vec<_>>>()?;
    let start = |part: &Track| part.readings.first().map_or(0, |reading| reading.start);
    parts.sort_by_key(start);

    let mut total = parts.remove(0);
    let opening = start(&total);
    let periods = total.readings.len();
    for part in parts {
        let built = if start(&part) - opening >= DAY {
            start(&part)
        } else {
            opening
        };
        if built > opening {
            let (name, from) = (&part.header, label(&TimeZone::UTC, built));
            notes.push(format!(
                "a part of `{name}` has no values before {from}; until then {} is the rest",
                total.column
            ));
        }
        for reading in total
            .readings
            .iter_mut()
            .filter(|reading| reading.start >= built)
        {
            reading.value += part.mean(reading.start..reading.end()).unwrap_or(f64::NAN);
        }
    }
    let lost = periods - total.present().count();
    if 10 * lost > periods {
        let name = &total.column;
        notes.push(format!(
            "{name} is a sum, and is missing for {lost} of {periods} periods that lack a part of it"
        ));
    }
    Ok(Track { header, ..total })
}
