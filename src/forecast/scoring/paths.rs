//! Scores of a day's paths, which see the dependence between periods.
//!
//! The energy score (Gneiting and Raftery 2007) and the variogram score (Scheuerer and Hamill 2015).

use fearless_simd::{Level, dispatch};
use jiff::civil::Date;

use crate::base::numeric::quantile_of_unsorted;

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
    pub fn new<T: Copy + Into<f64>>(
        day: Date,
        periods: &[&[T]],
        outcomes: &[f64],
        most: usize,
    ) -> Self {
        // A night has no output and no spread, so all nights count alike.
        let is_night = |members: &[T], outcome: f64| outcome == 0.0 && !has_output(members);
        let (day_time, lit): (Vec<&[T]>, Vec<f64>) = periods
            .iter()
            .zip(outcomes)
            .filter(|(members, outcome)| !is_night(members, **outcome))
            .unzip();
        let mut totals = vec![0.0; periods[0].len()];
        for members in &day_time {
            totals
                .iter_mut()
                .zip(*members)
                .for_each(|(total, &member)| *total += member.into());
        }
        let [p10, p90] = [0.1, 0.9].map(|level| quantile_of_unsorted(&mut totals, level));
        let total_covered = (p10..=p90).contains(&outcomes.iter().sum());

        let few: Vec<Vec<f64>> = day_time
            .iter()
            .map(|members| {
                members
                    .iter()
                    .take(most)
                    .map(|&member| member.into())
                    .collect()
            })
            .collect();
        if few.is_empty() {
            return Self {
                day,
                energy: 0.0,
                variogram: 0.0,
                total_covered,
            };
        }
        let night = vec![0.0; few[0].len()];
        let against_night: f64 = few
            .iter()
            .zip(&lit)
            .map(|(members, &outcome)| variogram_term(members, &night, outcome))
            .sum();
        let variogram =
            variogram_score(&few, &lit) + (periods.len() - few.len()) as f64 * against_night;
        Self {
            day,
            energy: energy_score(&few, &lit),
            variogram,
            total_covered,
        }
    }
}

/// It stops only between chunks, which lets the compiler use vectors.
fn has_output<T: Copy + Into<f64>>(members: &[T]) -> bool {
    members.chunks(256).any(|chunk| {
        chunk
            .iter()
            .fold(false, |found, &member| found | (member.into() != 0.0))
    })
}

pub fn energy_score(periods: &[Vec<f64>], outcomes: &[f64]) -> f64 {
    let count = periods[0].len();
    // The summed distances from a path to the first `others` paths.
    let distances = |path: &dyn Fn(usize) -> f64, others: usize| {
        let mut squares = vec![0.0; others];
        dispatch!(Level::new(), _ => for (period, members) in periods.iter().enumerate() {
            let value = path(period);
            squares.iter_mut().zip(members).for_each(|(square, member)| *square += (member - value) * (member - value));
        });
        squares.iter().map(|square| square.sqrt()).sum::<f64>()
    };
    let between: f64 = (0..count)
        .map(|path| distances(&|period| periods[period][path], path))
        .sum();
    (distances(&|period| outcomes[period], count) - between / count as f64) / count as f64
}

/// Of order one half, with equal weights.
pub fn variogram_score(periods: &[Vec<f64>], outcomes: &[f64]) -> f64 {
    let mut score = 0.0;
    for (later, members) in periods.iter().enumerate() {
        for earlier in 0..later {
            score += variogram_term(
                members,
                &periods[earlier],
                outcomes[later] - outcomes[earlier],
            );
        }
    }
    score
}

/// One pair of periods, both ways round. Separate lanes let the compiler use vectors.
fn variogram_term(first: &[f64], second: &[f64], observed_difference: f64) -> f64 {
    let mut lanes = [0.0; 8];
    let ((firsts, first_rest), (seconds, second_rest)) =
        (first.as_chunks::<8>(), second.as_chunks::<8>());
    dispatch!(Level::new(), _ => for (a, b) in firsts.iter().zip(seconds) {
        (0..8).for_each(|lane| lanes[lane] += (a[lane] - b[lane]).abs().sqrt());
    });
    let rest = first_rest
        .iter()
        .zip(second_rest)
        .map(|(a, b)| (a - b).abs().sqrt());
    let expected = lanes.into_iter().chain(rest).sum::<f64>() / first.len() as f64;
    2.0 * (observed_difference.abs().sqrt() - expected).powi(2)
}
