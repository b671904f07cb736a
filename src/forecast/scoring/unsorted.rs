//! The exact CRPS of members in any order, without sorting them.
//!
//! In any order, the distances between members add up to
//!
//! ```text
//! Σ |xⱼ − xᵢ| = Σ (xⱼ − xᵢ) + 2 Σ max(xᵢ − xⱼ, 0),   over i < j.
//! ```
//!
//! The first sum needs only each member's place. The second has a term for each pair that is out of order.
//! Once members are dealt into narrow buckets, such a pair shares a bucket, and so lies a few places apart at most.

use std::ops::Range;

use fearless_simd::{Level, dispatch, f64x8, prelude::*};

use super::buckets::{BUCKET_GROUP, Layout, MOST_ITEMS, ROUNDER, Spare, Tables};
use super::ensemble::Crps;

/// Members up to so many places apart are compared, so a bucket may hold one more.
const REACH: usize = 5;
/// Their counts fit the first-level cache.
const MOST_BUCKETS: usize = 1 << 14;
/// A crowded stretch is dealt again over its own range, so many times at most. Then it is sorted.
const MOST_REDEALS: usize = 3;
/// Fewer are quicker to sort than to deal.
const FEWEST_TO_DEAL: usize = 16;
/// The members whose range sets the buckets.
const SAMPLE: usize = 512;
const LANES: usize = 8;

thread_local! {
    static SPARE: Spare<f64> = const { Spare::new(None) };
}

pub fn crps_of_unsorted(members: &[f64], outcome: f64) -> Crps {
    let sums = Sums::of(members, outcome);
    Crps::of_distances(sums.to_outcome, sums.within_pairs, members.len())
}

/// Over the members' errors, which are the members less the outcome.
struct Sums {
    errors: f64,
    to_outcome: f64,
    within_pairs: f64,
}

impl Sums {
    fn of(members: &[f64], outcome: f64) -> Self {
        if members.len() > MOST_ITEMS {
            return Self::by_halves(members.to_vec(), outcome);
        }
        let mut tables = Tables::take(&SPARE);
        let sums = dispatch!(Level::new(), simd => {
            nearly_sort(simd, &mut tables, members, outcome);
            Self::of_nearly_sorted(simd, &mut tables.dealt[..members.len() + REACH])
        });
        SPARE.set(Some(tables));
        sums
    }

    /// Split at the median, every pair across the halves is in order.
    fn by_halves(mut members: Vec<f64>, outcome: f64) -> Self {
        let middle = members.len() / 2;
        members.select_nth_unstable_by(middle, f64::total_cmp);
        let (lower, upper) = members.split_at(middle);
        let (low, high) = (Self::of(lower, outcome), Self::of(upper, outcome));
        let across = lower.len() as f64 * high.errors - upper.len() as f64 * low.errors;
        Self {
            errors: low.errors + high.errors,
            to_outcome: low.to_outcome + high.to_outcome,
            within_pairs: low.within_pairs + high.within_pairs + across,
        }
    }

    /// The errors are followed by `REACH` spare places.
    #[inline(always)]
    fn of_nearly_sorted<S: Simd>(simd: S, padded: &mut [f64]) -> Self {
        let count = padded.len() - REACH;
        padded[count..].fill(f64::INFINITY);
        // As max(a − b, 0) = a − min(a, b), each error's weight grows by 2·REACH, and the minima are taken off.
        let weight = |place: usize| (2 * (place + REACH) + 1) as f64 - count as f64;

        let [mut errors, mut sizes, mut weighted, mut minima] = [f64x8::splat(simd, 0.0); 4];
        let mut weights = f64x8::from_fn(simd, weight);
        for window in padded.windows(LANES + REACH).step_by(LANES) {
            let own = f64x8::from_slice(simd, &window[..LANES]);
            let mut smaller = own.min(f64x8::from_slice(simd, &window[1..][..LANES]));
            for lag in 2..=REACH {
                smaller += own.min(f64x8::from_slice(simd, &window[lag..][..LANES]));
            }
            (errors, sizes) = (errors + own, sizes + own.abs());
            (weighted, minima) = (weighted + weights * own, minima + smaller);
            weights += 2.0 * LANES as f64;
        }

        let within_pairs = weighted.reduce_sum() - 2.0 * minima.reduce_sum();
        let mut sums = Self {
            errors: errors.reduce_sum(),
            to_outcome: sizes.reduce_sum(),
            within_pairs,
        };
        for place in count - count % LANES..count {
            let own = padded[place];
            let smaller: f64 = padded[place + 1..][..REACH]
                .iter()
                .map(|&later| own.min(later))
                .sum();
            sums.errors += own;
            sums.to_outcome += own.abs();
            sums.within_pairs += weight(place) * own - 2.0 * smaller;
        }
        sums
    }
}

/// Lays the errors out so that none is out of order with one more than `REACH` places away.
#[inline(always)]
fn nearly_sort<S: Simd>(simd: S, tables: &mut Tables<f64>, members: &[f64], outcome: f64) {
    let mut crowded = deal(simd, tables, 0, members, outcome);
    for _ in 0..MOST_REDEALS {
        // Ties crowd a bucket, and need no order.
        crowded.retain(|stretch| !tables.dealt[stretch.clone()].is_sorted());
        for stretch in joined(std::mem::take(&mut crowded)) {
            let errors = tables.dealt[stretch.clone()].to_vec();
            crowded.extend(deal(simd, tables, stretch.start, &errors, 0.0));
        }
    }
    for stretch in crowded {
        tables.dealt[stretch].sort_unstable_by(f64::total_cmp);
    }
}

/// Deals the members, less `centre`, to the places from `first` on. Gives the crowded stretches.
#[inline(always)]
fn deal<S: Simd>(
    simd: S,
    tables: &mut Tables<f64>,
    first: usize,
    members: &[f64],
    centre: f64,
) -> Vec<Range<usize>> {
    let used = (2 * members.len())
        .next_multiple_of(BUCKET_GROUP)
        .min(MOST_BUCKETS);
    let (low, high) = rough_range(simd, members);
    let scale = (used as f64 - 1.0) / (high - low);
    if members.len() < FEWEST_TO_DEAL || !scale.is_normal() {
        let places = &mut tables.dealt[first..][..members.len()];
        places
            .iter_mut()
            .zip(members)
            .for_each(|(place, member)| *place = member - centre);
        places.sort_unstable_by(f64::total_cmp);
        return Vec::new();
    }

    let (mut buckets, bottom) = (vec![0; members.len()], ROUNDER.to_bits() as i32);
    for (bucket, &member) in buckets.iter_mut().zip(members) {
        let height = ((member - low) * scale) as f32;
        *bucket =
            ((height + ROUNDER).to_bits() as i32).clamp(bottom, bottom + used as i32 - 1) as u16;
    }
    tables.deal(
        simd,
        Layout {
            first,
            used,
            room: REACH as u16 + 1,
        },
        &buckets,
        members,
        |member| member - centre,
    )
}

/// The range of a sample, which spares a pass over memory. The few members beyond it go to the outer buckets.
#[inline(always)]
fn rough_range<S: Simd>(simd: S, members: &[f64]) -> (f64, f64) {
    let (mut low, mut high) = (
        f64x8::splat(simd, f64::INFINITY),
        f64x8::splat(simd, f64::NEG_INFINITY),
    );
    for group in members
        .as_chunks::<LANES>()
        .0
        .iter()
        .step_by(1 + members.len() / SAMPLE)
    {
        let group = f64x8::from_slice(simd, group);
        (low, high) = (low.min(group), high.max(group));
    }
    (low.reduce_min(), high.reduce_max())
}

/// Makes one stretch of those that touch.
fn joined(mut stretches: Vec<Range<usize>>) -> Vec<Range<usize>> {
    stretches.dedup_by(|next, last| {
        let touches = next.start == last.end;
        last.end = if touches { next.end } else { last.end };
        touches
    });
    stretches
}
