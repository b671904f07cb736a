//! A counting sort that groups items by bucket, and leaves the order within a bucket to the caller.

use std::cell::Cell;
use std::ops::Range;
use std::thread::LocalKey;

use fearless_simd::prelude::*;

/// Positions are 16-bit numbers, and callers need room for padding after the last item.
pub const MOST_ITEMS: usize = 1 << 15;
/// The number of bucket counts in the widest SIMD vector.
pub const BUCKET_GROUP: usize = 32;
/// Adding 2²³ to a smaller float leaves it, rounded to an integer, in the low bits of the sum.
pub const ROUNDER: f32 = 8_388_608.0;

/// The sort's working memory. Any 16-bit index is in range, so the inner loops need no bounds
/// checks.
pub struct Buffers<T> {
    /// For each bucket, first its count and then the position of its next item.
    counters: Box<[u16; 1 << 16]>,
    /// The items, bucket by bucket.
    pub grouped: Box<[T; 1 << 16]>,
}

/// A thread's cache of its buffers, which saves allocating them for each sort.
pub type BufferCache<T> = Cell<Option<Buffers<T>>>;

impl<T: Copy + Default> Buffers<T> {
    /// Takes the thread's cached buffers, or allocates them. It is not inlined, so that the
    /// caller's stack frame stays small.
    #[inline(never)]
    pub fn take(cache: &'static LocalKey<BufferCache<T>>) -> Self {
        cache.take().unwrap_or_else(|| Self {
            counters: Box::new([0; _]),
            grouped: Box::new([T::default(); _]),
        })
    }

    /// Writes each item's `value` to `grouped`, in the order of `buckets`. Returns the ranges of
    /// `grouped` that hold a crowded bucket.
    #[inline(always)]
    pub fn scatter<S: Simd, I: Copy>(
        &mut self,
        simd: S,
        layout: Layout,
        buckets: &[u16],
        items: &[I],
        value: impl Fn(I) -> T,
    ) -> Vec<Range<usize>> {
        let counters = &mut *self.counters;
        let grouped = &mut *self.grouped;
        let (fours, rest) = buckets.as_chunks::<4>();
        counters[..layout.bucket_count].fill(0);
        for &four in fours {
            for bucket in four {
                post_increment(counters, bucket);
            }
        }
        for &bucket in rest {
            post_increment(counters, bucket);
        }
        let crowded = counts_to_starts(simd, counters, layout);
        // Four positions are read before any is written to, so that loads need not wait for stores.
        for (&[a, b, c, d], &items) in fours.iter().zip(items.as_chunks::<4>().0) {
            let positions = [
                post_increment(counters, a),
                post_increment(counters, b),
                post_increment(counters, c),
                post_increment(counters, d),
            ];
            for (position, item) in positions.into_iter().zip(items) {
                grouped[position] = value(item);
            }
        }
        for (&bucket, &item) in rest.iter().zip(&items[4 * fours.len()..]) {
            grouped[post_increment(counters, bucket)] = value(item);
        }
        crowded
    }
}

/// How many buckets there are, and where their items go.
#[derive(Clone, Copy)]
pub struct Layout {
    /// The position at which the lowest bucket starts.
    pub first: usize,
    /// The number of buckets, a multiple of [`BUCKET_GROUP`].
    pub bucket_count: usize,
    /// A bucket with more items than this is crowded.
    pub max_bucket_size: u16,
}

/// Increments a bucket's counter, and returns its previous value.
#[inline(always)]
fn post_increment(counters: &mut [u16; 1 << 16], bucket: u16) -> usize {
    let position = counters[usize::from(bucket)];
    counters[usize::from(bucket)] = position + 1;
    usize::from(position)
}

/// Replaces each bucket's count by its starting position, with a SIMD prefix sum. Returns the range
/// of positions of each vector of buckets that includes a crowded one.
#[inline(always)]
fn counts_to_starts<S: Simd>(
    simd: S,
    counts: &mut [u16],
    Layout {
        first,
        bucket_count,
        max_bucket_size,
    }: Layout,
) -> Vec<Range<usize>> {
    let mut crowded = Vec::new();
    let mut before = first as u16;
    for group in counts[..bucket_count].chunks_exact_mut(S::u16s::LEN) {
        let counts = S::u16s::from_slice(simd, group);
        let mut sums = counts + counts.shift_elements_right::<1>(0);
        sums += sums.shift_elements_right::<2>(0);
        sums += sums.shift_elements_right::<4>(0);
        sums += sums.shift_elements_right::<8>(0);
        sums += sums.shift_elements_right::<16>(0);
        (sums - counts + before).store_slice(group);
        let after = before + sums[S::u16s::LEN - 1];
        if counts
            .simd_gt(S::u16s::splat(simd, max_bucket_size))
            .any_true()
        {
            crowded.push(usize::from(before)..usize::from(after));
        }
        before = after;
    }
    crowded
}
