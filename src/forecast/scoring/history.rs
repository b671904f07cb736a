//! Summaries of past forecasts and their outcomes, which are kept after the ensembles are dropped.

use std::ops::Range;

use super::PathScores;
use super::ensemble::{Crps, crps, log_score, ranks, sums};
use crate::base::calendar::Period;
use crate::base::numeric::quantile;

/// One period's forecast as a mean and quantiles, with the outcome once it is measured.
#[derive(Debug, Clone)]
pub struct PeriodForecast {
    pub period: Period,
    pub mean: f64,
    /// The quantiles at the levels of the [`ForecastHistory`] that holds this period.
    pub quantiles: Vec<f64>,
    /// P1 to P99, or empty if no output needs them.
    pub percentiles: Vec<f32>,
    pub actual: Option<f64>,
    pub capacity: Option<f64>,
    pub scores: Option<MemberScores>,
}

/// The scores that need the ensemble's members, and so must be computed before it is dropped.
#[derive(Debug, Clone)]
pub struct MemberScores {
    pub crps: Crps,
    /// The logarithmic score. It needs a capacity, which bounds the support.
    pub log: Option<f64>,
    /// The ranks that the outcome could take among the members. Ties give more than one.
    pub ranks: Range<usize>,
    pub members: usize,
}

impl PeriodForecast {
    /// Summarises and scores an ensemble whose members are in ascending order.
    pub fn of_members<T: Copy + Into<f64>>(
        period: Period,
        sorted: &[T],
        levels: &[f64],
        actual: Option<f64>,
        capacity: Option<f64>,
    ) -> Self {
        let bounded = |value: f64| capacity.map_or(value, |capacity| value.min(capacity));
        let quantiles = levels
            .iter()
            .map(|&level| bounded(quantile(sorted, level)))
            .collect();
        let mean = bounded(sums(sorted, 0.0).0 / sorted.len() as f64);
        let mut forecast = Self {
            period,
            mean,
            quantiles,
            percentiles: Vec::new(),
            actual,
            capacity,
            scores: None,
        };
        forecast.scores = forecast.outcome().map(|outcome| MemberScores {
            crps: crps(sorted, outcome),
            log: capacity
                .filter(|&capacity| capacity > 0.0 && sorted.len() > 1 && !forecast.is_idle())
                .map(|capacity| log_score(sorted, outcome, capacity)),
            ranks: ranks(sorted, outcome),
            members: sorted.len(),
        });
        forecast
    }

    /// One percentile of a forecast whose quantiles are at [`LEVELS`](super::LEVELS).
    pub fn percentile(&self, percent: usize) -> Option<f64> {
        const PERCENT_BETWEEN_LEVELS: usize = 5;
        let level_index = (percent / PERCENT_BETWEEN_LEVELS).wrapping_sub(1);
        if percent.is_multiple_of(PERCENT_BETWEEN_LEVELS)
            && let Some(&quantile) = self.quantiles.get(level_index)
        {
            return Some(quantile);
        }
        let value = f64::from(*self.percentiles.get(percent - 1)?);
        Some(value.min(self.capacity.unwrap_or(f64::MAX)))
    }

    /// The measurement, clamped between zero and the capacity if that is known.
    pub fn outcome(&self) -> Option<f64> {
        self.actual.map(|actual| {
            self.capacity
                .map_or(actual, |capacity| actual.clamp(0.0, capacity))
        })
    }

    /// Whether nothing was forecast and nothing produced, as in a solar night. Such a period says
    /// nothing about calibration.
    pub fn is_idle(&self) -> bool {
        self.outcome() == Some(0.0) && self.quantiles.iter().all(|&quantile| quantile == 0.0)
    }
}

/// The forecasts of one model or vendor, in order of time.
#[derive(Debug, Clone, Default)]
pub struct ForecastHistory {
    pub name: String,
    pub levels: Vec<f64>,
    pub periods: Vec<PeriodForecast>,
    pub days: Vec<PathScores>,
}

impl ForecastHistory {
    /// Whether this is a point forecast, which has no intervals to score.
    pub fn is_point(&self) -> bool {
        self.periods
            .iter()
            .find_map(|forecast| forecast.scores.as_ref())
            .is_some_and(|scores| scores.members == 1)
    }

    /// The index of `level` in `levels`.
    pub fn level(&self, level: f64) -> Option<usize> {
        self.levels
            .iter()
            .position(|held| (held - level).abs() < 1e-9)
    }
}
