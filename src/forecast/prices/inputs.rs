//! The inputs that `lear` and `dnn` share, and the transform that tames price spikes.
//!
//! The asinh transform is from Uniejewski, Weron and Ziel (2018).

use super::history::{HOURS, History};
use crate::base::numeric::{deviation, quantile, sorted};

/// The lags of the target: the three latest known days, and the same weekday before them.
pub const TARGET_LAGS: usize = 4;
/// The lags of a driver: its two latest known days, and the same weekday before them.
pub const DRIVER_LAGS: usize = 3;
/// The median absolute deviation (MAD) of a standard normal distribution.
const NORMAL_MAD: f64 = 0.6745;

/// The inputs for one day: the target's lags, each driver's lags, and then the calendar dummies.
/// `None` if any is missing.
pub fn inputs(history: &History, day: usize) -> Option<Vec<f64>> {
    let gap = history.gap();
    let driver_gap = history.driver_gap();
    let mut values =
        Vec::with_capacity(HOURS * (TARGET_LAGS + DRIVER_LAGS * history.drivers.len()) + 8);
    for lag in [gap, gap + 1, gap + 2, (gap + 3).next_multiple_of(7)] {
        values.extend(history.target[day.checked_sub(lag)?]);
    }
    for driver in &history.drivers {
        for lag in [
            driver_gap,
            driver_gap + 1,
            (driver_gap + 2).next_multiple_of(7),
        ] {
            values.extend(driver[day.checked_sub(lag)?]);
        }
    }
    values.extend(calendar_dummies(history, day));
    values
        .iter()
        .all(|value| value.is_finite())
        .then_some(values)
}

/// A dummy for each weekday, and one for holidays if any are listed.
pub fn calendar_dummies(history: &History, day: usize) -> impl Iterator<Item = f64> {
    let weekdays = (0..7).map(move |weekday| history.weekday(day) == weekday);
    weekdays
        .chain((!history.holidays.is_empty()).then(|| history.is_holiday(day)))
        .map(f64::from)
}

/// The index and the inputs of each observed day among the last `count` that has all its inputs.
pub fn examples(history: &History, count: usize) -> Vec<(usize, Vec<f64>)> {
    history
        .latest(count)
        .filter(|&day| history.observed[day])
        .filter_map(|day| Some((day, inputs(history, day)?)))
        .collect()
}

/// x to asinh((x − median)/scale), where the scale is the MAD in Gaussian units.
#[derive(Debug, Clone, Copy)]
pub struct AsinhTransform {
    median: f64,
    scale: f64,
}

impl AsinhTransform {
    pub fn fit(values: impl IntoIterator<Item = f64>) -> Self {
        let values = sorted(values);
        let median = quantile(&values, 0.5);
        let distances = sorted(values.iter().map(|value| (value - median).abs()));
        let mad = quantile(&distances, 0.5) / NORMAL_MAD;
        // The MAD is zero, or nearly so, for a solar driver around dawn.
        let scale = mad.max(0.2 * deviation(&values));
        Self {
            median,
            scale: if scale > 1e-12 { scale } else { 1.0 },
        }
    }

    pub fn apply(self, value: f64) -> f64 {
        let scaled = (value - self.median) / self.scale;
        (scaled.abs() + (scaled * scaled + 1.0).sqrt())
            .ln()
            .copysign(scaled)
    }

    pub fn invert(self, value: f64) -> f64 {
        // The clamp keeps a wild prediction finite.
        value.clamp(-12.0, 12.0).sinh() * self.scale + self.median
    }
}
