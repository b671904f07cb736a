//! Weighted conformal prediction: quantiles from a model's own recent errors, out of sample.
//!
//! Later errors weigh more, as in Barber, Candès, Ramdas and Tibshirani, "Conformal prediction
//! beyond exchangeability" (2023). Each error is scaled by the usual size of its hour's.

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
const FEWEST_DAYS: usize = 5;
/// An hour's scale is shrunk toward that of all hours by the weight of this many errors.
const SHRINKAGE: f64 = 5.0;

struct Residual {
    hour: usize,
    weight: f64,
    error: f64,
}

pub struct ConformalErrors {
    scales: Profile,
    scaled_quantiles: [f64; LEVELS.len()],
}

impl ConformalErrors {
    /// `points` holds past forecasts by delivery day.
    pub fn new(points: &BTreeMap<Date, Vec<f64>>, task: &Task, view: &View) -> Option<Self> {
        let (mut residuals, slots) = (residuals(points, task, view), view.calendar().slots());
        if residuals.len() < FEWEST_DAYS * slots {
            return None;
        }
        let scales = hourly_scales(&residuals);
        for residual in &mut residuals {
            residual.error /= scales[residual.hour];
        }
        residuals.sort_unstable_by(|a, b| a.error.total_cmp(&b.error));

        let (mut total, mut cumulative) = (0.0, Vec::with_capacity(residuals.len()));
        for residual in &residuals {
            total += residual.weight;
            cumulative.push(total);
        }
        // The coming day counts as one more that may fall outside.
        let widening = 1.0 + slots as f64 / total;
        let scaled_quantiles = LEVELS.map(|level| {
            let rank = cumulative
                .partition_point(|&weight| weight < (0.5 + (level - 0.5) * widening) * total);
            residuals[rank.min(residuals.len() - 1)].error
        });
        Some(Self {
            scales,
            scaled_quantiles,
        })
    }

    pub fn quantiles(&self, point: f64, hour: usize) -> Vec<f64> {
        self.scaled_quantiles
            .iter()
            .map(|error| point + error * self.scales[hour])
            .collect()
    }
}

fn residuals(points: &BTreeMap<Date, Vec<f64>>, task: &Task, view: &View) -> Vec<Residual> {
    let calendar = view.calendar();
    let (read, until) = (
        task.target.reader(|name| view.column(name)),
        task.target.known_until(view),
    );
    let mut residuals = Vec::new();
    for back in 1..=ERROR_DAYS {
        let (day, weight) = (shift(view.day(), -back), decay(back as f64, HALF_LIFE_DAYS));
        for (period, forecast) in calendar
            .day(day)
            .zip(points.get(&day).into_iter().flatten())
        {
            if let Some(outcome) = read(period).filter(|_| period < until) {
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
    let (mut sums, mut counts) = ([SHRINKAGE * overall; HOURS], [SHRINKAGE; HOURS]);
    for residual in residuals {
        sums[residual.hour] += residual.error.abs();
        counts[residual.hour] += 1.0;
    }
    std::array::from_fn(|hour| sums[hour] / counts[hour])
}
