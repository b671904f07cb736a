//! Sorts one period's members, which are finite and not negative.
//!
//! Members are dealt into buckets of equal width, about one to a bucket, which leaves each within a
//! few places of its own. Two passes of a small sorting network then put them there.

use std::ops::Range;

use fearless_simd::{Level, dispatch, prelude::*, u32x4};

/// A member's height is its place between the lowest and the highest, in this many bits.
const HEIGHT_BITS: u32 = 22;
/// Their counts fit the first-level cache.
const MOST_BUCKETS: usize = 8192;
/// Beyond this, a path's number leaves too few bits for its height, and a comparison sort takes over.
const MOST_MEMBERS: usize = 1 << 15;
/// The network sorts blocks of this many keys, one block in each lane.
const BLOCK: usize = 16;
const LANES: usize = 4;
const TILE: usize = BLOCK * LANES;
/// A bucket up to this size lies whole in a block of one of the two passes.
const ROOM: u64 = BLOCK as u64 / 2 + 1;

pub fn ascending(members: &[f32]) -> Vec<f32> {
    let key = |_, member: f32, _| member.abs().to_bits();
    let keys = if members.len() > MOST_MEMBERS {
        let mut keys: Vec<u32> = members.iter().map(|&member| key(0, member, 0)).collect();
        keys.sort_unstable();
        keys
    } else {
        dispatch!(Level::new(), simd => sorted_keys(simd, members, key))
    };
    keys.into_iter().map(f32::from_bits).collect()
}

/// The paths from lowest to highest. Members closer than a hundred-thousandth of their range may
/// keep their order.
pub fn ranking(members: &[f32]) -> Vec<u32> {
    if members.len() > MOST_MEMBERS {
        let mut keyed: Vec<(u32, u32)> = members.iter().map(|member| member.abs().to_bits()).zip(0..).collect();
        keyed.sort_unstable();
        return keyed.into_iter().map(|(_, path)| path).collect();
    }
    let path_mask = MOST_MEMBERS as u32 - 1;
    let key = |path: u32, _, height: u32| height << (u32::BITS - HEIGHT_BITS) & !path_mask | path;
    let keys = dispatch!(Level::new(), simd => sorted_keys(simd, members, key));
    keys.into_iter().map(|key| key & path_mask).collect()
}

/// `key` takes a path, its member and its height, and must put higher buckets after lower ones.
#[inline(always)]
fn sorted_keys<S: Simd>(simd: S, members: &[f32], key: impl Fn(u32, f32, u32) -> u32) -> Vec<u32> {
    let used = members.len().next_power_of_two().clamp(4, MOST_BUCKETS);
    let (height, shift) = (heights(members), HEIGHT_BITS - used.ilog2());
    // Whole tiles spare every loop a remainder. The filling sorts last, and is cut off again.
    let padded = members.len().next_multiple_of(TILE);
    let (mut buckets, mut keys) = (vec![used as u16 - 1; padded], vec![u32::MAX; padded]);
    for (path, ((bucket, slot), &member)) in buckets.iter_mut().zip(&mut keys).zip(members).enumerate() {
        let height = height(member);
        (*bucket, *slot) = ((height >> shift) as u16, key(path as u32, member, height));
    }

    let mut places = [0_u16; MOST_BUCKETS];
    for &buckets in buckets.as_chunks::<8>().0 {
        for bucket in buckets {
            places[usize::from(bucket) % MOST_BUCKETS] += 1;
        }
    }
    let crowded = counts_to_starts(&mut places[..used]);
    let mut dealt = vec![u32::MAX; padded + BLOCK / 2];
    // Eight places are looked up before any is written to, so that loads need not wait for stores.
    for (&buckets, keys) in buckets.as_chunks::<8>().0.iter().zip(keys.as_chunks::<8>().0) {
        let mut targets = [0; 8];
        for (target, bucket) in targets.iter_mut().zip(buckets) {
            let place = &mut places[usize::from(bucket) % MOST_BUCKETS];
            *target = usize::from(*place);
            *place += 1;
        }
        for (target, &key) in targets.into_iter().zip(keys) {
            dealt[target] = key;
        }
    }

    for tile in dealt.as_chunks_mut().0 {
        sort_blocks::<S, false>(simd, tile);
    }
    for tile in dealt[BLOCK / 2..].as_chunks_mut().0 {
        sort_blocks::<S, true>(simd, tile);
    }
    for stretch in crowded {
        dealt[stretch].sort_unstable();
    }
    dealt.truncate(members.len());
    dealt
}

#[inline(always)]
fn heights(members: &[f32]) -> impl Fn(f32) -> u32 {
    // Such floats are ordered as their bits are, and integers compare in vectors.
    let (mut lowest, mut highest) = (u32::MAX, 0);
    for member in members {
        (lowest, highest) = (lowest.min(member.abs().to_bits()), highest.max(member.abs().to_bits()));
    }
    let (lowest, highest) = (f32::from_bits(lowest), f32::from_bits(highest));
    let top = (1 << HEIGHT_BITS) - 1;
    let scale = (top - 2) as f32 / (highest - lowest).max(1e-20);
    // Adding 2²³ rounds to a whole number in the low bits.
    move |member| ((member.abs() - lowest) * scale + 8_388_608.0).to_bits() & top
}

/// Turns each bucket's count into its first place, and gives the stretches that hold a bucket too
/// full for the network. Four counts go in a word, where one product makes their running sums.
#[inline(always)]
fn counts_to_starts(counts: &mut [u16]) -> Vec<Range<usize>> {
    const EACH: u64 = 0x0001_0001_0001_0001;
    let (mut crowded, mut before) = (Vec::new(), 0);
    for four in counts.as_chunks_mut::<4>().0 {
        let word = u64::from(four[0]) | u64::from(four[1]) << 16 | u64::from(four[2]) << 32 | u64::from(four[3]) << 48;
        let sums = word.wrapping_mul(EACH);
        let (starts, after) = (sums - word + before * EACH, before + (sums >> 48));
        if (word + (15 - ROOM) * EACH) & (0xfff0 * EACH) != 0 {
            crowded.push(before as usize..after as usize);
        }
        *four = [starts as u16, (starts >> 16) as u16, (starts >> 32) as u16, (starts >> 48) as u16];
        before = after;
    }
    crowded
}

/// Orders each listed pair of rows. Literal indices keep the rows in registers.
macro_rules! order_pairs {
    ($rows:ident: $($low:literal $high:literal),*) => {
        $(($rows[$low], $rows[$high]) = ($rows[$low].min($rows[$high]), $rows[$low].max($rows[$high]));)*
    };
}

/// Sorts each block of a tile by Batcher's odd–even merge.
#[inline(always)]
fn sort_blocks<S: Simd, const HALVES_ARE_SORTED: bool>(simd: S, tile: &mut [u32; TILE]) {
    let mut rows = [u32x4::splat(simd, 0); BLOCK];
    for (square, rows) in rows.as_chunks_mut::<LANES>().0.iter_mut().enumerate() {
        for (block, row) in rows.iter_mut().enumerate() {
            *row = u32x4::from_slice(simd, &tile[block * BLOCK + square * LANES..][..LANES]);
        }
        *rows = transposed(*rows);
    }
    if !HALVES_ARE_SORTED {
        for half in rows.as_chunks_mut::<8>().0 {
            order_pairs!(half: 0 2, 1 3, 4 6, 5 7, 0 4, 1 5, 2 6, 3 7, 0 1, 2 3, 4 5, 6 7);
            order_pairs!(half: 2 4, 3 5, 1 4, 3 6, 1 2, 3 4, 5 6);
        }
    }
    order_pairs!(rows: 0 8, 1 9, 2 10, 3 11, 4 12, 5 13, 6 14, 7 15, 4 8, 5 9, 6 10, 7 11);
    order_pairs!(rows: 2 4, 3 5, 6 8, 7 9, 10 12, 11 13, 1 2, 3 4, 5 6, 7 8, 9 10, 11 12, 13 14);
    for (square, &rows) in rows.as_chunks::<LANES>().0.iter().enumerate() {
        for (block, row) in transposed(rows).iter().enumerate() {
            row.store_slice(&mut tile[block * BLOCK + square * LANES..][..LANES]);
        }
    }
}

#[inline(always)]
fn transposed<S: Simd>([a, b, c, d]: [u32x4<S>; LANES]) -> [u32x4<S>; LANES] {
    let ((a, b), (c, d)) = (a.interleave(c), b.interleave(d));
    let ((a, b), (c, d)) = (a.interleave(c), b.interleave(d));
    [a, b, c, d]
}
