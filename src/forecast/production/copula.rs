//! The copula in time, which says how an outcome's rank in its forecast carries over to later
//! periods.

use serde::{Deserialize, Serialize};

use super::marginal::Marginal;
use super::ramps::{Case, matching_correlation};
use super::smoothing::{Smoothing, Targets};
use crate::base::calendar::Calendar;
use crate::base::units::Hours;
use crate::forecast::sde::{Diffusion, Drift, Paths, StepMinutes, SteppedDiffusion};

/// The days of history that the copula is measured on.
pub const COPULA_DAYS: usize = 180;
/// The α of the copula's diffusion. Only its ranks are used, and at this α they are close to those
/// of a Gaussian process.
const ALPHA: f64 = 0.1;
/// The daily covariance measured in sample is multiplied by this, because a fit absorbs part of the
/// slow errors in its own training data.
const OUT_OF_SAMPLE_FACTOR: f64 = 1.2;
/// The speed per hour for a site without history. Errors then fade over about six hours.
const GENERIC_SPEED: f64 = 0.16;
/// The range in which the speed per hour is searched for.
const SPEEDS: (f64, f64) = (0.01, 5.0);
const BISECTIONS: usize = 30;
/// A moving average that retains no more than this is not worth a pass over the paths.
const NEGLIGIBLE_RETENTION: f64 = 0.01;
/// A lag's covariance is shrunk if it has less than this share of the weight at lag 0.
const LEAST_OVERLAP: f64 = 0.02;
const HIGHEST_CORRELATION: f64 = 0.995;

/// The dependence between the periods of a day.
///
/// Outcomes become normal scores through the probability integral transform (PIT), as in Pinson,
/// Madsen, Nielsen, Papaefthymiou and Klöckl (2009). A filtered Jacobi diffusion is fitted to those
/// scores, and its simulated paths supply the ranks of the ensemble's members.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Copula {
    /// The diffusion's speed of mean reversion θ, per hour.
    pub speed: f64,
    /// The normal scores' correlation at lags of 1, 2, … periods, up to a day.
    correlations: Vec<f64>,
    /// Missing if the history was too short to fit it, or if the model was stored without it.
    smoothing: Option<Smoothing>,
    /// The diffusion stays far from its bounds and has a flat centre, so its steps can be long.
    #[serde(default)]
    step_minutes: StepMinutes,
}

impl Copula {
    /// The copula for a site without history.
    pub fn generic(calendar: &Calendar) -> Self {
        let correlations = (1..=calendar.slots())
            .map(|lag| (-GENERIC_SPEED * calendar.step().0 * lag as f64).exp());
        Self {
            speed: GENERIC_SPEED,
            correlations: correlations.collect(),
            smoothing: None,
            step_minutes: StepMinutes::within(calendar.step()),
        }
    }

    /// Matches the variance of daily energy, and the ramps, of `cases`, which are in order of time.
    pub fn fit(cases: &[Case], calendar: &Calendar) -> Self {
        let autocovariance = Autocovariance::of(cases, calendar);
        let hours = calendar.step().0;
        let correlations = autocovariance.correlations();
        let target =
            autocovariance.daily_covariance(|lag| correlations[lag - 1]) * OUT_OF_SAMPLE_FACTOR;
        let unfiltered_speed = autocovariance.matching_speed(target, hours);

        let filtered = autocovariance.smoothing(cases, calendar, (-unfiltered_speed * hours).exp());
        Self {
            speed: filtered.map_or(unfiltered_speed, |(_, persistence)| {
                -persistence.ln() / hours
            }),
            correlations,
            smoothing: filtered.map(|(smoothing, _)| smoothing),
            step_minutes: StepMinutes::within(calendar.step()),
        }
    }

    /// Applies the smoothing filter to paths of the diffusion, of which `count` are ranked together.
    /// `from_measurement` says that they all start from one measured point, and not from the
    /// stationary distribution.
    pub fn smooth(&self, paths: &mut Paths, count: usize, step: Hours, from_measurement: bool) {
        let Some(smoothing) = self.smoothing else {
            return;
        };
        let persistence = (-self.speed * step.0).exp();
        let first = if from_measurement {
            1.0 - smoothing.retention
        } else {
            smoothing.loading(persistence)
        };
        paths.filter(
            first as f32,
            smoothing.retention as f32,
            smoothing.mix as f32,
        );
        let jitter_retention = smoothing.retention_against_jitter(persistence, count);
        if jitter_retention > NEGLIGIBLE_RETENTION {
            paths.filter(1.0, jitter_retention as f32, 1.0);
        }
    }

    /// The diffusion whose ranks order the paths. It runs around a constant one half.
    pub fn diffusion(&self) -> SteppedDiffusion {
        SteppedDiffusion {
            diffusion: Diffusion {
                drift: Drift::Reverting,
                theta: self.speed,
                c: ALPHA * self.speed,
            },
            step: self.step_minutes,
        }
    }

    /// Conditions a marginal on the normal score of the outcome `lag` periods earlier.
    pub fn condition(&self, marginal: &Marginal, score: f64, lag: usize) -> Marginal {
        let correlation = self.correlations.get(lag - 1).copied().unwrap_or(0.0);
        marginal.given(
            correlation * score,
            (1.0 - correlation * correlation).sqrt(),
        )
    }

    pub fn is_valid(&self) -> bool {
        self.speed > 0.0
            && self.step_minutes.is_valid()
            && self.smoothing.is_none_or(Smoothing::is_valid)
            && self
                .correlations
                .iter()
                .all(|correlation| correlation.abs() < 1.0)
    }
}

/// The autocovariance of the outcomes' normal scores, at lags from 0 to a day. Each period is
/// weighted by the width of its marginal, as it is in the error of a day's energy.
struct Autocovariance {
    /// For each lag, the weighted sum of the products of scores.
    products: Vec<f64>,
    /// For each lag, the sum of the weights.
    overlaps: Vec<f64>,
}

impl Autocovariance {
    fn of(cases: &[Case], calendar: &Calendar) -> Self {
        let first = cases.first().map_or(0, |case| case.observation.period);
        let length = cases
            .last()
            .map_or(0, |case| (case.observation.period - first) as usize + 1);
        let mut weighted = vec![0.0; length];
        let mut widths = vec![0.0; length];
        for Case {
            observation,
            marginal,
        } in cases
        {
            let index = (observation.period - first) as usize;
            let width = marginal.width();
            weighted[index] = marginal.score(observation.actual) * width;
            widths[index] = width;
        }
        Self {
            products: (0..=calendar.slots())
                .map(|lag| lagged_product(&weighted, lag))
                .collect(),
            overlaps: (0..=calendar.slots())
                .map(|lag| lagged_product(&widths, lag))
                .collect(),
        }
    }

    /// The speed at which an unfiltered diffusion has the `target` daily covariance, by bisection.
    fn matching_speed(&self, target: f64, period_hours: f64) -> f64 {
        let (mut slow, mut fast) = SPEEDS;
        for _ in 0..BISECTIONS {
            let speed = (slow * fast).sqrt();
            if self.daily_covariance(|lag| (-speed * period_hours * lag as f64).exp()) > target {
                slow = speed;
            } else {
                fast = speed;
            }
        }
        slow
    }

    /// Fits a filter to the ramps over one period and over an hour, or over three hours if periods
    /// are hours. It preserves the daily variance of the unfiltered diffusion with this
    /// `persistence`.
    fn smoothing(
        &self,
        cases: &[Case],
        calendar: &Calendar,
        persistence: f64,
    ) -> Option<(Smoothing, f64)> {
        let long_lag = if calendar.per_hour() > 1 {
            calendar.per_hour()
        } else {
            3
        };
        let daily = self.daily_covariance(|lag| persistence.powi(lag as i32));
        let targets = Targets {
            correlations: [
                (1, matching_correlation(cases, 1)?),
                (long_lag, matching_correlation(cases, long_lag)?),
            ],
            daily_ratio: |correlations: &[f64]| {
                self.daily_covariance(|lag| correlations[lag - 1]) / daily
            },
            periods_in_day: calendar.slots(),
        };
        Smoothing::fit(&targets, persistence)
    }

    fn covariance(&self, lag: usize) -> f64 {
        self.products[lag] / self.overlaps[lag].max(LEAST_OVERLAP * self.overlaps[0])
    }

    /// The autocorrelations from lag 1 on.
    fn correlations(&self) -> Vec<f64> {
        let ratios = (1..self.products.len()).map(|lag| self.covariance(lag) / self.covariance(0));
        ratios
            .map(|ratio| {
                if ratio.is_finite() {
                    ratio.clamp(0.0, HIGHEST_CORRELATION)
                } else {
                    0.0
                }
            })
            .collect()
    }

    /// How much the covariances between a day's periods add to the variance of its energy, up to a
    /// constant factor, if `correlation` gives the autocorrelation at each lag.
    fn daily_covariance(&self, correlation: impl Fn(usize) -> f64) -> f64 {
        let slots = self.overlaps.len() - 1;
        (1..slots)
            .map(|lag| (slots - lag) as f64 * self.overlaps[lag] * correlation(lag))
            .sum()
    }
}

fn lagged_product(values: &[f64], lag: usize) -> f64 {
    let vector = nalgebra::DVectorView::from_slice(values, values.len());
    values.len().checked_sub(lag).map_or(0.0, |count| {
        vector.rows(0, count).dot(&vector.rows(lag, count))
    })
}
