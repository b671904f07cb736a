//! Sorts one period's members, which are finite and not negative.
//!
//! Members are dealt into buckets of equal width, about one to a bucket, which leaves each within a
//! few places of its own. Two passes of a small sorting network then put them there.

use fearless_simd::{Level, dispatch, prelude::*};

use super::buckets::{BUCKET_GROUP, Layout, MOST_ITEMS, ROUNDER, Spare, Tables};
use super::network::{BLOCK, TILE, sort_blocks};

/// A member's height is its place between the lowest and the highest, in this many bits.
const HEIGHT_BITS: u32 = 22;
/// Their counts fit the first-level cache.
const MOST_BUCKETS: usize = 8192;
/// A bucket up to this size lies whole in a block of one of the two passes.
const ROOM: u16 = BLOCK as u16 / 2 + 1;

thread_local! {
    static SPARE: Spare<u32> = const { Spare::new(None) };
}

pub fn ascending(members: &[f32]) -> Vec<f32> {
    if members.len() > MOST_ITEMS {
        return ranking(members)
            .into_iter()
            .map(|path| members[path as usize])
            .collect();
    }
    dispatch!(Level::new(), simd => sort(simd, members, heights(members), members, bits, f32::from_bits))
}

/// The paths from lowest to highest. Members closer than a hundred-thousandth of their range may
/// keep their order.
pub fn ranking(members: &[f32]) -> Vec<u32> {
    if members.len() > MOST_ITEMS {
        let mut keyed: Vec<(u32, u32)> = members
            .iter()
            .map(|&member| bits(member))
            .zip(0..)
            .collect();
        keyed.sort_unstable();
        return keyed.into_iter().map(|(_, path)| path).collect();
    }
    dispatch!(Level::new(), simd => rank(simd, members))
}

/// A key is the leading bits of a member's height, and then its path.
#[inline(always)]
fn rank<S: Simd>(simd: S, members: &[f32]) -> Vec<u32> {
    const PATH: u32 = MOST_ITEMS as u32 - 1;
    let (height, mut keys) = (heights(members), vec![0; members.len()]);
    for (path, (key, &member)) in keys.iter_mut().zip(members).enumerate() {
        *key = height(member) << (u32::BITS - HEIGHT_BITS) & !PATH | path as u32;
    }
    sort(simd, members, height, &keys, |key| key, |key| key & PATH)
}

/// Floats that are not negative are ordered as their bits are.
#[inline(always)]
fn bits(member: f32) -> u32 {
    member.abs().to_bits()
}

/// Sorts one item for each member by its `key`, which must not fall as the member's height rises,
/// and gives each key's `value`.
#[inline(always)]
fn sort<S: Simd, I: Copy, T>(
    simd: S,
    members: &[f32],
    height: impl Fn(f32) -> u32,
    items: &[I],
    key: impl Fn(I) -> u32,
    value: impl Fn(u32) -> T,
) -> Vec<T> {
    let (count, used) = (
        members.len(),
        members
            .len()
            .next_power_of_two()
            .clamp(BUCKET_GROUP, MOST_BUCKETS),
    );
    let (mut buckets, shift) = (vec![0_u16; count], HEIGHT_BITS - used.ilog2());
    for (bucket, &member) in buckets.iter_mut().zip(members) {
        *bucket = (height(member) >> shift) as u16;
    }
    let mut tables = Tables::take(&SPARE);
    let crowded = tables.deal(
        simd,
        Layout {
            first: 0,
            used,
            room: ROOM,
        },
        &buckets,
        items,
        key,
    );

    let keys = &mut tables.dealt[..count.next_multiple_of(TILE) + BLOCK / 2];
    keys[count..].fill(u32::MAX);
    for tile in keys.as_chunks_mut().0 {
        sort_blocks::<S, false>(simd, tile);
    }
    for tile in keys[BLOCK / 2..].as_chunks_mut().0 {
        sort_blocks::<S, true>(simd, tile);
    }
    for stretch in crowded {
        keys[stretch].sort_unstable();
    }
    let values = keys[..count].iter().map(|&key| value(key)).collect();
    SPARE.set(Some(tables));
    values
}

#[inline(always)]
fn heights(members: &[f32]) -> impl Fn(f32) -> u32 {
    let (mut lowest, mut highest) = (u32::MAX, 0);
    for &member in members {
        (lowest, highest) = (lowest.min(bits(member)), highest.max(bits(member)));
    }
    let (lowest, highest) = (f32::from_bits(lowest), f32::from_bits(highest));
    let top = (1 << HEIGHT_BITS) - 1;
    let scale = (top - 2) as f32 / (highest - lowest).max(1e-20);
    move |member| ((member - lowest) * scale + ROUNDER).to_bits() & top
}
