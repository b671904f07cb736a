//! Sorts one period's members, which must be finite and not negative.
//!
//! A counting sort puts them into buckets of equal width, with about one member in each. That
//! leaves every member close to its sorted position, and two passes of a small sorting network
//! finish the job.

use fearless_simd::{Level, dispatch, prelude::*};

use super::buckets::{BUCKET_GROUP, BufferCache, Buffers, Layout, MOST_ITEMS, ROUNDER};
use super::sorting_network::{BLOCK, TILE, sort_blocks};

/// A member's height is its value rescaled to an integer of this many bits, from the lowest member
/// to the highest.
const HEIGHT_BITS: u32 = 22;
/// With no more buckets than this, their counts fit the first-level cache.
const MOST_BUCKETS: usize = 8192;
/// The two passes are half a block apart, so a bucket up to this size lies within a block of one of
/// them. Larger buckets are sorted by comparison.
const MAX_BUCKET_SIZE: u16 = BLOCK as u16 / 2 + 1;

thread_local! {
    static BUFFERS: BufferCache<u32> = const { BufferCache::new(None) };
}

/// The members in ascending order.
pub fn ascending(members: &[f32]) -> Vec<f32> {
    if members.len() > MOST_ITEMS {
        return ranking(members)
            .into_iter()
            .map(|index| members[index as usize])
            .collect();
    }
    dispatch!(Level::new(), simd => {
        sort(simd, members, heights(members), members, bits, f32::from_bits)
    })
}

/// The members' indices, from the lowest member to the highest. Members closer than a
/// hundred-thousandth of the range may be left in the order of their indices.
pub fn ranking(members: &[f32]) -> Vec<u32> {
    if members.len() > MOST_ITEMS {
        let mut keyed: Vec<(u32, u32)> = members
            .iter()
            .map(|&member| bits(member))
            .zip(0..)
            .collect();
        keyed.sort_unstable();
        return keyed.into_iter().map(|(_, index)| index).collect();
    }
    dispatch!(Level::new(), simd => rank(simd, members))
}

/// Sorts keys whose high bits are a member's height and whose low bits are its index.
#[inline(always)]
fn rank<S: Simd>(simd: S, members: &[f32]) -> Vec<u32> {
    const INDEX_MASK: u32 = MOST_ITEMS as u32 - 1;
    let height = heights(members);
    let mut keys = vec![0; members.len()];
    for (index, (key, &member)) in keys.iter_mut().zip(members).enumerate() {
        *key = height(member) << (u32::BITS - HEIGHT_BITS) & !INDEX_MASK | index as u32;
    }
    sort(
        simd,
        members,
        height,
        &keys,
        |key| key,
        |key| key & INDEX_MASK,
    )
}

/// Floats that are not negative are ordered as their bits are.
#[inline(always)]
fn bits(member: f32) -> u32 {
    member.abs().to_bits()
}

/// Sorts `items`, one for each member, by `key`, and returns the `value` of each sorted key. A
/// higher member must never have a lower key.
#[inline(always)]
fn sort<S: Simd, I: Copy, T>(
    simd: S,
    members: &[f32],
    height: impl Fn(f32) -> u32,
    items: &[I],
    key: impl Fn(I) -> u32,
    value: impl Fn(u32) -> T,
) -> Vec<T> {
    let count = members.len();
    let bucket_count = count.next_power_of_two().clamp(BUCKET_GROUP, MOST_BUCKETS);
    let mut buckets = vec![0_u16; count];
    let shift = HEIGHT_BITS - bucket_count.ilog2();
    for (bucket, &member) in buckets.iter_mut().zip(members) {
        *bucket = (height(member) >> shift) as u16;
    }
    let mut buffers = Buffers::take(&BUFFERS);
    let layout = Layout {
        first: 0,
        bucket_count,
        max_bucket_size: MAX_BUCKET_SIZE,
    };
    let crowded = buffers.scatter(simd, layout, &buckets, items, key);

    let keys = &mut buffers.grouped[..count.next_multiple_of(TILE) + BLOCK / 2];
    keys[count..].fill(u32::MAX);
    for tile in keys.as_chunks_mut().0 {
        sort_blocks::<S, false>(simd, tile);
    }
    for tile in keys[BLOCK / 2..].as_chunks_mut().0 {
        sort_blocks::<S, true>(simd, tile);
    }
    for range in crowded {
        keys[range].sort_unstable();
    }
    let values = keys[..count].iter().map(|&key| value(key)).collect();
    BUFFERS.set(Some(buffers));
    values
}

/// The function from a member to its height; see [`HEIGHT_BITS`].
#[inline(always)]
fn heights(members: &[f32]) -> impl Fn(f32) -> u32 {
    let mut lowest = u32::MAX;
    let mut highest = 0;
    for &member in members {
        lowest = lowest.min(bits(member));
        highest = highest.max(bits(member));
    }
    let lowest = f32::from_bits(lowest);
    let highest = f32::from_bits(highest);
    let top = (1 << HEIGHT_BITS) - 1;
    let scale = (top - 2) as f32 / (highest - lowest).max(1e-20);
    move |member| ((member - lowest) * scale + ROUNDER).to_bits() & top
}
