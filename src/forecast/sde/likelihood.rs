//! The two approximate log-likelihoods.
//!
//! One is a Gaussian quasi-likelihood by the Kalman filter. The other matches a Beta to each transition's
//! moments, as in Caballero, Kebaier, Scavino and Tempone (2021).

use std::f64::consts::TAU;

use statrs::function::gamma::ln_gamma;

use super::Centre;
use super::centre::MARGIN;
use super::diffusion::{Diffusion, Moments};

const LONGEST_STEP_HOURS: f64 = 5.0 / 60.0;

/// Observations without a gap, with the forecast's curve between them.
#[derive(Debug, Clone)]
pub struct Stretch {
    pub observed: Vec<f64>,
    pub centre: Centre,
    /// For each observation, whether it opens a day.
    opens_day: Vec<bool>,
    /// `steps + 1` points for each interval.
    curve: Vec<f64>,
    steps: usize,
}

impl Stretch {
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

    /// At each observation: the moments before anything is observed, and the share of the last
    /// observation's deviation that remains. That is 0 where a day opens, which makes days independent.
    pub fn moments(&self, diffusion: &Diffusion) -> impl Iterator<Item = (Moments, f64)> {
        let stepper = diffusion.stepper(self.centre.spacing / self.steps as f64);
        let first = diffusion.stationary(self.centre.knots()[0]);
        let later = self.intervals().zip(&self.opens_day[1..]).scan(
            first,
            move |moments, (curve, &opens_day)| {
                let kept;
                (*moments, kept) = stepper.advance(*moments, curve);
                Some((*moments, if opens_day { 0.0 } else { kept }))
            },
        );
        std::iter::once((first, 0.0)).chain(later)
    }

    /// Each day as one Gaussian vector with measurement noise of deviation `noise`. Its covariance
    /// is Markov, so a scalar Kalman filter gives the density.
    pub fn gaussian(&self, diffusion: &Diffusion, noise: f64) -> f64 {
        let (mut deviation, mut explained, mut total) = (0.0, 0.0, 0.0);
        for ((moments, kept), observed) in self.moments(diffusion).zip(&self.observed) {
            deviation *= kept;
            let unknown = (moments.variance - kept * kept * explained).max(0.0);
            let (surprise, variance) =
                (observed - moments.mean - deviation, unknown + noise * noise);
            total -= 0.5 * ((TAU * variance).ln() + surprise * surprise / variance);
            deviation += unknown / variance * surprise;
            explained = moments.variance - unknown * (1.0 - unknown / variance);
        }
        total
    }

    /// Each error, given the one before, as a Beta with the diffusion's mean and variance.
    pub fn beta(&self, diffusion: &Diffusion) -> f64 {
        const WIDTH: f64 = 2.0 * (1.0 - MARGIN);
        let stepper = diffusion.stepper(self.centre.spacing / self.steps as f64);
        let transition = |(curve, pair): (&[f64], &[f64])| {
            let (moments, _) = stepper.advance(
                Moments {
                    mean: pair[0],
                    variance: 0.0,
                },
                curve,
            );
            let unit =
                |share: f64| ((share - curve[self.steps]) / WIDTH + 0.5).clamp(1e-9, 1.0 - 1e-9);
            let (z, at) = (unit(moments.mean), unit(pair[1]));
            let size =
                (z * (1.0 - z) * WIDTH * WIDTH / moments.variance.max(1e-12) - 1.0).max(1e-6);
            ln_beta_density(at, z * size, (1.0 - z) * size) - WIDTH.ln()
        };
        self.intervals()
            .zip(self.observed.windows(2))
            .map(transition)
            .sum()
    }
}

/// Shapes are nearly always large, where Stirling's series is as exact and several times quicker.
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
