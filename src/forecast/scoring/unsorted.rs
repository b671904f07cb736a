//! The exact CRPS of members in any order, without sorting them.
//!
//! In any order, the distances between members add up to
//!
//! ```text
//! Σ |xⱼ − xᵢ| = Σ (xⱼ − xᵢ) + 2 Σ max(xᵢ − xⱼ, 0),   over i < j.
//! ```
//!
//! The first sum needs only each member's index. The second has a term for each pair that is out of
//! order. Once the members are grouped into narrow buckets, such a pair shares a bucket, so only
//! near neighbours need to be compared.

use std::ops::Range;

use fearless_simd::{Level, dispatch, f64x8, prelude::*};

use super::buckets::{BUCKET_GROUP, BufferCache, Buffers, Layout, MOST_ITEMS, ROUNDER};
use super::ensemble::Crps;

/// Each member is compared with this many that follow it, so a bucket may hold one more than this.
const MAX_LAG: usize = 5;
/// With no more buckets than this, their counts fit the first-level cache.
const MOST_BUCKETS: usize = 1 << 14;
/// A crowded range is split into finer buckets at most this many times, and then sorted.
const MOST_REFINEMENTS: usize = 3;
/// Fewer members than this are quicker to sort than to put into buckets.
const FEWEST_TO_SCATTER: usize = 16;
/// The buckets span the range of a sample of about this many members.
const SAMPLE: usize = 512;
const LANES: usize = 8;

thread_local! {
    static BUFFERS: BufferCache<f64> = const { BufferCache::new(None) };
}

pub fn crps_of_unsorted(members: &[f64], outcome: f64) -> Crps {
    let sums = Sums::of(members, outcome);
    Crps::of_distances(sums.to_outcome, sums.within_pairs, members.len())
}

/// Sums over the members' errors, where an error is a member less the outcome.
struct Sums {
    errors: f64,
    /// The sum of the absolute errors.
    to_outcome: f64,
    /// The sum of the distances over all pairs of members.
    within_pairs: f64,
}

impl Sums {
    fn of(members: &[f64], outcome: f64) -> Self {
        if members.len() > MOST_ITEMS {
            return Self::by_halves(members.to_vec(), outcome);
        }
        let mut buffers = Buffers::take(&BUFFERS);
        let sums = dispatch!(Level::new(), simd => {
            nearly_sort(simd, &mut buffers, members, outcome);
            Self::of_nearly_sorted(simd, &mut buffers.grouped[..members.len() + MAX_LAG])
        });
        BUFFERS.set(Some(buffers));
        sums
    }

    /// Splits an ensemble that is too large for the buffers at its median. Every pair with one
    /// member in each half is then in order.
    fn by_halves(mut members: Vec<f64>, outcome: f64) -> Self {
        let middle = members.len() / 2;
        members.select_nth_unstable_by(middle, f64::total_cmp);
        let (lower, upper) = members.split_at(middle);
        let low = Self::of(lower, outcome);
        let high = Self::of(upper, outcome);
        let across = lower.len() as f64 * high.errors - upper.len() as f64 * low.errors;
        Self {
            errors: low.errors + high.errors,
            to_outcome: low.to_outcome + high.to_outcome,
            within_pairs: low.within_pairs + high.within_pairs + across,
        }
    }

    /// `padded` holds the output of [`nearly_sort`], followed by [`MAX_LAG`] values to overwrite.
    #[inline(always)]
    fn of_nearly_sorted<S: Simd>(simd: S, padded: &mut [f64]) -> Self {
        let count = padded.len() - MAX_LAG;
        padded[count..].fill(f64::INFINITY);
        // Since max(a − b, 0) = a − min(a, b), the sum over pairs is a weighted sum of the errors,
        // less twice the sum of the neighbours' minima.
        let weight = |index: usize| (2 * (index + MAX_LAG) + 1) as f64 - count as f64;

        let [mut errors, mut absolute_errors, mut weighted, mut minima] =
            [f64x8::splat(simd, 0.0); 4];
        let mut weights = f64x8::from_fn(simd, weight);
        for window in padded.windows(LANES + MAX_LAG).step_by(LANES) {
            let error = f64x8::from_slice(simd, &window[..LANES]);
            let mut smaller = error.min(f64x8::from_slice(simd, &window[1..][..LANES]));
            for lag in 2..=MAX_LAG {
                smaller += error.min(f64x8::from_slice(simd, &window[lag..][..LANES]));
            }
            errors += error;
            absolute_errors += error.abs();
            weighted += weights * error;
            minima += smaller;
            weights += 2.0 * LANES as f64;
        }

        let within_pairs = weighted.reduce_sum() - 2.0 * minima.reduce_sum();
        let mut sums = Self {
            errors: errors.reduce_sum(),
            to_outcome: absolute_errors.reduce_sum(),
            within_pairs,
        };
        for index in count - count % LANES..count {
            let error = padded[index];
            let smaller: f64 = padded[index + 1..][..MAX_LAG]
                .iter()
                .map(|&later| error.min(later))
                .sum();
            sums.errors += error;
            sums.to_outcome += error.abs();
            sums.within_pairs += weight(index) * error - 2.0 * smaller;
        }
        sums
    }
}

/// Writes the errors to the buffers so that any two that are out of order are at most [`MAX_LAG`]
/// positions apart.
#[inline(always)]
fn nearly_sort<S: Simd>(simd: S, buffers: &mut Buffers<f64>, members: &[f64], outcome: f64) {
    let mut crowded = scatter(simd, buffers, 0, members, outcome);
    for _ in 0..MOST_REFINEMENTS {
        // Ties crowd a bucket, and need no order.
        crowded.retain(|range| !buffers.grouped[range.clone()].is_sorted());
        for range in merge_adjacent(std::mem::take(&mut crowded)) {
            let errors = buffers.grouped[range.clone()].to_vec();
            crowded.extend(scatter(simd, buffers, range.start, &errors, 0.0));
        }
    }
    for range in crowded {
        buffers.grouped[range].sort_unstable_by(f64::total_cmp);
    }
}

/// Writes the members, less `centre`, to the positions from `first` on, grouped by bucket. Returns
/// the ranges that hold a crowded bucket.
#[inline(always)]
fn scatter<S: Simd>(
    simd: S,
    buffers: &mut Buffers<f64>,
    first: usize,
    members: &[f64],
    centre: f64,
) -> Vec<Range<usize>> {
    let bucket_count = (2 * members.len())
        .next_multiple_of(BUCKET_GROUP)
        .min(MOST_BUCKETS);
    let (low, high) = rough_range(simd, members);
    let scale = (bucket_count as f64 - 1.0) / (high - low);
    if members.len() < FEWEST_TO_SCATTER || !scale.is_normal() {
        let errors = &mut buffers.grouped[first..][..members.len()];
        for (error, member) in errors.iter_mut().zip(members) {
            *error = member - centre;
        }
        errors.sort_unstable_by(f64::total_cmp);
        return Vec::new();
    }

    let mut buckets = vec![0; members.len()];
    let bottom = ROUNDER.to_bits() as i32;
    for (bucket, &member) in buckets.iter_mut().zip(members) {
        let height = ((member - low) * scale) as f32;
        let rounded = (height + ROUNDER).to_bits() as i32;
        *bucket = rounded.clamp(bottom, bottom + bucket_count as i32 - 1) as u16;
    }
    let layout = Layout {
        first,
        bucket_count,
        max_bucket_size: MAX_LAG as u16 + 1,
    };
    buffers.scatter(simd, layout, &buckets, members, |member| member - centre)
}

/// The range of a sample of the members, which saves a pass over all of them. The few members
/// beyond it go to the outermost buckets.
#[inline(always)]
fn rough_range<S: Simd>(simd: S, members: &[f64]) -> (f64, f64) {
    let mut low = f64x8::splat(simd, f64::INFINITY);
    let mut high = f64x8::splat(simd, f64::NEG_INFINITY);
    let (groups, _) = members.as_chunks::<LANES>();
    for group in groups.iter().step_by(1 + members.len() / SAMPLE) {
        let group = f64x8::from_slice(simd, group);
        low = low.min(group);
        high = high.max(group);
    }
    (low.reduce_min(), high.reduce_max())
}

/// Merges adjacent ranges.
fn merge_adjacent(mut ranges: Vec<Range<usize>>) -> Vec<Range<usize>> {
    ranges.dedup_by(|next, last| {
        let touches = next.start == last.end;
        last.end = if touches { next.end } else { last.end };
        touches
    });
    ranges
}
