//! Significance tests and confidence intervals for daily series, which are autocorrelated.

use std::f64::consts::PI;

use statrs::distribution::{ContinuousCDF, StudentsT};

use crate::base::numeric::mean;

/// A shorter series gets no test and no interval.
const FEWEST_DAYS: usize = 10;

/// The sampling distribution of a series' mean, by the equal-weighted cosine method of Lazarus,
/// Lewis, Stock and Watson (2018).
///
/// The long-run variance comes from the series' slowest cosine waves, and the statistic is
/// Student's t with one degree of freedom per wave. The test keeps its level on short series, where
/// Newey–West and block bootstraps reject too often.
struct MeanDistribution {
    standard_error: f64,
    distribution: StudentsT,
}

impl MeanDistribution {
    fn of(series: &[f64]) -> Option<Self> {
        let days = series.len() as f64;
        let waves = (0.4 * days.powf(2.0 / 3.0)).floor().max(2.0);
        let amplitudes = (1..=waves as usize).map(|wave| {
            let terms = series
                .iter()
                .enumerate()
                .map(|(day, value)| value * (PI * wave as f64 * (day as f64 + 0.5) / days).cos());
            (2.0 / days).sqrt() * terms.sum::<f64>()
        });
        let long_run_variance = mean(amplitudes.map(|amplitude| amplitude * amplitude));
        let distribution = StudentsT::new(0.0, 1.0, waves).ok()?;
        (series.len() >= FEWEST_DAYS).then_some(Self {
            standard_error: (long_run_variance / days).sqrt(),
            distribution,
        })
    }
}

/// The two-sided p-value of the test of Diebold and Mariano (1995), whose null hypothesis is that
/// the daily differences between two forecasts' losses have mean zero.
pub fn diebold_mariano(differences: &[f64]) -> Option<f64> {
    let sampling = MeanDistribution::of(differences)?;
    let statistic = mean(differences.iter().copied()).abs() / sampling.standard_error;
    Some(if statistic.is_nan() {
        1.0
    } else {
        2.0 * sampling.distribution.sf(statistic.min(1e6))
    })
}

/// A 95% interval for the ratio of two sums over days, by the delta method.
pub fn ratio_interval(numerators: &[f64], denominators: &[f64]) -> Option<[f64; 2]> {
    let scale = mean(denominators.iter().copied());
    let ratio = mean(numerators.iter().copied()) / scale;
    let residuals: Vec<f64> = numerators
        .iter()
        .zip(denominators)
        .map(|(numerator, denominator)| (numerator - ratio * denominator) / scale)
        .collect();
    let sampling = MeanDistribution::of(&residuals)?;
    let half_width = sampling.distribution.inverse_cdf(0.975) * sampling.standard_error;
    (ratio + half_width)
        .is_finite()
        .then_some([ratio - half_width, ratio + half_width])
}
