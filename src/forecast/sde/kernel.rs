//! The vector kernel: one block of paths through all steps, random numbers included.
//!
//! Each increment is one random byte, centred and scaled, rather than a Gaussian. They share their
//! first three moments, which is all that Euler–Maruyama needs for its weak order, and a path sums
//! many. No fused multiply-add is used, so every instruction set gives the same bits.

use fearless_simd::{Level, dispatch, f32x16, prelude::*, u32x16};
use rand::RngExt;

use crate::base::numeric::Key;

/// Paths in a block. Their state stays in the first-level cache.
pub const BLOCK: usize = 128;
const LANES: usize = 16;
const VECTORS: usize = BLOCK / LANES;
/// One draw of 32 bits serves four vectors of paths.
const DRAWS: usize = VECTORS / 4;
const BYTE_MEAN: f32 = 127.5;
/// The root of (256² − 1)/12.
const BYTE_DEVIATION: f32 = 73.900_27;

/// X becomes `keep·X + push + spread·√(X(1 − X))·Z`, held in [0, 1].
#[derive(Debug, Clone, Copy)]
pub struct Coefficients {
    pub keep: f32,
    pub push: f32,
    pub spread: f32,
}

/// A run of steps, perhaps followed by a reading.
#[derive(Debug, Clone)]
pub struct Leg {
    pub steps: Vec<Coefficients>,
    pub is_read: bool,
}

/// Fills `readings` with [`BLOCK`] values for each reading. Z is the weighted sum of the streams.
pub fn run(level: Level, start: f32, legs: &[Leg], streams: &[(Key, f32)], readings: &mut [f32]) {
    dispatch!(level, simd => run_with(simd, start, legs, streams, readings));
}

/// One xoshiro128+ generator in each lane.
#[derive(Clone, Copy)]
struct Generators<S: Simd>([u32x16<S>; 4]);

impl<S: Simd> Generators<S> {
    #[inline(always)]
    fn draw(&mut self) -> u32x16<S> {
        let [a, b, c, d] = &mut self.0;
        let bits = *a + *d;
        let shifted = *b << 9;
        *c ^= *a;
        *d ^= *b;
        *b ^= *c;
        *a ^= *d;
        *c ^= shifted;
        *d = (*d << 11) | (*d >> 21);
        bits
    }
}

/// One byte of each lane, less its mean. Below the float 2¹⁵'s own bits, the second byte counts in
/// units, which saves a conversion.
#[inline(always)]
fn increments<S: Simd>(bits: u32x16<S>, byte: usize) -> f32x16<S> {
    let second = match byte {
        0 => bits << 8,
        1 => bits,
        2 => bits >> 8,
        _ => bits >> 16,
    };
    let shifted: f32x16<S> = ((second & 0xff00) | 0x4700_0000).bitcast();
    shifted - (32_768.0 + BYTE_MEAN)
}

#[inline(always)]
fn run_with<S: Simd>(
    simd: S,
    start: f32,
    legs: &[Leg],
    streams: &[(Key, f32)],
    readings: &mut [f32],
) {
    let (zero, one) = (f32x16::splat(simd, 0.0), f32x16::splat(simd, 1.0));
    let mut generators = Vec::with_capacity(streams.len());
    for &(key, weight) in streams {
        let mut rng = key.rng();
        let mut block = [Generators([u32x16::splat(simd, 0); 4]); DRAWS];
        for word in block.iter_mut().flat_map(|generators| &mut generators.0) {
            *word = u32x16::from_slice(simd, &rng.random::<[u32; LANES]>());
        }
        generators.push((block, weight / BYTE_DEVIATION));
    }
    let Some(((own, own_weight), shared)) = generators.split_first_mut() else {
        return;
    };
    let mut paths = [f32x16::splat(simd, start); VECTORS];
    let mut readings = readings.chunks_exact_mut(BLOCK);
    for Leg { steps, is_read } in legs {
        for step in steps {
            let spread = step.spread * *own_weight;
            for (draw, paths) in paths.as_chunks_mut::<4>().0.iter_mut().enumerate() {
                let bits = own[draw].draw();
                let mut noise = [
                    increments(bits, 0),
                    increments(bits, 1),
                    increments(bits, 2),
                    increments(bits, 3),
                ];
                for (block, weight) in shared.iter_mut() {
                    let (bits, weight) = (block[draw].draw(), *weight / *own_weight);
                    for (byte, noise) in noise.iter_mut().enumerate() {
                        *noise += increments(bits, byte) * weight;
                    }
                }
                for (x, noise) in paths.iter_mut().zip(noise) {
                    *x = (*x * step.keep + step.push + (*x * (one - *x)).sqrt() * (noise * spread))
                        .max(zero)
                        .min(one);
                }
            }
        }
        if *is_read && let Some(reading) = readings.next() {
            for (x, lanes) in paths.iter().zip(reading.chunks_exact_mut(LANES)) {
                x.store_slice(lanes);
            }
        }
    }
}
