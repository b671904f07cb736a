//! Sorts one period's members, which are finite and not negative.
//!
//! Members are dealt into buckets of equal width, about one to a bucket, which leaves each within a
//! few places of its own. Two passes of a small sorting network then put them there.

use std::cell::Cell;
use std::ops::Range;

use fearless_simd::{Level, dispatch, prelude::*, u16x8};

use super::network::{BLOCK, TILE, sort_blocks};
use crate::numeric::sorted;

/// A member's height is its place between the lowest and the highest, in this many bits.
const HEIGHT_BITS: u32 = 22;
/// Their counts fit the first-level cache.
const MOST_BUCKETS: usize = 8192;
/// Beyond this, a path's number leaves too few bits for its height, and a comparison sort takes over.
const MOST_MEMBERS: usize = 1 << 15;
/// A bucket up to this size lies whole in a block of one of the two passes.
const ROOM: u16 = BLOCK as u16 / 2 + 1;

/// Tables that any 16-bit index fits, which spares the inner loops their bounds checks.
struct Tables {
    places: [u16; 1 << 16],
    keys: [u32; 1 << 16],
}

thread_local! {
    static TABLES: Cell<Option<Box<Tables>>> = const { Cell::new(None) };
}

pub fn ascending(members: &[f32]) -> Vec<f32> {
    if members.len() > MOST_MEMBERS {
        return ranking(members).into_iter().map(|path| members[path as usize]).collect();
    }
    dispatch!(Level::new(), simd => sort(simd, members, heights(members), members, bits, f32::from_bits))
}

/// Any numbers, exactly. Single precision ranks them, and insertion mends the near ties, unless they are many.
pub fn ascending_doubles(members: &[f64]) -> Vec<f64> {
    let (lowest, sum) = members
        .iter()
        .fold((f64::MAX, 0.0), |(lowest, sum), &own| (if own < lowest { own } else { lowest }, sum + own.abs()));
    if members.len() < 256 || !(1e-15..1e30).contains(&sum) {
        return sorted(members.iter().copied());
    }
    let heights: Vec<f32> = members.iter().map(|member| (member - lowest) as f32).collect();
    let mut values: Vec<f64> = ranking(&heights).into_iter().map(|path| members[path as usize]).collect();

    let mut moves_left = 2 * values.len();
    for end in 1..values.len() {
        let mut place = end;
        while place > 0 && values[place - 1] > values[place] {
            values.swap(place - 1, place);
            (place, moves_left) = (place - 1, moves_left - 1);
            if moves_left == 0 {
                return sorted(values);
            }
        }
    }
    values
}

/// The paths from lowest to highest. Members closer than a hundred-thousandth of their range may
/// keep their order.
pub fn ranking(members: &[f32]) -> Vec<u32> {
    if members.len() > MOST_MEMBERS {
        let mut keyed: Vec<(u32, u32)> = members.iter().map(|&member| bits(member)).zip(0..).collect();
        keyed.sort_unstable();
        return keyed.into_iter().map(|(_, path)| path).collect();
    }
    dispatch!(Level::new(), simd => rank(simd, members))
}

/// A key is the leading bits of a member's height, and then its path.
#[inline(always)]
fn rank<S: Simd>(simd: S, members: &[f32]) -> Vec<u32> {
    const PATH: u32 = MOST_MEMBERS as u32 - 1;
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
    let (count, used) = (members.len(), members.len().next_power_of_two().clamp(8, MOST_BUCKETS));
    let (mut buckets, shift) = (vec![0_u16; count], HEIGHT_BITS - used.ilog2());
    for (bucket, &member) in buckets.iter_mut().zip(members) {
        *bucket = (height(member) >> shift) as u16;
    }
    let mut tables = TABLES.take().unwrap_or_else(Tables::new);
    let crowded = tables.deal(simd, used, &buckets, items, key);

    let keys = &mut tables.keys[..count.next_multiple_of(TILE) + BLOCK / 2];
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
    TABLES.set(Some(tables));
    values
}

impl Tables {
    /// Kept out of line, so that the sort's own stack frame stays small.
    #[inline(never)]
    fn new() -> Box<Self> {
        Box::new(Self { places: [0; _], keys: [0; _] })
    }

    /// Lays the items' keys out bucket by bucket, and gives the crowded stretches.
    #[inline(always)]
    fn deal<S: Simd, I: Copy>(
        &mut self,
        simd: S,
        used: usize,
        buckets: &[u16],
        items: &[I],
        key: impl Fn(I) -> u32,
    ) -> Vec<Range<usize>> {
        let (fours, rest) = buckets.as_chunks::<4>();
        self.places[..used].fill(0);
        for &four in fours {
            for bucket in four {
                self.advance(bucket);
            }
        }
        for &bucket in rest {
            self.advance(bucket);
        }
        let crowded = counts_to_starts(simd, &mut self.places[..used]);
        // Four places are looked up before any is filled, so that loads need not wait for stores.
        for (&[a, b, c, d], items) in fours.iter().zip(items.as_chunks::<4>().0) {
            let places = [self.advance(a), self.advance(b), self.advance(c), self.advance(d)];
            for (place, &item) in places.into_iter().zip(items) {
                self.keys[place] = key(item);
            }
        }
        for (&bucket, &item) in rest.iter().zip(&items[4 * fours.len()..]) {
            self.keys[self.advance(bucket)] = key(item);
        }
        crowded
    }

    /// Adds one to a bucket's entry, and gives what it was.
    #[inline(always)]
    fn advance(&mut self, bucket: u16) -> usize {
        let place = self.places[usize::from(bucket)];
        self.places[usize::from(bucket)] = place + 1;
        usize::from(place)
    }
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
    // Adding 2²³ rounds to a whole number in the low bits.
    move |member| ((member - lowest) * scale + 8_388_608.0).to_bits() & top
}

/// Turns each bucket's count into its first place, and gives the stretches that hold a bucket too
/// full for the network.
#[inline(always)]
fn counts_to_starts<S: Simd>(simd: S, counts: &mut [u16]) -> Vec<Range<usize>> {
    let (mut crowded, mut before) = (Vec::new(), 0);
    for eight in counts.as_chunks_mut::<8>().0 {
        let counts = u16x8::from_slice(simd, eight);
        let mut sums = counts + counts.shift_elements_right::<1>(0);
        sums += sums.shift_elements_right::<2>(0);
        sums += sums.shift_elements_right::<4>(0);
        (sums - counts + before).store_slice(eight);
        let after = before + sums[7];
        if counts.simd_gt(u16x8::splat(simd, ROOM)).any_true() {
            crowded.push(usize::from(before)..usize::from(after));
        }
        before = after;
    }
    crowded
}
