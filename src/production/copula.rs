//! The copula in time: how an outcome's rank within its forecast carries over to later periods.
//!
//! Outcomes become normal scores through the probability integral transform (PIT), as in Pinson,
//! Madsen, Nielsen, Papaefthymiou and Klöckl (2009). A Jacobi diffusion then supplies the ranks.

use serde::{Deserialize, Serialize};

use super::marginal::Marginal;
use crate::calendar::{Calendar, Period};
use crate::sde::{Diffusion, Drift};

/// The days of history that the copula is measured on.
pub const COPULA_DAYS: usize = 180;
/// The rank process' α. Only its ranks are used, and at this size they are close to Gaussian ones.
const ALPHA: f64 = 0.1;
/// A fit absorbs part of the slow errors that it is measured on, which makes them look smaller.
const OPTIMISM: f64 = 1.2;
const SPEEDS: (f64, f64) = (0.01, 5.0);

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Copula {
    /// The speed θ, per hour, at which simulated ranks forget.
    pub speed: f64,
    /// The normal scores' correlation at lags of 1, 2, … periods, up to a day.
    correlations: Vec<f64>,
}

/// An outcome's PIT as a normal score, with the width of its forecast.
#[derive(Debug, Clone, Copy)]
pub struct Pit {
    pub period: Period,
    pub score: f64,
    pub width: f64,
}

impl Pit {
    pub fn new(period: Period, marginal: &Marginal, outcome: f64) -> Self {
        Self { period, score: marginal.score(outcome), width: marginal.width() }
    }
}

impl Copula {
    /// From pits in order of time.
    pub fn fit(pits: &[Pit], calendar: &Calendar) -> Self {
        let dependence = Dependence::of(pits, calendar);
        let correlations = dependence.correlations();
        let observed = dependence.daily_covariance(|lag| correlations[lag - 1]) * OPTIMISM;

        // Bisection for the speed at which a day's energy has the variance that it had in the history.
        let (mut slow, mut fast) = SPEEDS;
        for _ in 0..30 {
            let speed = (slow * fast).sqrt();
            if dependence.daily_covariance(|lag| (-speed * calendar.step().0 * lag as f64).exp()) > observed {
                slow = speed;
            } else {
                fast = speed;
            }
        }
        Self { speed: slow, correlations }
    }

    /// The diffusion whose ranks order the paths. It runs around a constant one half.
    pub fn diffusion(&self) -> Diffusion {
        Diffusion { drift: Drift::Reverting, theta: self.speed, c: ALPHA * self.speed }
    }

    /// A marginal, given the score of the outcome `lag` periods before.
    pub fn condition(&self, marginal: &Marginal, score: f64, lag: usize) -> Marginal {
        let correlation = self.correlations.get(lag - 1).copied().unwrap_or(0.0);
        marginal.given(correlation * score, (1.0 - correlation * correlation).sqrt())
    }

    pub fn is_sound(&self) -> bool {
        self.speed > 0.0 && self.correlations.iter().all(|correlation| correlation.abs() < 1.0)
    }
}

/// Lagged products of normal scores, from lag 0 to a day. Wide periods count most, as they do in a day's energy.
struct Dependence {
    products: Vec<f64>,
    /// The weight behind each product.
    overlaps: Vec<f64>,
}

impl Dependence {
    fn of(pits: &[Pit], calendar: &Calendar) -> Self {
        let first = pits.first().map_or(0, |pit| pit.period);
        let length = pits.last().map_or(0, |pit| (pit.period - first) as usize + 1);
        let (mut weighted, mut widths) = (vec![0.0; length], vec![0.0; length]);
        for pit in pits {
            let index = (pit.period - first) as usize;
            (weighted[index], widths[index]) = (pit.score * pit.width, pit.width);
        }
        Self {
            products: (0..=calendar.slots()).map(|lag| lagged_product(&weighted, lag)).collect(),
            overlaps: (0..=calendar.slots()).map(|lag| lagged_product(&widths, lag)).collect(),
        }
    }

    fn covariance(&self, lag: usize) -> f64 {
        self.products[lag] / self.overlaps[lag].max(0.02 * self.overlaps[0])
    }

    /// From lag 1 on.
    fn correlations(&self) -> Vec<f64> {
        let ratios = (1..self.products.len()).map(|lag| self.covariance(lag) / self.covariance(0));
        ratios.map(|ratio| if ratio.is_finite() { ratio.clamp(0.0, 0.995) } else { 0.0 }).collect()
    }

    /// What the pairs of periods within a day add to the variance of its energy.
    fn daily_covariance(&self, correlation: impl Fn(usize) -> f64) -> f64 {
        let slots = self.overlaps.len() - 1;
        (1..slots).map(|lag| (slots - lag) as f64 * self.overlaps[lag] * correlation(lag)).sum()
    }
}

fn lagged_product(values: &[f64], lag: usize) -> f64 {
    let vector = nalgebra::DVectorView::from_slice(values, values.len());
    values.len().checked_sub(lag).map_or(0.0, |count| vector.rows(0, count).dot(&vector.rows(lag, count)))
}
