//! Scores of a day's paths, which see the dependence between periods.
//!
//! The energy score (Gneiting and Raftery 2007) and the variogram score (Scheuerer and Hamill 2015).

use jiff::civil::Date;

use super::ensemble::sums;
use crate::numeric::{quantile, sorted};

#[derive(Debug, Clone, Copy)]
pub struct PathScores {
    pub day: Date,
    pub energy: f64,
    pub variogram: f64,
    /// Whether the day's total lay between the P10 and the P90 of the paths' totals.
    pub total_covered: bool,
}

impl PathScores {
    /// `periods` holds each period's members in path order. The energy and variogram scores are
    /// costly, and use only the first `most` paths.
    pub fn new<T: Copy + Into<f64>>(day: Date, periods: &[&[T]], outcomes: &[f64], most: usize) -> Self {
        let mut totals = vec![0.0; periods[0].len()];
        for members in periods {
            totals.iter_mut().zip(*members).for_each(|(total, &member)| *total += member.into());
        }
        let totals = sorted(totals);
        let total_covered = (quantile(&totals, 0.1)..=quantile(&totals, 0.9)).contains(&outcomes.iter().sum());
        let few: Vec<Vec<f64>> =
            periods.iter().map(|members| members.iter().take(most).map(|&member| member.into()).collect()).collect();
        Self { day, energy: energy_score(&few, outcomes), variogram: variogram_score(&few, outcomes), total_covered }
    }
}

pub fn energy_score(periods: &[Vec<f64>], outcomes: &[f64]) -> f64 {
    let count = periods[0].len();
    // The summed distances from a path to the first `others` paths.
    let distances = |path: &dyn Fn(usize) -> f64, others: usize| {
        let mut squares = vec![0.0; others];
        for (period, members) in periods.iter().enumerate() {
            let value = path(period);
            squares.iter_mut().zip(members).for_each(|(square, member)| *square += (member - value) * (member - value));
        }
        squares.iter().map(|square| square.sqrt()).sum::<f64>()
    };
    let between: f64 = (0..count).map(|path| distances(&|period| periods[period][path], path)).sum();
    (distances(&|period| outcomes[period], count) - between / count as f64) / count as f64
}

/// Of order one half, with equal weights.
pub fn variogram_score(periods: &[Vec<f64>], outcomes: &[f64]) -> f64 {
    let mut roots = vec![0.0; periods[0].len()];
    let mut score = 0.0;
    for (later, members) in periods.iter().enumerate() {
        for earlier in 0..later {
            for ((root, a), b) in roots.iter_mut().zip(members).zip(&periods[earlier]) {
                *root = (a - b).abs().sqrt();
            }
            let expected = sums(&roots, 0.0).0 / roots.len() as f64;
            score += 2.0 * ((outcomes[later] - outcomes[earlier]).abs().sqrt() - expected).powi(2);
        }
    }
    score
}
