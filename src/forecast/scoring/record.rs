//! What is kept of a forecast once its members are gone.

use std::ops::Range;

use super::PathScores;
use super::ensemble::{Crps, crps, log_score, ranks, sums};
use crate::base::calendar::Period;
use crate::base::numeric::quantile;

/// One period's forecast and outcome.
#[derive(Debug, Clone)]
pub struct PeriodForecast {
    pub period: Period,
    pub mean: f64,
    /// At the levels of its [`ForecastHistory`].
    pub quantiles: Vec<f64>,
    /// From P1 to P99, where they are asked for.
    pub percentiles: Vec<f32>,
    pub actual: Option<f64>,
    pub capacity: Option<f64>,
    pub scores: Option<MemberScores>,
}

#[derive(Debug, Clone)]
pub struct MemberScores {
    pub crps: Crps,
    /// Needs a capacity, which bounds the support.
    pub log: Option<f64>,
    pub ranks: Range<usize>,
    pub members: usize,
}

impl PeriodForecast {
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
        let mut outlook = Self {
            period,
            mean,
            quantiles,
            percentiles: Vec::new(),
            actual,
            capacity,
            scores: None,
        };
        outlook.scores = outlook.outcome().map(|outcome| MemberScores {
            crps: crps(sorted, outcome),
            log: capacity
                .filter(|&capacity| capacity > 0.0 && sorted.len() > 1 && !outlook.is_idle())
                .map(|capacity| log_score(sorted, outcome, capacity)),
            ranks: ranks(sorted, outcome),
            members: sorted.len(),
        });
        outlook
    }

    /// For an outlook at the usual levels, which are five percent apart.
    pub fn percentile(&self, percent: usize) -> Option<f64> {
        let usual = self
            .quantiles
            .get((percent / 5).wrapping_sub(1))
            .filter(|_| percent.is_multiple_of(5));
        let bounded = |&value: &f32| f64::from(value).min(self.capacity.unwrap_or(f64::MAX));
        usual
            .copied()
            .or(self.percentiles.get(percent - 1).map(bounded))
    }

    /// The measurement, held between zero and capacity where that is known.
    pub fn outcome(&self) -> Option<f64> {
        self.actual.map(|actual| {
            self.capacity
                .map_or(actual, |capacity| actual.clamp(0.0, capacity))
        })
    }

    /// A solar night: nothing forecast and nothing produced, which says nothing of calibration.
    pub fn is_idle(&self) -> bool {
        self.outcome() == Some(0.0) && self.quantiles.iter().all(|&quantile| quantile == 0.0)
    }
}

/// One forecaster's periods and days, in order of time.
#[derive(Debug, Clone, Default)]
pub struct ForecastHistory {
    pub name: String,
    pub levels: Vec<f64>,
    pub periods: Vec<PeriodForecast>,
    pub days: Vec<PathScores>,
}

impl ForecastHistory {
    /// Whether it is a single value in each period, which has no bands to judge.
    pub fn is_point(&self) -> bool {
        self.periods
            .iter()
            .find_map(|outlook| outlook.scores.as_ref())
            .is_some_and(|scores| scores.members == 1)
    }

    pub fn level(&self, level: f64) -> Option<usize> {
        self.levels
            .iter()
            .position(|own| (own - level).abs() < 1e-9)
    }
}
