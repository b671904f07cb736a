//! How an outcome's rank within its forecast carries over in time.

use serde::{Deserialize, Serialize};

use super::curve::Curve;
use crate::calendar::{Calendar, Period};
use crate::sde::{Diffusion, Drift};

/// The days of history that memory is measured on.
pub const MEMORY_DAYS: usize = 180;
/// The rank process' α. Only its ranks are used, and at this size they are close to Gaussian ones.
const ALPHA: f64 = 0.1;
/// A fit absorbs part of the slow errors that it is measured on, which makes them look smaller.
const OPTIMISM: f64 = 1.2;
const SPEEDS: (f64, f64) = (0.01, 5.0);

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Memory {
    /// The speed θ, per hour, at which simulated ranks forget.
    pub speed: f64,
    /// The normal scores' correlation at lags of 1, 2, … periods, up to a day.
    correlations: Vec<f64>,
}

/// An outcome within its forecast.
#[derive(Debug, Clone, Copy)]
pub struct Placing {
    pub period: Period,
    pub score: f64,
    pub width: f64,
}

impl Placing {
    pub fn new(period: Period, curve: &Curve, outcome: f64) -> Self {
        Self { period, score: curve.score(outcome), width: curve.width() }
    }
}

impl Memory {
    /// From placings in order of time.
    pub fn fit(placings: &[Placing], calendar: &Calendar) -> Self {
        let slots = calendar.slots();
        let first = placings.first().map_or(0, |placing| placing.period);
        let length = placings.last().map_or(0, |placing| (placing.period - first) as usize + 1);
        let (mut weighted, mut widths) = (vec![0.0; length], vec![0.0; length]);
        for placing in placings {
            let index = (placing.period - first) as usize;
            (weighted[index], widths[index]) = (placing.score * placing.width, placing.width);
        }
        // Wide periods count most, as they do in a day's energy.
        let products = |values: &[f64], lag: usize| {
            let values = nalgebra::DVectorView::from_slice(values, length);
            length.checked_sub(lag).map_or(0.0, |count| values.rows(0, count).dot(&values.rows(lag, count)))
        };
        let overlaps: Vec<f64> = (0..=slots).map(|lag| products(&widths, lag)).collect();
        let covariance = |lag: usize| products(&weighted, lag) / overlaps[lag].max(0.02 * overlaps[0]);
        let variance = covariance(0);
        let correlation = |lag| {
            Some(covariance(lag) / variance)
                .filter(|value| value.is_finite())
                .map_or(0.0, |value| value.clamp(0.0, 0.995))
        };
        let correlations: Vec<f64> = (1..=slots).map(correlation).collect();

        // The speed at which a day's energy has the variance that it had in the history.
        let daily = |correlation: &dyn Fn(usize) -> f64| {
            (1..slots).map(|lag| (slots - lag) as f64 * overlaps[lag] * correlation(lag)).sum::<f64>()
        };
        let observed = daily(&|lag| correlations[lag - 1]) * OPTIMISM;
        let (mut slow, mut fast) = SPEEDS;
        for _ in 0..30 {
            let speed = (slow * fast).sqrt();
            *if daily(&|lag| (-speed * calendar.step().0 * lag as f64).exp()) > observed {
                &mut slow
            } else {
                &mut fast
            } = speed;
        }
        Self { speed: slow, correlations }
    }

    /// The diffusion whose ranks order the paths. It runs around a constant one half.
    pub fn diffusion(&self) -> Diffusion {
        Diffusion { drift: Drift::Reverting, theta: self.speed, c: ALPHA * self.speed }
    }

    /// A curve, given the score of the outcome `lag` periods before.
    pub fn condition(&self, curve: &Curve, score: f64, lag: usize) -> Curve {
        let correlation = self.correlations.get(lag - 1).copied().unwrap_or(0.0);
        curve.given(correlation * score, (1.0 - correlation * correlation).sqrt())
    }

    pub fn is_sound(&self) -> bool {
        self.speed > 0.0 && self.correlations.iter().all(|correlation| correlation.abs() < 1.0)
    }
}
