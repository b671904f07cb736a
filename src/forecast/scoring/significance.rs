//! Whether a difference is more than noise, where neighbouring days are alike.
//!
//! The variance of a mean comes from the series' slowest cosine waves, and the statistic is Student's t
//! with as many degrees of freedom. This is the equal-weighted cosine test of Lazarus, Lewis, Stock and
//! Watson (2018). It keeps its level on short runs, where Newey–West and block bootstraps are too sure.

use std::f64::consts::PI;

use statrs::distribution::{ContinuousCDF, StudentsT};

use crate::base::numeric::mean;

/// With fewer days, nothing is said.
const FEWEST_DAYS: usize = 10;

/// The sampling law of a series' mean.
struct MeanError {
    standard_error: f64,
    law: StudentsT,
}

impl MeanError {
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
        let law = StudentsT::new(0.0, 1.0, waves).ok()?;
        (series.len() >= FEWEST_DAYS).then_some(Self {
            standard_error: (long_run_variance / days).sqrt(),
            law,
        })
    }
}

/// The two-sided p-value of Diebold and Mariano (1995): that daily loss differences have mean zero.
pub fn diebold_mariano(differences: &[f64]) -> Option<f64> {
    let error = MeanError::of(differences)?;
    let statistic = mean(differences.iter().copied()).abs() / error.standard_error;
    Some(if statistic.is_nan() {
        1.0
    } else {
        2.0 * error.law.sf(statistic.min(1e6))
    })
}

/// A 95% interval for the ratio of two sums over days, by the delta method.
pub fn ratio_interval(numerators: &[f64], denominators: &[f64]) -> Option<[f64; 2]> {
    let scale = mean(denominators.iter().copied());
    let ratio = mean(numerators.iter().copied()) / scale;
    let residuals: Vec<f64> = numerators
        .iter()
        .zip(denominators)
        .map(|(above, below)| (above - ratio * below) / scale)
        .collect();
    let error = MeanError::of(&residuals)?;
    let reach = error.law.inverse_cdf(0.975) * error.standard_error;
    (ratio + reach)
        .is_finite()
        .then_some([ratio - reach, ratio + reach])
}
