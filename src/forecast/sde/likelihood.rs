//! The two approximate log-likelihoods of a diffusion: Gaussian and Beta.

use std::f64::consts::TAU;

use statrs::function::gamma::ln_gamma;

use super::Centre;
use super::centre::MARGIN;
use super::diffusion::{Diffusion, Moments};

/// The moments are integrated in steps of at most this length.
const LONGEST_STEP_HOURS: f64 = 5.0 / 60.0;

/// Consecutive observations of output, with the forecast curve between them.
#[derive(Debug, Clone)]
pub struct Segment {
    pub observed: Vec<f64>,
    pub centre: Centre,
    /// For each observation, whether it opens a day.
    opens_day: Vec<bool>,
    /// The forecast at `steps + 1` times in each interval between observations.
    curve: Vec<f64>,
    steps: usize,
}

impl Segment {
    pub fn new(centre: Centre, observed: Vec<f64>, opens_day: Vec<bool>) -> Self {
        let steps = (centre.spacing / LONGEST_STEP_HOURS - 1e-9).ceil() as usize;
        let curve = (1..observed.len())
            .flat_map(|next| centre.between(next - 1, steps))
            .collect();
        Self {
            observed,
            centre,
            opens_day,
            curve,
            steps,
        }
    }

    fn intervals(&self) -> impl Iterator<Item = &[f64]> {
        self.curve.chunks_exact(self.steps + 1)
    }

    /// For each observation, its unconditional moments and the share of the previous observation's
    /// deviation that persists. That share is 0 where a day opens, which makes days independent.
    pub fn moments(&self, diffusion: &Diffusion) -> impl Iterator<Item = (Moments, f64)> {
        let stepper = diffusion.stepper(self.centre.spacing / self.steps as f64);
        let first = diffusion.stationary(self.centre.knots()[0]);
        let later = self.intervals().zip(&self.opens_day[1..]).scan(
            first,
            move |moments, (curve, &opens_day)| {
                let (next, persistence) = stepper.advance(*moments, curve);
                *moments = next;
                Some((next, if opens_day { 0.0 } else { persistence }))
            },
        );
        std::iter::once((first, 0.0)).chain(later)
    }

    /// The Gaussian quasi-likelihood. Each day is one Gaussian vector, with measurement noise of
    /// standard deviation `noise`. Its covariance is Markov, so a scalar Kalman filter gives the
    /// density.
    pub fn gaussian_log_likelihood(&self, diffusion: &Diffusion, noise: f64) -> f64 {
        // The filter's estimate of X less its mean, and how much of X's variance that explains.
        let mut deviation = 0.0;
        let mut explained = 0.0;
        let mut log_likelihood = 0.0;
        for ((moments, persistence), observed) in self.moments(diffusion).zip(&self.observed) {
            deviation *= persistence;
            let state_variance =
                (moments.variance - persistence * persistence * explained).max(0.0);
            let innovation = observed - moments.mean - deviation;
            let variance = state_variance + noise * noise;
            log_likelihood -= 0.5 * ((TAU * variance).ln() + innovation * innovation / variance);

            let gain = state_variance / variance;
            deviation += gain * innovation;
            explained = moments.variance - state_variance * (1.0 - gain);
        }
        log_likelihood
    }

    /// The likelihood of Caballero, Kebaier, Scavino and Tempone (2021). Each forecast error, given
    /// the one before, has a Beta distribution with the diffusion's mean and variance.
    pub fn beta_log_likelihood(&self, diffusion: &Diffusion) -> f64 {
        /// The width of the range in which an error can lie.
        const WIDTH: f64 = 2.0 * (1.0 - MARGIN);
        let stepper = diffusion.stepper(self.centre.spacing / self.steps as f64);
        let transition = |(curve, pair): (&[f64], &[f64])| {
            let start = Moments {
                mean: pair[0],
                variance: 0.0,
            };
            let (moments, _) = stepper.advance(start, curve);
            let forecast = curve[self.steps];
            let to_unit = |share: f64| ((share - forecast) / WIDTH + 0.5).clamp(1e-9, 1.0 - 1e-9);
            let mean = to_unit(moments.mean);
            let variance_ratio = mean * (1.0 - mean) * WIDTH * WIDTH / moments.variance.max(1e-12);
            let concentration = (variance_ratio - 1.0).max(1e-6);
            let a = mean * concentration;
            let b = (1.0 - mean) * concentration;
            ln_beta_density(to_unit(pair[1]), a, b) - WIDTH.ln()
        };
        self.intervals()
            .zip(self.observed.windows(2))
            .map(transition)
            .sum()
    }
}

/// The log density of Beta(a, b) at `x`. The shapes are nearly always large, and there Stirling's
/// series is as exact as the gamma function and several times quicker.
pub(super) fn ln_beta_density(x: f64, a: f64, b: f64) -> f64 {
    let sum = a + b;
    if a.min(b) < 20.0 {
        return (a - 1.0) * x.ln() + (b - 1.0) * (1.0 - x).ln() - ln_gamma(a) - ln_gamma(b)
            + ln_gamma(sum);
    }
    let correction = |x: f64| (1.0 - 1.0 / (30.0 * x * x)) / (12.0 * x);
    let about_mean = (a - 1.0) * (x * sum / a).ln() + (b - 1.0) * ((1.0 - x) * sum / b).ln();
    about_mean + 0.5 * (sum * sum * sum / (TAU * a * b)).ln() - correction(a) - correction(b)
        + correction(sum)
}
