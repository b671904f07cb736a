//! Scores of one period's ensemble. Members are in ascending order.
//!
//! The CRPS in its energy form (Gneiting and Raftery 2007) and its fair form (Ferro 2014), the
//! logarithmic score, and the rank histogram (Hamill 2001).

use std::ops::Range;

use fearless_simd::{Level, dispatch};

use crate::base::numeric::quantile;

/// No density counts as less than this share of a uniform one over the support.
const DENSITY_FLOOR: f64 = 1e-4;
/// A larger ensemble is thinned evenly to this size for its density.
const DENSITY_MEMBERS: usize = 1000;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Crps {
    /// Of the members' own distribution.
    pub empirical: f64,
    /// Unbiased for the distribution that they were drawn from; NaN for a single member.
    pub fair: f64,
}

impl Crps {
    /// From the members' summed distances to the outcome, and within their pairs.
    pub(super) fn of_distances(to_outcome: f64, within_pairs: f64, members: usize) -> Self {
        let count = members as f64;
        let (distance, spread) = (to_outcome / count, within_pairs / count);
        Self {
            empirical: distance - spread / count,
            fair: distance - spread / (count - 1.0),
        }
    }
}

pub fn crps<T: Copy + Into<f64>>(sorted: &[T], outcome: f64) -> Crps {
    let count = sorted.len() as f64;
    // Summed distances, to the outcome and between members, follow from sums over the sorted members.
    let (below, above) = sorted.split_at(sorted.partition_point(|&member| member.into() < outcome));
    let ((low, low_ranked), (high, high_ranked)) = (sums(below, outcome), sums(above, outcome));
    let ranked = low_ranked + high_ranked + below.len() as f64 * high;
    Crps::of_distances(
        high - low,
        2.0 * ranked + (1.0 - count) * (low + high),
        sorted.len(),
    )
}

/// Σ x and Σ rank·x, for x = member − `centre` and ranks from 0.
pub(super) fn sums<T: Copy + Into<f64>>(sorted: &[T], centre: f64) -> (f64, f64) {
    match *sorted {
        // Half of a solar year is night.
        [lowest, .., highest] if lowest.into() == highest.into() => {
            let (count, each) = (sorted.len() as f64, lowest.into() - centre);
            (count * each, count * (count - 1.0) / 2.0 * each)
        }
        _ => dispatch!(Level::new(), _ => sums_in_lanes(sorted, centre)),
    }
}

/// Running sums of running sums give the second without multiplying, and separate lanes let the
/// compiler use vectors.
#[inline(always)]
fn sums_in_lanes<T: Copy + Into<f64>>(members: &[T], centre: f64) -> (f64, f64) {
    const LANES: usize = 8;
    let (chunks, rest) = members.as_chunks::<LANES>();
    let (mut plain, mut stacked) = ([0.0; LANES], [0.0; LANES]);
    for chunk in chunks.iter().rev() {
        for lane in 0..LANES {
            stacked[lane] += plain[lane];
            plain[lane] += chunk[lane].into() - centre;
        }
    }
    let lanes = (0..LANES).map(|lane| {
        (
            plain[lane],
            LANES as f64 * stacked[lane] + lane as f64 * plain[lane],
        )
    });
    let rest = rest
        .iter()
        .zip(chunks.len() * LANES..)
        .map(|(&member, rank)| {
            (
                member.into() - centre,
                rank as f64 * (member.into() - centre),
            )
        });
    lanes
        .chain(rest)
        .fold((0.0, 0.0), |sum, part| (sum.0 + part.0, sum.1 + part.1))
}

/// Minus the log of a Gaussian kernel density with Scott's bandwidth, reflected at 0 and `capacity`.
pub fn log_score<T: Copy + Into<f64>>(sorted: &[T], outcome: f64, capacity: f64) -> f64 {
    let stride = sorted.len().div_ceil(DENSITY_MEMBERS);
    let sorted = &sorted
        .iter()
        .copied()
        .skip(stride / 2)
        .step_by(stride)
        .collect::<Vec<T>>();
    let count = sorted.len() as f64;
    let centre = quantile(sorted, 0.5);
    let (sum, squares) = sorted
        .iter()
        .map(|&member| member.into() - centre)
        .fold((0.0, 0.0), |(sum, squares), x| (sum + x, squares + x * x));
    let deviation = ((squares - sum * sum / count) / (count - 1.0)).sqrt();
    let spread = deviation.min((quantile(sorted, 0.75) - quantile(sorted, 0.25)) / 1.34);
    let bandwidth = (1.06 * spread * count.powf(-0.2)).max(DENSITY_FLOOR * capacity);
    let outcome = outcome.clamp(0.0, capacity);
    let kernels = |at: f64| {
        let near =
            &sorted[sorted.partition_point(|&member| member.into() < at - 7.0 * bandwidth)..];
        let scaled = near
            .iter()
            .map(|&member| (member.into() - at) / bandwidth)
            .take_while(|&distance| distance < 7.0);
        scaled
            .map(|distance| (-0.5 * distance * distance).exp())
            .sum::<f64>()
    };
    let mass = kernels(outcome) + kernels(-outcome) + kernels(2.0 * capacity - outcome);
    -(mass / (count * bandwidth * std::f64::consts::TAU.sqrt()))
        .max(DENSITY_FLOOR / capacity)
        .ln()
}

/// The ranks that the outcome could take among the members, from 0 to their number. Ties give several.
pub fn ranks<T: Copy + Into<f64>>(sorted: &[T], outcome: f64) -> Range<usize> {
    sorted.partition_point(|&member| member.into() < outcome)
        ..sorted.partition_point(|&member| member.into() <= outcome) + 1
}

/// Adds one outcome to a rank histogram, spread evenly over its possible ranks.
pub fn add_to_histogram(bins: &mut [f64], ranks: &Range<usize>, members: usize) {
    let scale = bins.len() as f64 / (members + 1) as f64;
    let (from, to) = (ranks.start as f64 * scale, ranks.end as f64 * scale);
    for (index, bin) in bins.iter_mut().enumerate() {
        *bin += (to.min(index as f64 + 1.0) - from.max(index as f64)).max(0.0) / (to - from);
    }
}
