//! A lead–lag filter on the rank diffusion, which gives paths the ramps that the history has.
//!
//! A diffusion has one speed, so it cannot be both as slow as a day's errors and as smooth as a quarter
//! hour's. Mixing it with its own running mean gives a CARMA(2, 1) process, which can. Its three
//! parameters are found by the method of moments.

use serde::{Deserialize, Serialize};

use crate::base::numeric::minimise;

/// Among n paths whose normal scores change by σ, those that pass a path add a variance of about
/// this times σ/n to its ramps: 2 at the median, by the binomial law, and more in the tails.
const JITTER: f64 = 2.5;
const MOST_OFFSET: f64 = 0.25;

/// With x the diffusion and y its running mean, the paths follow (1 − `mix`)·x + `mix`·y.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Smoothing {
    /// The share of the running mean that one period keeps.
    pub keep: f64,
    /// Below zero it roughens.
    pub mix: f64,
}

/// What the filtered process should have.
pub struct Targets<F> {
    /// Lags in periods, each with its correlation.
    pub correlations: [(usize, f64); 2],
    /// Of a list of correlations from lag 1 on: the ratio of its daily covariance to the history's.
    pub daily_ratio: F,
    pub periods_in_day: usize,
}

impl Smoothing {
    /// The filter, and the share of a deviation that the diffusion should keep over one period.
    /// The search starts from the unfiltered diffusion that keeps `start`.
    pub fn fit(targets: &Targets<impl Fn(&[f64]) -> f64>, start: f64) -> Option<(Self, f64)> {
        let misfit = |point: &[f64]| {
            let (filter, memory) = Self::at(point);
            let correlations = filter.correlations(memory, targets.periods_in_day);
            let ramps = targets
                .correlations
                .map(|(lag, wanted)| ((1.0 - correlations[lag - 1]) / (1.0 - wanted)).ln());
            // The last term settles a filter that the moments leave open.
            ramps[0].powi(2)
                + ramps[1].powi(2)
                + (3.0 * (targets.daily_ratio)(&correlations).ln()).powi(2)
                + 1e-4 * point[1].powi(2)
        };
        let (best, _) = minimise(misfit, &[(start / (1.0 - start)).ln(), 0.0, 0.3], 0.5, 1e-7)?;
        Some(Self::at(&best))
    }

    /// From three unbounded numbers.
    fn at(point: &[f64]) -> (Self, f64) {
        let [memory, keep] =
            [point[0], point[1]].map(|logit| (1.0 / (1.0 + (-logit).exp())).clamp(0.01, 0.999));
        (
            Self {
                keep,
                mix: point[2].clamp(-1.0, 1.0),
            },
            memory,
        )
    }

    /// The regression of the running mean on the diffusion's value, at the same time.
    pub fn loading(self, memory: f64) -> f64 {
        (1.0 - self.keep) / (1.0 - self.keep * memory)
    }

    /// At lags from 1 to `count`, where the diffusion's own are the powers of `memory`.
    pub fn correlations(self, memory: f64, count: usize) -> Vec<f64> {
        let (Self { keep, mix }, loading) = (self, self.loading(memory));
        // Covariances at the current lag: of x with earlier x, of y with earlier x, and of y with earlier y.
        let (mut own, mut cross) = (1.0, loading);
        let mut running =
            (1.0 - keep) * (1.0 - keep + 2.0 * keep * loading * memory) / (1.0 - keep * keep);
        let mut covariances = Vec::with_capacity(count + 1);
        for _ in 0..=count {
            covariances.push(
                (1.0 - mix).powi(2) * own
                    + mix * (1.0 - mix) * (loading * own + cross)
                    + mix * mix * running,
            );
            own *= memory;
            cross = keep * cross + (1.0 - keep) * own;
            running = keep * running + (1.0 - keep) * loading * own;
        }
        covariances[1..]
            .iter()
            .map(|covariance| covariance / covariances[0])
            .collect()
    }

    /// Ranks among few paths jitter, which adds to their ramps. A further running mean that keeps this
    /// share takes as much away again.
    pub fn offset_to_jitter(self, memory: f64, paths: usize) -> f64 {
        let correlations = self.correlations(memory, 2);
        let ramp_variance = 2.0 * (1.0 - correlations[0]);
        let ramp_correlation = (2.0 * correlations[0] - 1.0 - correlations[1]) / ramp_variance;
        let added_share = JITTER / (paths as f64 * ramp_variance.sqrt());
        (added_share / (2.0 * (1.0 - ramp_correlation))).min(MOST_OFFSET)
    }

    pub fn is_sound(self) -> bool {
        (0.0..1.0).contains(&self.keep) && self.mix.abs() <= 1.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::numeric::mean;
    use crate::testing::{assert_near, noise};

    #[test]
    fn the_correlations_are_those_of_a_long_filtered_series() {
        let (filter, memory) = (
            Smoothing {
                keep: 0.6,
                mix: 0.8,
            },
            0.9_f64,
        );
        let (mut own, mut running, mut series) = (0.0, 0.0, Vec::new());
        for step in 0..400_000 {
            own = memory * own + noise(1, step);
            running = filter.keep * running + (1.0 - filter.keep) * own;
            series.push((1.0 - filter.mix) * own + filter.mix * running);
        }
        let product = |lag: usize| mean(series.iter().zip(&series[lag..]).map(|(a, b)| a * b));
        for lag in [1, 4, 12] {
            assert_near(
                filter.correlations(memory, 12)[lag - 1],
                product(lag) / product(0),
                0.003 * lag as f64,
            );
        }
    }
}
