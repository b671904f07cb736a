//! One-hour-ahead models, fed their own forecasts to reach the delivery day.

use std::ops::Range;

use crate::forecast::prices::history::{HOURS, History, Profile, last_day};
use crate::forecast::prices::model::Failure;

/// The `lags` hours before each observed hour of some days, and that hour's value.
pub fn examples(history: &History, days: Range<usize>, lags: usize) -> Vec<(&[f64], f64)> {
    let windows = history.hours(days.clone()).windows(lags + 1).enumerate();
    windows
        .filter(|(start, _)| history.observed[days.start + (start + lags) / HOURS])
        .map(|(_, window)| (&window[..lags], window[lags]))
        .collect()
}

/// Forecasts hour by hour through today, appending each forecast to the lags of the next.
pub fn feed_back(
    history: &History,
    lags: usize,
    next: impl Fn(&[f64]) -> Result<f64, Failure>,
) -> Result<Profile, Failure> {
    let mut hours = history.hours(history.latest(lags.div_ceil(HOURS))).to_vec();
    for _ in 0..history.horizon() {
        hours.push(next(&hours[hours.len() - lags..])?);
    }
    Ok(last_day(&hours))
}
