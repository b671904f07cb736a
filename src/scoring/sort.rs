//! Sorts the members of eight periods at once, one period in each lane of a vector. A bitonic
//! network has no branch that depends on the data, so all lanes take the same steps.
//!
//! Members are finite and not negative, and all periods have as many.

use fearless_simd::{Level, dispatch, prelude::*, u32x8};
use rayon::prelude::*;

const LANES: usize = 8;
/// So many rows fit the first-level cache.
const TILE: usize = 512;
/// A rank's key shares 32 bits with the path's number, and needs this many.
const FEWEST_KEY_BITS: u32 = 17;

/// One key of each period, aligned so that no load straddles two cache lines.
#[derive(Clone, Copy)]
#[repr(align(32))]
struct Row([u32; LANES]);

pub fn ascending(periods: &[Vec<f32>]) -> Vec<Vec<f32>> {
    sorted_keys(periods, |_| |_, member: f32| member.abs().to_bits(), f32::from_bits)
}

/// Each period's paths from lowest to highest. Members closer than a hundred-thousandth of the
/// highest may keep their order.
pub fn rankings(periods: &[Vec<f32>]) -> Vec<Vec<u32>> {
    let path_bits = periods.first().map_or(0, Vec::len).next_power_of_two().ilog2().max(9);
    if u32::BITS - path_bits < FEWEST_KEY_BITS {
        let by_comparison = |members: &Vec<f32>| {
            let mut keyed: Vec<(u32, u32)> = members.iter().map(|member| member.abs().to_bits()).zip(0..).collect();
            keyed.sort_unstable();
            keyed.into_iter().map(|(_, path)| path).collect()
        };
        return periods.par_iter().map(by_comparison).collect();
    }
    let keys = |members: &[f32]| {
        let highest =
            f32::from_bits(members.iter().map(|member| member.abs().to_bits() as i32).max().unwrap_or(0) as u32);
        let scale = ((u32::MAX >> path_bits) - 1) as f32 / highest.max(1e-20);
        // Adding 2²³ rounds to a whole number in the low bits.
        move |path: u32, member: f32| (member.abs() * scale + 8_388_608.0).to_bits() << path_bits | path
    };
    sorted_keys(periods, keys, |key| key & ((1 << path_bits) - 1))
}

/// `keys` makes a period's function from path and member to key; `value` reads a sorted key.
fn sorted_keys<K: Fn(u32, f32) -> u32, T: Send>(
    periods: &[Vec<f32>],
    keys: impl Fn(&[f32]) -> K + Sync,
    value: impl Fn(u32) -> T + Sync,
) -> Vec<Vec<T>> {
    let sort_group = |rows: &mut Vec<Row>, group: &[Vec<f32>]| {
        let count = group[0].len();
        rows.clear();
        rows.resize(count.next_power_of_two().max(8), Row([u32::MAX; LANES]));
        let keys: Vec<K> = group.iter().map(|members| keys(members)).collect();
        for (tile, start) in rows[..count].chunks_mut(TILE).zip((0..).step_by(TILE)) {
            for (lane, (members, key)) in group.iter().zip(&keys).enumerate() {
                for (offset, (row, &member)) in tile.iter_mut().zip(&members[start..]).enumerate() {
                    row.0[lane % LANES] = key((start + offset) as u32, member);
                }
            }
        }
        dispatch!(Level::new(), simd => sort(simd, rows, count));
        let mut sorted: Vec<Vec<T>> = group.iter().map(|_| Vec::with_capacity(count)).collect();
        for tile in rows[..count].chunks(TILE) {
            sorted
                .iter_mut()
                .enumerate()
                .for_each(|(lane, column)| column.extend(tile.iter().map(|row| value(row.0[lane % LANES]))));
        }
        sorted
    };
    periods.par_chunks(LANES).map_init(Vec::new, sort_group).flatten_iter().collect()
}

/// Rows from `count` on hold the highest key. They stay last, so blocks of them are skipped.
#[inline(always)]
fn sort<S: Simd>(simd: S, rows: &mut [Row], count: usize) {
    let tile = TILE.min(rows.len());
    for (rows, start) in rows.chunks_exact_mut(tile).zip((0..count).step_by(tile)) {
        for level in 1..=tile.ilog2() {
            merge(simd, rows, count - start, 1 << level, 1, true);
        }
    }
    for level in tile.ilog2() + 1..=rows.len().ilog2() {
        merge(simd, rows, count, 1 << level, tile, true);
        for (rows, start) in rows.chunks_exact_mut(tile).zip((0..count).step_by(tile)) {
            merge(simd, rows, count - start, tile, 1, false);
        }
    }
}

/// The network's levels from blocks of `size` rows down to blocks of `until`, up to three in a pass.
/// With `mirrored`, each block starts as two ascending halves.
#[inline(always)]
fn merge<S: Simd>(simd: S, rows: &mut [Row], count: usize, mut size: usize, until: usize, mut mirrored: bool) {
    while size > until {
        let levels = ((size / until).ilog2() - 1) % 3 + 1;
        let used = count.next_multiple_of(size).min(rows.len());
        let rows = &mut rows[..used];
        match (levels, mirrored) {
            (1, true) => pass::<S, 2, true>(simd, rows, size),
            (2, true) => pass::<S, 4, true>(simd, rows, size),
            (_, true) => pass::<S, 8, true>(simd, rows, size),
            (_, false) if size == 8 => pass::<S, 8, false>(simd, rows, 8),
            (1, false) => pass::<S, 2, false>(simd, rows, size),
            (2, false) => pass::<S, 4, false>(simd, rows, size),
            (_, false) => pass::<S, 8, false>(simd, rows, size),
        }
        (size, mirrored) = (size >> levels, false);
    }
}

/// Takes one row from each of a block's `PARTS` parts into registers, and orders them there.
#[inline(always)]
fn pass<S: Simd, const PARTS: usize, const MIRRORED: bool>(simd: S, rows: &mut [Row], size: usize) {
    let length = size / PARTS;
    for block in rows.chunks_exact_mut(size) {
        for offset in 0..length {
            let place =
                |part: usize| part * length + if MIRRORED && part >= PARTS / 2 { length - 1 - offset } else { offset };
            let mut held = [u32x8::splat(simd, 0); PARTS];
            for (part, held) in held.iter_mut().enumerate() {
                *held = u32x8::from_slice(simd, &block[place(part)].0);
            }
            compare::<S, PARTS, MIRRORED, 4>(&mut held);
            compare::<S, PARTS, MIRRORED, 2>(&mut held);
            compare::<S, PARTS, MIRRORED, 1>(&mut held);
            for (part, held) in held.iter().enumerate() {
                held.store_slice(&mut block[place(part)].0);
            }
        }
    }
}

#[inline(always)]
fn compare<S: Simd, const PARTS: usize, const MIRRORED: bool, const DISTANCE: usize>(held: &mut [u32x8<S>; PARTS]) {
    for low in 0..PARTS {
        if DISTANCE < PARTS && low & DISTANCE == 0 {
            let high = if MIRRORED && 2 * DISTANCE == PARTS { PARTS - 1 - low } else { low + DISTANCE };
            (held[low], held[high]) = (held[low].min(held[high]), held[low].max(held[high]));
        }
    }
}
