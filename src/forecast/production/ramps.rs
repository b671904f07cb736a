//! Finds the correlation at which simulated forecast errors ramp as much as the real ones did.
//!
//! Real ramps have heavy tails, so a Gaussian copula with the history's own correlation makes the
//! mean ramp too large. The correlation is therefore fitted by simulated moments, on the history's
//! marginals.

use rand::RngExt;
use rand_distr::StandardNormal;

use super::marginal::Marginal;
use crate::base::numeric::{Key, mean};
use crate::data::series::Observation;

/// The number of pairs of periods that are simulated.
const PAIRS: usize = 2000;
const FEWEST_PAIRS: usize = 48;
const BISECTIONS: usize = 8;
/// The range in which one less the correlation is searched for.
const RANGE: [f64; 2] = [1e-3, 1.0];
/// Recalibration widens marginals by about this factor, and their ramps with them.
const WIDENING: f64 = 1.05;

/// A past observation with the distribution that the model forecasts for it.
#[derive(Debug, Clone, Copy)]
pub struct Case {
    pub observation: Observation,
    pub marginal: Marginal,
}

impl Case {
    fn error_at(&self, score: f64) -> f64 {
        self.marginal.share(score) - self.observation.forecast
    }
}

/// Two cases with the standard Gaussian draws that simulate them. The same draws serve every
/// correlation that is tried, so that the mean ramp is a smooth function of it.
struct SimulatedPair<'a> {
    first: &'a Case,
    second: &'a Case,
    /// The first case's normal score.
    score: f64,
    /// The part of the second case's score that is independent of the first.
    innovation: f64,
}

/// The correlation that reproduces the mean absolute change of the error over `lag` periods, or
/// nothing if too few cases lie that far apart. `cases` must be in order of time.
pub fn matching_correlation(cases: &[Case], lag: usize) -> Option<f64> {
    let pairs: Vec<(&Case, &Case)> = cases
        .iter()
        .zip(cases.get(lag..)?)
        .filter(|(first, second)| {
            second.observation.period - first.observation.period == lag as i64
        })
        .collect();
    let observed_ramps = pairs
        .iter()
        .map(|(first, second)| (second.observation.error() - first.observation.error()).abs());
    let observed = mean(observed_ramps) / WIDENING;
    if pairs.len() < FEWEST_PAIRS || observed == 0.0 {
        return None;
    }

    let mut rng = Key::new(lag as u64).rng();
    let draws: Vec<SimulatedPair> = (0..PAIRS)
        .map(|draw| {
            let (first, second) = pairs[draw * pairs.len() / PAIRS];
            SimulatedPair {
                first,
                second,
                score: rng.sample(StandardNormal),
                innovation: rng.sample(StandardNormal),
            }
        })
        .collect();
    let [mut low, mut high] = RANGE;
    for _ in 0..BISECTIONS {
        let middle = (low * high).sqrt();
        let correlation = 1.0 - middle;
        let innovation_weight = (middle * (2.0 - middle)).sqrt();
        let ramps = draws.iter().map(|pair| {
            let second_score = correlation * pair.score + innovation_weight * pair.innovation;
            (pair.second.error_at(second_score) - pair.first.error_at(pair.score)).abs()
        });
        if mean(ramps) < observed {
            low = middle
        } else {
            high = middle
        }
    }
    Some(1.0 - (low * high).sqrt())
}
