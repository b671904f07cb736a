//! Weighted conformal prediction: quantiles from a model's own recent errors, out of sample.
//!
//! Later errors weigh more, as in Barber, Candès, Ramdas and Tibshirani, "Conformal prediction
//! beyond exchangeability" (2023). Each error is scaled by the mean absolute error of its hour of
//! the day.

use std::collections::BTreeMap;

use jiff::civil::Date;

use super::history::{HOURS, Profile};
use super::task::Task;
use crate::base::calendar::shift;
use crate::base::numeric::{decay, mean};
use crate::data::series::View;
use crate::forecast::scoring::LEVELS;

/// Quantiles come from the errors of this many days.
pub const ERROR_DAYS: i64 = 56;
const HALF_LIFE_DAYS: f64 = 21.0;
const MIN_DAYS: usize = 5;
/// An hour's scale is shrunk toward that of all hours by the weight of this many errors.
const SHRINKAGE: f64 = 5.0;

/// The error of one past period: its outcome less its forecast.
struct Residual {
    hour: usize,
    weight: f64,
    error: f64,
}

/// The distribution of a model's recent errors.
pub struct ConformalErrors {
    /// The mean absolute error of each hour of the day.
    scales: Profile,
    /// The quantiles of the errors, each divided by its hour's scale.
    scaled_quantiles: [f64; LEVELS.len()],
}

impl ConformalErrors {
    /// `points` holds past point forecasts by delivery day. `None` if too few have a known outcome.
    pub fn new(points: &BTreeMap<Date, Vec<f64>>, task: &Task, view: &View) -> Option<Self> {
        let mut residuals = residuals(points, task, view);
        let slots = view.calendar().slots();
        if residuals.len() < MIN_DAYS * slots {
            return None;
        }
        let scales = hourly_scales(&residuals);
        for residual in &mut residuals {
            residual.error /= scales[residual.hour];
        }
        residuals.sort_unstable_by(|a, b| a.error.total_cmp(&b.error));

        let mut total = 0.0;
        let mut cumulative = Vec::with_capacity(residuals.len());
        for residual in &residuals {
            total += residual.weight;
            cumulative.push(total);
        }
        // The finite-sample correction: levels move outward by the weight of the day being
        // forecast.
        let widening = 1.0 + slots as f64 / total;
        let scaled_quantiles = LEVELS.map(|level| {
            let wanted = (0.5 + (level - 0.5) * widening) * total;
            let rank = cumulative.partition_point(|&weight| weight < wanted);
            residuals[rank.min(residuals.len() - 1)].error
        });
        Some(Self {
            scales,
            scaled_quantiles,
        })
    }

    /// The quantiles at [`LEVELS`] around a point forecast.
    pub fn quantiles(&self, point: f64, hour: usize) -> Vec<f64> {
        self.scaled_quantiles
            .iter()
            .map(|error| point + error * self.scales[hour])
            .collect()
    }
}

/// The errors of the last [`ERROR_DAYS`] days whose outcomes `view` knows.
fn residuals(points: &BTreeMap<Date, Vec<f64>>, task: &Task, view: &View) -> Vec<Residual> {
    let calendar = view.calendar();
    let read = task.target.reader(|name| view.column(name));
    let known_until = task.target.known_until(view);
    let mut residuals = Vec::new();
    for age in 1..=ERROR_DAYS {
        let day = shift(view.day(), -age);
        let weight = decay(age as f64, HALF_LIFE_DAYS);
        let forecasts = points.get(&day).into_iter().flatten();
        for (period, forecast) in calendar.day(day).zip(forecasts) {
            if let Some(outcome) = read(period).filter(|_| period < known_until) {
                residuals.push(Residual {
                    hour: calendar.hour(period),
                    weight,
                    error: outcome - forecast,
                });
            }
        }
    }
    residuals
}

fn hourly_scales(residuals: &[Residual]) -> Profile {
    let overall = mean(residuals.iter().map(|residual| residual.error.abs())).max(1e-12);
    let mut sums = [SHRINKAGE * overall; HOURS];
    let mut counts = [SHRINKAGE; HOURS];
    for residual in residuals {
        sums[residual.hour] += residual.error.abs();
        counts[residual.hour] += 1.0;
    }
    std::array::from_fn(|hour| sums[hour] / counts[hour])
}
