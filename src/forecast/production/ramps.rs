//! The correlation at which simulated errors change as much as the real ones have.
//!
//! Real ramps have heavy tails, so a Gaussian copula with the history's own correlation makes the mean
//! ramp too large. The correlation is therefore found by simulated moments, on the history's marginals.

use rand::RngExt;
use rand_distr::StandardNormal;

use super::marginal::Marginal;
use crate::base::numeric::{Key, mean};
use crate::data::series::Observation;

/// About so many pairs of periods are simulated.
const PAIRS: usize = 2000;
const FEWEST_PAIRS: usize = 48;
const BISECTIONS: usize = 8;
/// The range of one less the correlation.
const RANGE: [f64; 2] = [1e-3, 1.0];
/// Marginals are widened out of sample, and their ramps with them.
const WIDENING: f64 = 1.05;

/// An outcome with its forecast distribution.
#[derive(Debug, Clone, Copy)]
pub struct Case {
    pub seen: Observation,
    pub marginal: Marginal,
}

impl Case {
    fn error_at(&self, score: f64) -> f64 {
        self.marginal.share(score) - self.seen.forecast
    }
}

/// `cases` are in order of time. Missing if too few lie `lag` periods apart.
pub fn matching_correlation(cases: &[Case], lag: usize) -> Option<f64> {
    let pairs: Vec<(&Case, &Case)> = cases
        .iter()
        .zip(cases.get(lag..)?)
        .filter(|(first, second)| second.seen.period - first.seen.period == lag as i64)
        .collect();
    let observed = mean(
        pairs
            .iter()
            .map(|(first, second)| (second.seen.error() - first.seen.error()).abs()),
    ) / WIDENING;
    if pairs.len() < FEWEST_PAIRS || observed == 0.0 {
        return None;
    }

    let mut rng = Key::new(lag as u64).rng();
    let draws: Vec<(&(&Case, &Case), [f64; 2])> = (0..PAIRS)
        .map(|draw| {
            (
                &pairs[draw * pairs.len() / PAIRS],
                [rng.sample(StandardNormal), rng.sample(StandardNormal)],
            )
        })
        .collect();
    let [mut low, mut high] = RANGE;
    for _ in 0..BISECTIONS {
        let middle = (low * high).sqrt();
        let (correlation, rest) = (1.0 - middle, (middle * (2.0 - middle)).sqrt());
        let ramps = draws.iter().map(|((first, second), [own, new])| {
            (second.error_at(correlation * own + rest * new) - first.error_at(*own)).abs()
        });
        if mean(ramps) < observed {
            low = middle
        } else {
            high = middle
        }
    }
    Some(1.0 - (low * high).sqrt())
}
