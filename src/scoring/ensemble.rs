//! Scores of one period's ensemble. Members are in ascending order.

use std::ops::Range;

use crate::numeric::quantile;

/// No density counts as less than this share of a uniform one over the support.
pub const DENSITY_FLOOR: f64 = 1e-4;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Crps {
    /// Of the members' own distribution.
    pub empirical: f64,
    /// Unbiased for the distribution that they were drawn from; NaN for a single member.
    pub fair: f64,
}

pub fn crps<T: Copy + Into<f64>>(sorted: &[T], outcome: f64) -> Crps {
    const LANES: usize = 8;
    let count = sorted.len() as f64;
    // The sum of all pairwise distances is a weighted sum of the sorted members. Separate running
    // sums let the compiler use vectors.
    let (mut distance, mut spread) = ([0.0; LANES], [0.0; LANES]);
    let mut weights: [f64; LANES] = std::array::from_fn(|lane| (2 * lane + 1) as f64 - count);
    let mut add = |members: &[T]| {
        for (lane, &member) in members.iter().enumerate() {
            let error = member.into() - outcome;
            distance[lane] += error.abs();
            spread[lane] += error * weights[lane];
            weights[lane] += (2 * LANES) as f64;
        }
    };
    let (chunks, rest) = sorted.as_chunks::<LANES>();
    chunks.iter().for_each(|chunk| add(chunk));
    add(rest);
    let (distance, spread) = (distance.iter().sum::<f64>() / count, spread.iter().sum::<f64>() / count);
    Crps { empirical: distance - spread / count, fair: distance - spread / (count - 1.0) }
}

/// Minus the log of a Gaussian kernel density with Scott's bandwidth, reflected at 0 and `capacity`.
pub fn log_score<T: Copy + Into<f64>>(sorted: &[T], outcome: f64, capacity: f64) -> f64 {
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
        let near = &sorted[sorted.partition_point(|&member| member.into() < at - 7.0 * bandwidth)..];
        let scaled = near.iter().map(|&member| (member.into() - at) / bandwidth).take_while(|&distance| distance < 7.0);
        scaled.map(|distance| (-0.5 * distance * distance).exp()).sum::<f64>()
    };
    let mass = kernels(outcome) + kernels(-outcome) + kernels(2.0 * capacity - outcome);
    -(mass / (count * bandwidth * std::f64::consts::TAU.sqrt())).max(DENSITY_FLOOR / capacity).ln()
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
