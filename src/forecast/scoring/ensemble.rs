//! Scores of one period's ensemble, whose members are in ascending order.

use std::ops::Range;

use fearless_simd::{Level, dispatch, f64x8, prelude::*};

use crate::base::elementary::exp;
use crate::base::numeric::quantile;

/// The least density, relative to a uniform one over the support. It keeps the log score finite.
const DENSITY_FLOOR: f64 = 1e-4;
/// A larger ensemble is thinned evenly to this size for its density.
const DENSITY_MEMBERS: usize = 1000;
/// Members further from a point than this many bandwidths add nothing to the density there.
const KERNEL_CUTOFF: f64 = 7.0;
/// The interquartile range of a standard Gaussian.
const GAUSSIAN_IQR: f64 = 1.34;

/// The continuous ranked probability score of an ensemble.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Crps {
    /// The score of the members' empirical distribution (Gneiting and Raftery 2007).
    pub empirical: f64,
    /// The fair score (Ferro 2014), which is unbiased for the distribution that the members were
    /// drawn from. It is NaN for a single member.
    pub fair: f64,
}

impl Crps {
    /// Takes the members' summed distance to the outcome, and the summed distance over all pairs.
    pub(super) fn of_distances(to_outcome: f64, within_pairs: f64, members: usize) -> Self {
        let count = members as f64;
        let distance = to_outcome / count;
        let spread = within_pairs / count;
        Self {
            empirical: distance - spread / count,
            fair: distance - spread / (count - 1.0),
        }
    }
}

/// The exact CRPS in linear time. For sorted members, both sums of distances follow from the plain
/// and the rank-weighted sums of their errors.
pub fn crps<T: Copy + Into<f64>>(sorted: &[T], outcome: f64) -> Crps {
    let count = sorted.len() as f64;
    let (below, above) = sorted.split_at(sorted.partition_point(|&member| member.into() < outcome));
    let (low, low_ranked) = sums(below, outcome);
    let (high, high_ranked) = sums(above, outcome);
    let ranked = low_ranked + high_ranked + below.len() as f64 * high;
    let within_pairs = 2.0 * ranked + (1.0 - count) * (low + high);
    Crps::of_distances(high - low, within_pairs, sorted.len())
}

/// Σ x and Σ rank·x, for x = member − `centre` and ranks from 0.
pub(super) fn sums<T: Copy + Into<f64>>(sorted: &[T], centre: f64) -> (f64, f64) {
    match *sorted {
        // A shortcut for equal members, as in the half of a solar year that is night.
        [lowest, .., highest] if lowest.into() == highest.into() => {
            let count = sorted.len() as f64;
            let each = lowest.into() - centre;
            (count * each, count * (count - 1.0) / 2.0 * each)
        }
        _ => dispatch!(Level::new(), simd => sums_in_lanes(simd, sorted, centre)),
    }
}

/// The sums of [`sums`], in eight lanes. Summing the running sum from the top down
/// gives the rank-weighted sum without a multiplication.
#[inline(always)]
fn sums_in_lanes<S: Simd, T: Copy + Into<f64>>(simd: S, members: &[T], centre: f64) -> (f64, f64) {
    const LANES: usize = 8;
    let (chunks, rest) = members.as_chunks::<LANES>();
    let mut plain = f64x8::splat(simd, 0.0);
    let mut stacked = plain;
    for chunk in chunks.iter().rev() {
        let mut widened = [0.0; LANES];
        for lane in 0..LANES {
            widened[lane] = chunk[lane].into();
        }
        stacked += plain;
        plain += f64x8::from_slice(simd, &widened) - centre;
    }
    let mut sum = 0.0;
    let mut ranked_sum = 0.0;
    for lane in 0..LANES {
        sum += plain[lane];
        ranked_sum += LANES as f64 * stacked[lane] + lane as f64 * plain[lane];
    }
    for (&member, rank) in rest.iter().zip(chunks.len() * LANES..) {
        let x = member.into() - centre;
        sum += x;
        ranked_sum += rank as f64 * x;
    }
    (sum, ranked_sum)
}

/// The logarithmic score: minus the log of a Gaussian kernel density at the outcome. The density is
/// reflected at 0 and at `capacity`, so that it loses no mass beyond them.
pub fn log_score<T: Copy + Into<f64>>(sorted: &[T], outcome: f64, capacity: f64) -> f64 {
    let stride = sorted.len().div_ceil(DENSITY_MEMBERS);
    let members: Vec<T> = sorted
        .iter()
        .copied()
        .skip(stride / 2)
        .step_by(stride)
        .collect();
    let bandwidth = scott_bandwidth(&members).max(DENSITY_FLOOR * capacity);
    let outcome = outcome.clamp(0.0, capacity);
    let kernels = |point: f64| kernel_sum(&members, point, bandwidth);
    let mass = kernels(outcome) + kernels(-outcome) + kernels(2.0 * capacity - outcome);
    let density = mass / (members.len() as f64 * bandwidth * std::f64::consts::TAU.sqrt());
    -density.max(DENSITY_FLOOR / capacity).ln()
}

/// Scott's rule, on the smaller of the standard deviation and its estimate from the quartiles.
fn scott_bandwidth<T: Copy + Into<f64>>(sorted: &[T]) -> f64 {
    let count = sorted.len() as f64;
    let median = quantile(sorted, 0.5);
    let mut sum = 0.0;
    let mut squares = 0.0;
    for &member in sorted {
        let x = member.into() - median;
        sum += x;
        squares += x * x;
    }
    let deviation = ((squares - sum * sum / count) / (count - 1.0)).sqrt();
    let interquartile_range = quantile(sorted, 0.75) - quantile(sorted, 0.25);
    1.06 * deviation.min(interquartile_range / GAUSSIAN_IQR) * count.powf(-0.2)
}

/// The sum of the members' unnormalised Gaussian kernels at `point`.
fn kernel_sum<T: Copy + Into<f64>>(sorted: &[T], point: f64, bandwidth: f64) -> f64 {
    let lowest = point - KERNEL_CUTOFF * bandwidth;
    let highest = point + KERNEL_CUTOFF * bandwidth;
    let first = sorted.partition_point(|&member| member.into() < lowest);
    let end = sorted.partition_point(|&member| member.into() < highest);
    let mut kernels = vec![0.0; end - first];
    dispatch!(Level::new(), _ => for (kernel, &member) in kernels.iter_mut().zip(&sorted[first..end]) {
        let distance = (member.into() - point) / bandwidth;
        *kernel = exp(-0.5 * distance * distance);
    });
    kernels.iter().sum()
}

/// The ranks that the outcome could take among the members, counted from 0. Ties give several.
pub fn ranks<T: Copy + Into<f64>>(sorted: &[T], outcome: f64) -> Range<usize> {
    let lowest = sorted.partition_point(|&member| member.into() < outcome);
    let highest = sorted.partition_point(|&member| member.into() <= outcome);
    lowest..highest + 1
}

/// Adds one outcome to a rank histogram (Hamill 2001), spread evenly over its possible ranks.
pub fn add_to_histogram(bins: &mut [f64], ranks: &Range<usize>, members: usize) {
    let scale = bins.len() as f64 / (members + 1) as f64;
    let from = ranks.start as f64 * scale;
    let to = ranks.end as f64 * scale;
    for (index, bin) in bins.iter_mut().enumerate() {
        let overlap = to.min(index as f64 + 1.0) - from.max(index as f64);
        *bin += overlap.max(0.0) / (to - from);
    }
}
