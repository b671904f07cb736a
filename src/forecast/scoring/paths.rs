//! Multivariate scores of a day's paths, which judge the dependence between periods too.

use fearless_simd::{Level, dispatch, f64x8, prelude::*};
use jiff::civil::Date;

use crate::base::numeric::quantile_of_unsorted;

/// The scores of one day's paths.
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
    /// costly, and use only the first `max_paths` paths.
    pub fn new<T: Copy + Into<f64>>(
        day: Date,
        periods: &[&[T]],
        outcomes: &[f64],
        max_paths: usize,
    ) -> Self {
        // In a night period the members and the outcome are all zero. Such periods add nothing to
        // the total or the energy score, and each adds the same to the variogram score.
        let is_night = |members: &[T], outcome: f64| outcome == 0.0 && !has_output(members);
        let (daytime, daytime_outcomes): (Vec<&[T]>, Vec<f64>) = periods
            .iter()
            .zip(outcomes)
            .filter(|(members, outcome)| !is_night(members, **outcome))
            .unzip();

        let [p10, p90] = total_p10_p90(&daytime, periods[0].len());
        let total_covered = (p10..=p90).contains(&outcomes.iter().sum());
        if daytime.is_empty() {
            return Self {
                day,
                energy: 0.0,
                variogram: 0.0,
                total_covered,
            };
        }

        let first_paths = |members: &&[T]| -> Vec<f64> {
            members
                .iter()
                .take(max_paths)
                .map(|&member| member.into())
                .collect()
        };
        let sample: Vec<Vec<f64>> = daytime.iter().map(first_paths).collect();
        let night = vec![0.0; sample[0].len()];
        let per_night_period: f64 = sample
            .iter()
            .zip(&daytime_outcomes)
            .map(|(members, &outcome)| variogram_term(members, &night, outcome))
            .sum();
        let night_periods = (periods.len() - daytime.len()) as f64;
        Self {
            day,
            energy: energy_score(&sample, &daytime_outcomes),
            variogram: variogram_score(&sample, &daytime_outcomes)
                + night_periods * per_night_period,
            total_covered,
        }
    }
}

/// The P10 and the P90 of the paths' sums over all periods.
fn total_p10_p90<T: Copy + Into<f64>>(periods: &[&[T]], paths: usize) -> [f64; 2] {
    let mut totals = vec![0.0; paths];
    dispatch!(Level::new(), _ => for members in periods {
        for (total, &member) in totals.iter_mut().zip(*members) {
            *total += member.into();
        }
    });
    [0.1, 0.9].map(|level| quantile_of_unsorted(&mut totals, level))
}

/// Whether any member is not zero. The search stops only between chunks, so that it vectorises.
fn has_output<T: Copy + Into<f64>>(members: &[T]) -> bool {
    members.chunks(256).any(|chunk| {
        chunk
            .iter()
            .fold(false, |found, &member| found | (member.into() != 0.0))
    })
}

/// The energy score (Gneiting and Raftery 2007). `periods` holds each period's members in path
/// order.
pub fn energy_score(periods: &[Vec<f64>], outcomes: &[f64]) -> f64 {
    let count = periods[0].len();
    // The summed distances from a path to the first `others` paths.
    let distances = |path: &dyn Fn(usize) -> f64, others: usize| {
        let mut squares = vec![0.0; others];
        dispatch!(Level::new(), _ => for (period, members) in periods.iter().enumerate() {
            let value = path(period);
            for (square, member) in squares.iter_mut().zip(members) {
                *square += (member - value) * (member - value);
            }
        });
        squares.iter().map(|square| square.sqrt()).sum::<f64>()
    };
    let between: f64 = (0..count)
        .map(|path| distances(&|period| periods[period][path], path))
        .sum();
    let to_outcome = distances(&|period| outcomes[period], count);
    (to_outcome - between / count as f64) / count as f64
}

/// The variogram score (Scheuerer and Hamill 2015) of order one half, with equal weights.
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

/// Σ √|a − b|, in eight lanes.
#[inline(always)]
fn summed_root_distances<S: Simd>(simd: S, firsts: &[[f64; 8]], seconds: &[[f64; 8]]) -> [f64; 8] {
    let mut sums = f64x8::splat(simd, 0.0);
    for (first, second) in firsts.iter().zip(seconds) {
        let difference = f64x8::from_slice(simd, first) - f64x8::from_slice(simd, second);
        sums += difference.abs().sqrt();
    }
    sums.into()
}

/// What one pair of periods adds to the variogram score, counted in both orders.
fn variogram_term(first: &[f64], second: &[f64], observed_difference: f64) -> f64 {
    let (firsts, first_rest) = first.as_chunks::<8>();
    let (seconds, second_rest) = second.as_chunks::<8>();
    let lanes = dispatch!(Level::new(), simd => summed_root_distances(simd, firsts, seconds));
    let rest = first_rest
        .iter()
        .zip(second_rest)
        .map(|(a, b)| (a - b).abs().sqrt());
    let expected = lanes.into_iter().chain(rest).sum::<f64>() / first.len() as f64;
    2.0 * (observed_difference.abs().sqrt() - expected).powi(2)
}
