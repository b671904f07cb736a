//! The two approximate log-likelihoods of a diffusion: Gaussian and Beta.

use std::f64::consts::TAU;

use fearless_simd::{Level, dispatch};
use statrs::function::gamma::ln_gamma;

use super::Centre;
use super::centre::MARGIN;
use super::diffusion::{Diffusion, Moments};
use crate::base::elementary::ln;

/// The moments are integrated in steps of at most this length.
const LONGEST_STEP_HOURS: f64 = 5.0 / 60.0;

/// From this size of both shapes on, Stirling's series is as exact as the gamma function.
const LARGE_SHAPE: f64 = 20.0;

/// Consecutive observations of output, with the forecast curve between them.
#[derive(Debug, Clone)]
pub struct Segment {
    pub observed: Vec<f64>,
    pub centre: Centre,
    /// For each observation, whether it opens a day.
    opens_day: Vec<bool>,
    /// The forecast at the ends of the steps, of which each interval between observations has `steps`.
    curve: Vec<f64>,
    steps: usize,
}

impl Segment {
    pub fn new(centre: Centre, observed: Vec<f64>, opens_day: Vec<bool>) -> Self {
        let steps = (centre.spacing / LONGEST_STEP_HOURS - 1e-9).ceil() as usize;
        let curve = (1..observed.len())
            .flat_map(|next| centre.between(next - 1, steps).take(steps))
            .chain([centre.knots()[observed.len() - 1]])
            .collect();
        Self {
            observed,
            centre,
            opens_day,
            curve,
            steps,
        }
    }

    /// For each observation, its unconditional moments and the share of the previous observation's
    /// deviation that persists. That share is 0 where a day opens, which makes days independent.
    pub fn moments(&self, diffusion: &Diffusion) -> impl Iterator<Item = (Moments, f64)> {
        let stepper = diffusion.stepper(self.centre.spacing / self.steps as f64);
        let first = diffusion.stationary(self.centre.knots()[0]);
        let steps = stepper.steps(&self.curve);
        let later = (1..self.observed.len()).scan(first, move |moments, index| {
            let interval = &steps[(index - 1) * self.steps..index * self.steps];
            let (next, persistence) = stepper.advance(*moments, interval);
            *moments = next;
            Some((
                next,
                if self.opens_day[index] {
                    0.0
                } else {
                    persistence
                },
            ))
        });
        std::iter::once((first, 0.0)).chain(later)
    }

    /// The Gaussian quasi-likelihood. Each day is one Gaussian vector, with measurement noise of
    /// standard deviation `noise`. Its covariance is Markov, so a scalar Kalman filter gives the
    /// density.
    pub fn gaussian_log_likelihood(&self, diffusion: &Diffusion, noise: f64) -> f64 {
        // The filter's estimate of X less its mean, and how much of X's variance that explains.
        let mut deviation = 0.0;
        let mut explained = 0.0;
        let mut squared_scores = 0.0;
        let mut variances = Vec::with_capacity(self.observed.len());
        for ((moments, persistence), observed) in self.moments(diffusion).zip(&self.observed) {
            deviation *= persistence;
            let state_variance =
                (moments.variance - persistence * persistence * explained).max(0.0);
            let innovation = observed - moments.mean - deviation;
            let variance = state_variance + noise * noise;
            squared_scores += innovation * innovation / variance;
            variances.push(variance);

            let gain = state_variance / variance;
            deviation += gain * innovation;
            explained = moments.variance - state_variance * (1.0 - gain);
        }
        dispatch!(Level::new(), _ => for variance in &mut variances {
            *variance = ln(TAU * *variance);
        });
        -0.5 * (variances.iter().sum::<f64>() + squared_scores)
    }

    /// The likelihood of Caballero, Kebaier, Scavino and Tempone (2021). Each forecast error, given
    /// the one before, has a Beta distribution with the diffusion's mean and variance.
    pub fn beta_log_likelihood(&self, diffusion: &Diffusion) -> f64 {
        /// The width of the range in which an error can lie.
        const WIDTH: f64 = 2.0 * (1.0 - MARGIN);
        let stepper = diffusion.stepper(self.centre.spacing / self.steps as f64);
        let steps = stepper.steps(&self.curve);
        let mut transitions = Vec::with_capacity(self.observed.len());
        let intervals = steps
            .chunks_exact(self.steps)
            .zip(&self.centre.knots()[1..]);
        for ((interval, forecast), pair) in intervals.zip(self.observed.windows(2)) {
            let start = Moments {
                mean: pair[0],
                variance: 0.0,
            };
            let (moments, _) = stepper.advance(start, interval);
            let to_unit = |share: f64| ((share - forecast) / WIDTH + 0.5).clamp(1e-9, 1.0 - 1e-9);
            let mean = to_unit(moments.mean);
            let variance_ratio = mean * (1.0 - mean) * WIDTH * WIDTH / moments.variance.max(1e-12);
            let concentration = (variance_ratio - 1.0).max(1e-6);
            transitions.push(BetaOutcome {
                x: to_unit(pair[1]),
                a: mean * concentration,
                b: (1.0 - mean) * concentration,
            });
        }
        ln_beta_densities(&transitions) - transitions.len() as f64 * WIDTH.ln()
    }
}

/// An outcome `x` of the distribution Beta(a, b).
#[derive(Clone, Copy)]
pub(super) struct BetaOutcome {
    pub x: f64,
    pub a: f64,
    pub b: f64,
}

/// The sum of the outcomes' log densities. The shapes are nearly always large, so all are first
/// taken by Stirling's series, which is many times quicker than the gamma function.
pub(super) fn ln_beta_densities(outcomes: &[BetaOutcome]) -> f64 {
    let mut by_series = vec![0.0; outcomes.len()];
    dispatch!(Level::new(), _ => for (density, outcome) in by_series.iter_mut().zip(outcomes) {
        *density = outcome.ln_density_by_series();
    });
    let density = |(outcome, by_series): (&BetaOutcome, f64)| {
        if outcome.a.min(outcome.b) < LARGE_SHAPE {
            outcome.ln_density()
        } else {
            by_series
        }
    };
    outcomes.iter().zip(by_series).map(density).sum()
}

impl BetaOutcome {
    fn ln_density(self) -> f64 {
        let Self { x, a, b } = self;
        (a - 1.0) * x.ln() + (b - 1.0) * (1.0 - x).ln() - ln_gamma(a) - ln_gamma(b)
            + ln_gamma(a + b)
    }

    #[inline(always)]
    fn ln_density_by_series(self) -> f64 {
        let Self { x, a, b } = self;
        let sum = a + b;
        let about_mean = (a - 1.0) * ln(x * sum / a) + (b - 1.0) * ln((1.0 - x) * sum / b);
        let correction = stirling_correction(sum) - stirling_correction(a) - stirling_correction(b);
        about_mean + 0.5 * ln(sum * sum * sum / (TAU * a * b)) + correction
    }
}

/// What ln Γ(x) exceeds Stirling's formula by.
#[inline(always)]
fn stirling_correction(x: f64) -> f64 {
    (30.0 * x * x - 1.0) / (360.0 * x * x * x)
}
