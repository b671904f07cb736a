//! The copula in time: how an outcome's rank within its forecast carries over to later periods.
//!
//! Outcomes become normal scores through the probability integral transform (PIT), as in Pinson,
//! Madsen, Nielsen, Papaefthymiou and Klöckl (2009). A Jacobi diffusion then supplies the ranks.

use serde::{Deserialize, Serialize};

use super::marginal::Marginal;
use super::ramps::{Case, matching_correlation};
use super::smoothing::{Smoothing, Targets};
use crate::base::calendar::Calendar;
use crate::base::units::Hours;
use crate::forecast::sde::{Diffusion, Drift, Paths, StepMinutes, Stepped};

/// The days of history that the copula is measured on.
pub const COPULA_DAYS: usize = 180;
/// The rank process' α. Only its ranks are used, and at this size they are close to Gaussian ones.
const ALPHA: f64 = 0.1;
/// A fit absorbs part of the slow errors that it is measured on, which makes them look smaller.
const OPTIMISM: f64 = 1.2;
/// For a site without history: errors fade over about six hours.
const GENERIC_SPEED: f64 = 0.16;
const SPEEDS: (f64, f64) = (0.01, 5.0);

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Copula {
    /// The speed θ, per hour, at which simulated ranks forget.
    pub speed: f64,
    /// The normal scores' correlation at lags of 1, 2, … periods, up to a day.
    correlations: Vec<f64>,
    /// Missing from models that were stored without it, whose paths stay as they were.
    smoothing: Option<Smoothing>,
    /// The diffusion of ranks stays far from its bounds and has a flat centre, so long steps will do.
    #[serde(default)]
    step_minutes: StepMinutes,
}

impl Copula {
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

    /// From cases in order of time.
    pub fn fit(cases: &[Case], calendar: &Calendar) -> Self {
        let (dependence, hours) = (Dependence::of(cases, calendar), calendar.step().0);
        let correlations = dependence.correlations();
        let observed = dependence.daily_covariance(|lag| correlations[lag - 1]) * OPTIMISM;

        // Bisection for the speed at which a day's energy has the variance that it had in the history.
        let (mut slow, mut fast) = SPEEDS;
        for _ in 0..30 {
            let speed = (slow * fast).sqrt();
            if dependence.daily_covariance(|lag| (-speed * hours * lag as f64).exp()) > observed {
                slow = speed;
            } else {
                fast = speed;
            }
        }

        let memory = (-slow * hours).exp();
        let step_minutes = StepMinutes::within(calendar.step());
        match dependence.smoothing(cases, calendar, memory) {
            Some((smoothing, memory)) => Self {
                speed: -memory.ln() / hours,
                correlations,
                smoothing: Some(smoothing),
                step_minutes,
            },
            None => Self {
                speed: slow,
                correlations,
                smoothing: None,
                step_minutes,
            },
        }
    }

    /// Turns the diffusion's paths into those whose ranks are used. Given a measurement, they fan out from it.
    pub fn smooth(&self, paths: &mut Paths, count: usize, step: Hours, fans_out: bool) {
        let Some(smoothing) = self.smoothing else {
            return;
        };
        let memory = (-self.speed * step.0).exp();
        let first = if fans_out {
            1.0 - smoothing.keep
        } else {
            smoothing.loading(memory)
        };
        paths.filter(first as f32, smoothing.keep as f32, smoothing.mix as f32);
        let offset = smoothing.offset_to_jitter(memory, count);
        if offset > 0.01 {
            paths.filter(1.0, offset as f32, 1.0);
        }
    }

    /// The diffusion whose ranks order the paths. It runs around a constant one half.
    pub fn diffusion(&self) -> Stepped {
        Stepped {
            diffusion: Diffusion {
                drift: Drift::Reverting,
                theta: self.speed,
                c: ALPHA * self.speed,
            },
            step: self.step_minutes,
        }
    }

    /// A marginal, given the score of the outcome `lag` periods before.
    pub fn condition(&self, marginal: &Marginal, score: f64, lag: usize) -> Marginal {
        let correlation = self.correlations.get(lag - 1).copied().unwrap_or(0.0);
        marginal.given(
            correlation * score,
            (1.0 - correlation * correlation).sqrt(),
        )
    }

    pub fn is_sound(&self) -> bool {
        self.speed > 0.0
            && self.step_minutes.is_sound()
            && self.smoothing.is_none_or(Smoothing::is_sound)
            && self
                .correlations
                .iter()
                .all(|correlation| correlation.abs() < 1.0)
    }
}

/// Lagged products of normal scores, from lag 0 to a day. Wide periods count most, as they do in a day's energy.
struct Dependence {
    products: Vec<f64>,
    /// The weight behind each product.
    overlaps: Vec<f64>,
}

impl Dependence {
    fn of(cases: &[Case], calendar: &Calendar) -> Self {
        let first = cases.first().map_or(0, |case| case.seen.period);
        let length = cases
            .last()
            .map_or(0, |case| (case.seen.period - first) as usize + 1);
        let (mut weighted, mut widths) = (vec![0.0; length], vec![0.0; length]);
        for Case { seen, marginal } in cases {
            let (index, width) = ((seen.period - first) as usize, marginal.width());
            (weighted[index], widths[index]) = (marginal.score(seen.actual) * width, width);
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

    /// A filter for the ramps over one period and over an hour, or three if periods are hours. It keeps
    /// the daily variance of the plain diffusion that has this `memory`.
    fn smoothing(
        &self,
        cases: &[Case],
        calendar: &Calendar,
        memory: f64,
    ) -> Option<(Smoothing, f64)> {
        let longer = if calendar.per_hour() > 1 {
            calendar.per_hour()
        } else {
            3
        };
        let daily = self.daily_covariance(|lag| memory.powi(lag as i32));
        let targets = Targets {
            correlations: [
                (1, matching_correlation(cases, 1)?),
                (longer, matching_correlation(cases, longer)?),
            ],
            daily_ratio: |correlations: &[f64]| {
                self.daily_covariance(|lag| correlations[lag - 1]) / daily
            },
            periods_in_day: calendar.slots(),
        };
        Smoothing::fit(&targets, memory)
    }

    fn covariance(&self, lag: usize) -> f64 {
        self.products[lag] / self.overlaps[lag].max(0.02 * self.overlaps[0])
    }

    /// From lag 1 on.
    fn correlations(&self) -> Vec<f64> {
        let ratios = (1..self.products.len()).map(|lag| self.covariance(lag) / self.covariance(0));
        ratios
            .map(|ratio| {
                if ratio.is_finite() {
                    ratio.clamp(0.0, 0.995)
                } else {
                    0.0
                }
            })
            .collect()
    }

    /// What the pairs of periods within a day add to the variance of its energy.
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
