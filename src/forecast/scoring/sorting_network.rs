//! A sorting network for short blocks, with no branch that depends on the keys.

use fearless_simd::{prelude::*, u32x4};

/// The network sorts blocks of this many keys, one block in each lane.
pub const BLOCK: usize = 16;
const LANES: usize = 4;
/// The number of keys that one call sorts: a block for each lane.
pub const TILE: usize = BLOCK * LANES;

/// Compare-and-swap on each listed pair of rows. Literal indices keep the rows in registers.
macro_rules! order_pairs {
    ($rows:ident: $($low:literal $high:literal),*) => {
        $(
            let smaller = $rows[$low].min($rows[$high]);
            $rows[$high] = $rows[$low].max($rows[$high]);
            $rows[$low] = smaller;
        )*
    };
}

/// Sorts each block of a tile by Batcher's odd–even merge.
#[inline(always)]
pub fn sort_blocks<S: Simd, const HALVES_ARE_SORTED: bool>(simd: S, tile: &mut [u32; TILE]) {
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
    let (ac_low, ac_high) = a.interleave(c);
    let (bd_low, bd_high) = b.interleave(d);
    let (first, second) = ac_low.interleave(bd_low);
    let (third, fourth) = ac_high.interleave(bd_high);
    [first, second, third, fourth]
}
