//! A counting sort by bucket, which leaves each item among those of its own bucket.

use std::cell::Cell;
use std::ops::Range;
use std::thread::LocalKey;

use fearless_simd::prelude::*;

/// Places are counted in 16 bits, and callers pad beyond the last item.
pub const MOST_ITEMS: usize = 1 << 15;
/// The widest vector holds the counts of so many buckets.
pub const BUCKET_GROUP: usize = 32;
/// Adding 2²³ rounds a height to a whole number in the low bits.
pub const ROUNDER: f32 = 8_388_608.0;

/// Tables that any 16-bit index fits, which spares the inner loops their bounds checks.
pub struct Tables<T> {
    places: Box<[u16; 1 << 16]>,
    /// The items, bucket by bucket.
    pub dealt: Box<[T; 1 << 16]>,
}

/// Where a thread keeps its tables between uses.
pub type Spare<T> = Cell<Option<Tables<T>>>;

impl<T: Copy + Default> Tables<T> {
    /// Kept out of line, so that the caller's own stack frame stays small.
    #[inline(never)]
    pub fn take(spare: &'static LocalKey<Spare<T>>) -> Self {
        spare.take().unwrap_or_else(|| Self {
            places: Box::new([0; _]),
            dealt: Box::new([T::default(); _]),
        })
    }

    /// Deals each item's `value` into its bucket, and gives the crowded stretches.
    #[inline(always)]
    pub fn deal<S: Simd, I: Copy>(
        &mut self,
        simd: S,
        layout: Layout,
        buckets: &[u16],
        items: &[I],
        value: impl Fn(I) -> T,
    ) -> Vec<Range<usize>> {
        let (places, dealt) = (&mut *self.places, &mut *self.dealt);
        let (fours, rest) = buckets.as_chunks::<4>();
        places[..layout.used].fill(0);
        for &four in fours {
            for bucket in four {
                advance(places, bucket);
            }
        }
        for &bucket in rest {
            advance(places, bucket);
        }
        let crowded = counts_to_starts(simd, places, layout);
        // Four places are looked up before any is filled, so that loads need not wait for stores.
        for (&[a, b, c, d], &items) in fours.iter().zip(items.as_chunks::<4>().0) {
            let found = [
                advance(places, a),
                advance(places, b),
                advance(places, c),
                advance(places, d),
            ];
            for (place, item) in found.into_iter().zip(items) {
                dealt[place] = value(item);
            }
        }
        for (&bucket, &item) in rest.iter().zip(&items[4 * fours.len()..]) {
            dealt[advance(places, bucket)] = value(item);
        }
        crowded
    }
}

#[derive(Clone, Copy)]
pub struct Layout {
    /// The place at which the lowest bucket starts.
    pub first: usize,
    /// The number of buckets, a multiple of [`BUCKET_GROUP`].
    pub used: usize,
    /// A bucket with more items than this is crowded.
    pub room: u16,
}

/// Adds one to a bucket's entry, and gives what it was.
#[inline(always)]
fn advance(places: &mut [u16; 1 << 16], bucket: u16) -> usize {
    let place = places[usize::from(bucket)];
    places[usize::from(bucket)] = place + 1;
    usize::from(place)
}

/// Turns each bucket's count into its first place, and gives the stretches that hold a crowded one.
#[inline(always)]
fn counts_to_starts<S: Simd>(
    simd: S,
    counts: &mut [u16],
    Layout { first, used, room }: Layout,
) -> Vec<Range<usize>> {
    let (mut crowded, mut before) = (Vec::new(), first as u16);
    for group in counts[..used].chunks_exact_mut(S::u16s::LEN) {
        let counts = S::u16s::from_slice(simd, group);
        let mut sums = counts + counts.shift_elements_right::<1>(0);
        sums += sums.shift_elements_right::<2>(0);
        sums += sums.shift_elements_right::<4>(0);
        sums += sums.shift_elements_right::<8>(0);
        sums += sums.shift_elements_right::<16>(0);
        (sums - counts + before).store_slice(group);
        let after = before + sums[S::u16s::LEN - 1];
        if counts.simd_gt(S::u16s::splat(simd, room)).any_true() {
            crowded.push(usize::from(before)..usize::from(after));
        }
        before = after;
    }
    crowded
}
