//! A lead–lag filter on the copula's diffusion, which gives paths the ramps that the history has.

use serde::{Deserialize, Serialize};

use crate::base::numeric::minimise;

/// Sampling noise in the ranks adds to ramps. Among n paths whose normal scores change by σ, it
/// adds a variance of about `JITTER`·σ/n. The factor is 2 at the median, by the binomial
/// distribution, and more in the tails.
const JITTER: f64 = 2.5;
const MOST_JITTER_RETENTION: f64 = 0.25;
/// In the fit, a mismatch in the variance of daily energy counts this much more than one in ramps.
const DAILY_WEIGHT: f64 = 3.0;
/// A small penalty that picks one filter where several match the moments.
const TIE_BREAK: f64 = 1e-4;

/// A filter that turns a diffusion x into (1 − `mix`)·x + `mix`·y, where y is the exponential
/// moving average of x.
///
/// A diffusion has one speed, so it cannot be both as slow as a day's errors and as smooth as a
/// quarter hour's. The filtered process is CARMA(2, 1), which can be both. Its two parameters and
/// the diffusion's speed are fitted by the method of moments.
///
/// Throughout, `persistence` is the diffusion's autocorrelation over one period.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Smoothing {
    /// The share of the moving average that carries over to the next period.
    #[serde(rename = "keep")]
    pub retention: f64,
    /// The weight of the moving average. A negative weight makes paths rougher.
    pub mix: f64,
}

/// The moments that the filtered process should match.
pub struct Targets<F> {
    /// Two lags in periods, each with the autocorrelation wanted there.
    pub correlations: [(usize, f64); 2],
    /// Takes autocorrelations from lag 1 on, and returns the ratio of the daily covariance that
    /// they imply to the one that is wanted.
    pub daily_ratio: F,
    pub periods_in_day: usize,
}

impl Smoothing {
    /// Returns the filter, and the persistence that the diffusion should have under it. The search
    /// starts from the persistence of the unfiltered diffusion.
    pub fn fit(
        targets: &Targets<impl Fn(&[f64]) -> f64>,
        unfiltered_persistence: f64,
    ) -> Option<(Self, f64)> {
        let misfit = |point: &[f64]| {
            let (filter, persistence) = Self::from_unconstrained(point);
            let correlations = filter.correlations(persistence, targets.periods_in_day);
            // The variance of a ramp is proportional to one less the correlation at its lag.
            let [short_ramp, long_ramp] = targets
                .correlations
                .map(|(lag, wanted)| ((1.0 - correlations[lag - 1]) / (1.0 - wanted)).ln());
            let daily = DAILY_WEIGHT * (targets.daily_ratio)(&correlations).ln();
            short_ramp.powi(2) + long_ramp.powi(2) + daily.powi(2) + TIE_BREAK * point[1].powi(2)
        };
        let logit = (unfiltered_persistence / (1.0 - unfiltered_persistence)).ln();
        let (best, _) = minimise(misfit, &[logit, 0.0, 0.3], 0.5, 1e-7)?;
        Some(Self::from_unconstrained(&best))
    }

    /// The filter and the persistence at a point of the search. The point holds the logits of the
    /// persistence and the retention, and then the mix.
    fn from_unconstrained(point: &[f64]) -> (Self, f64) {
        let logistic = |logit: f64| (1.0 / (1.0 + (-logit).exp())).clamp(0.01, 0.999);
        let filter = Self {
            retention: logistic(point[1]),
            mix: point[2].clamp(-1.0, 1.0),
        };
        (filter, logistic(point[0]))
    }

    /// The slope of the regression of the moving average on the diffusion's current value.
    pub fn loading(self, persistence: f64) -> f64 {
        (1.0 - self.retention) / (1.0 - self.retention * persistence)
    }

    /// The filtered process's autocorrelations at lags from 1 to `count`.
    pub fn correlations(self, persistence: f64, count: usize) -> Vec<f64> {
        let Self { retention, mix } = self;
        let loading = self.loading(persistence);
        let gain = 1.0 - retention;
        // Covariances at the current lag: of x with an earlier x, of y with an earlier x, and of y
        // with an earlier y.
        let mut xx = 1.0;
        let mut yx = loading;
        let mut yy =
            gain * (gain + 2.0 * retention * loading * persistence) / (1.0 - retention * retention);
        let mut covariances = Vec::with_capacity(count + 1);
        for _ in 0..=count {
            let cross = mix * (1.0 - mix) * (loading * xx + yx);
            covariances.push((1.0 - mix).powi(2) * xx + cross + mix * mix * yy);
            xx *= persistence;
            yx = retention * yx + gain * xx;
            yy = retention * yy + gain * loading * xx;
        }
        covariances[1..]
            .iter()
            .map(|covariance| covariance / covariances[0])
            .collect()
    }

    /// The retention of a second moving average, which takes as much variance out of the ramps as
    /// the sampling noise among this many paths adds; see [`JITTER`].
    pub fn retention_against_jitter(self, persistence: f64, paths: usize) -> f64 {
        let correlations = self.correlations(persistence, 2);
        let ramp_variance = 2.0 * (1.0 - correlations[0]);
        let ramp_correlation = (2.0 * correlations[0] - 1.0 - correlations[1]) / ramp_variance;
        let added_share = JITTER / (paths as f64 * ramp_variance.sqrt());
        (added_share / (2.0 * (1.0 - ramp_correlation))).min(MOST_JITTER_RETENTION)
    }

    pub fn is_valid(self) -> bool {
        (0.0..1.0).contains(&self.retention) && self.mix.abs() <= 1.0
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;
    use rand_distr::StandardNormal;

    use super::*;
    use crate::base::numeric::{Key, mean};
    use crate::testing::assert_near;

    #[test]
    fn the_correlations_are_those_of_a_long_filtered_series() {
        let filter = Smoothing {
            retention: 0.6,
            mix: 0.8,
        };
        let persistence = 0.9;
        let correlations = filter.correlations(persistence, 12);
        for seed in 1..=5 {
            let mut rng = Key::new(seed).rng();
            let mut value = 0.0;
            let mut average = 0.0;
            let mut series = Vec::new();
            for _ in 0..400_000 {
                value = persistence * value + rng.sample::<f64, _>(StandardNormal);
                average = filter.retention * average + (1.0 - filter.retention) * value;
                series.push((1.0 - filter.mix) * value + filter.mix * average);
            }
            let covariance =
                |lag: usize| mean(series.iter().zip(&series[lag..]).map(|(a, b)| a * b));
            for lag in [1, 4, 12] {
                let measured = covariance(lag) / covariance(0);
                assert_near(correlations[lag - 1], measured, 0.003 * lag as f64);
            }
        }
    }
}
