//! Whether a difference is more than noise, where neighbouring days are alike.

use rand::RngExt;
use statrs::distribution::{ContinuousCDF, StudentsT};

use crate::numeric::{Key, mean, quantile, sorted};

/// With fewer days, neither method says anything.
const FEWEST_DAYS: usize = 10;
const RESAMPLES: usize = 2000;

/// The two-sided p-value that daily loss differences have mean zero. The variance is Newey and
/// West's, with Bartlett weights over the cube root of the number of days.
pub fn diebold_mariano(differences: &[f64]) -> Option<f64> {
    let days = differences.len();
    if days < FEWEST_DAYS {
        return None;
    }
    let centre = mean(differences.iter().copied());
    let covariance = |lag: usize| {
        differences.iter().zip(&differences[lag..]).map(|(a, b)| (a - centre) * (b - centre)).sum::<f64>() / days as f64
    };
    let lags = (days as f64).cbrt().round() as usize;
    let tapered: f64 = (1..=lags).map(|lag| (1.0 - lag as f64 / (lags + 1) as f64) * covariance(lag)).sum();
    let statistic = centre.abs() / ((covariance(0) + 2.0 * tapered).max(0.0) / days as f64).sqrt();
    let law = StudentsT::new(0.0, 1.0, (days - 1) as f64).ok()?;
    Some(if statistic.is_nan() { 1.0 } else { 2.0 * law.sf(statistic.min(1e6)) })
}

/// A 95% interval for the ratio of two sums over days, by a circular bootstrap of blocks of up to a week.
pub fn block_interval(days: &[(f64, f64)], key: Key) -> Option<[f64; 2]> {
    if days.len() < FEWEST_DAYS {
        return None;
    }
    let block = (days.len() / 8).clamp(1, 7);
    let mut rng = key.rng();
    let ratios = sorted((0..RESAMPLES).map(|_| {
        let (mut at, mut sums) = (0, (0.0, 0.0));
        for drawn in 0..days.len() {
            at = if drawn % block == 0 { rng.random_range(0..days.len()) } else { (at + 1) % days.len() };
            sums = (sums.0 + days[at].0, sums.1 + days[at].1);
        }
        sums.0 / sums.1
    }));
    Some([0.025, 0.975].map(|level| quantile(&ratios, level))).filter(|ends| ends.iter().all(|end| end.is_finite()))
}
