//! Detects a day that copies an earlier one, as when a feed sends an old file again.

use std::ops::Range;

use crate::base::calendar::{Calendar, Period};
use crate::base::numeric::sorted;

/// The original is looked for this many days back.
const SEARCH_DAYS: usize = 14;
/// Fewer distinct values than this, as on a dark winter's day, can repeat by chance.
const FEWEST_DISTINCT_VALUES: usize = 6;
/// In a copy, at most one period in this many differs from the original.
const PERIODS_PER_MISMATCH: usize = 5;

/// How many days earlier a series had the same values as in `periods`, if it did. Only periods in
/// which the value changes count, since nights and plateaus repeat by nature.
pub fn repeats(
    calendar: &Calendar,
    periods: Range<Period>,
    value_at: impl Fn(Period) -> Option<f64>,
) -> Option<usize> {
    let changes: Vec<(Period, f64)> = periods
        .filter_map(|period| {
            let value = value_at(period)?;
            (value_at(period - 1)? != value).then_some((period, value))
        })
        .collect();
    let mut distinct = sorted(changes.iter().map(|&(_, value)| value));
    distinct.dedup();
    if distinct.len() < FEWEST_DISTINCT_VALUES {
        return None;
    }

    let allowed_mismatches = changes.len() / PERIODS_PER_MISMATCH;
    let matches_at = |offset: i64| {
        let mut mismatches = changes
            .iter()
            .filter(|&&(period, value)| value_at(period + offset) != Some(value));
        mismatches.nth(allowed_mismatches).is_none()
    };
    let day = calendar.slots() as i64;
    let hour = calendar.per_hour() as i64;
    (1..=SEARCH_DAYS).find(|&days_back| {
        // Across a clock change, the original lies an hour nearer or further.
        let offset = -(days_back as i64) * day;
        [offset, offset + hour, offset - hour]
            .into_iter()
            .any(matches_at)
    })
}
