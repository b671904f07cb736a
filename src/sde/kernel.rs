//! The vector kernel: one block of paths through all steps, random numbers included.
//!
//! Increments are sums of four random bytes rather than Gaussian. They share its first three
//! moments, which is all that Euler–Maruyama needs for its weak order, and cost a few integer
//! operations. No fused multiply-add is used, so every instruction set gives the same bits.

use fearless_simd::{Level, dispatch, f32x16, prelude::*, u32x16};
use rand::RngExt;

use crate::numeric::Key;

/// Paths in a block. Their state stays in the first-level cache.
pub const BLOCK: usize = 128;
const LANES: usize = 16;
const VECTORS: usize = BLOCK / LANES;
const BYTE_SUM_MEAN: f32 = 510.0;
/// The root of 4·(256² − 1)/12.
const BYTE_SUM_DEVIATION: f32 = 147.800_54;

/// X becomes `keep·X + push + spread·√(X(1 − X))·Z`, held in [0, 1].
#[derive(Debug, Clone, Copy)]
pub struct Coefficients {
    pub keep: f32,
    pub push: f32,
    pub spread: f32,
}

/// Runs of steps, each followed by a reading if its flag is set.
pub type Legs = [(Vec<Coefficients>, bool)];

/// Fills `readings` with [`BLOCK`] values for each reading. Z is the weighted sum of the streams.
pub fn run(level: Level, start: f32, legs: &Legs, streams: &[(Key, f32)], readings: &mut [f32]) {
    dispatch!(level, simd => run_with(simd, start, legs, streams, readings));
}

/// One xoshiro128+ generator in each lane.
#[derive(Clone, Copy)]
struct Generators<S: Simd>([u32x16<S>; 4]);

impl<S: Simd> Generators<S> {
    #[inline(always)]
    fn increments(&mut self) -> f32x16<S> {
        let [a, b, c, d] = &mut self.0;
        let bits = *a + *d;
        let shifted = *b << 9;
        *c ^= *a;
        *d ^= *b;
        *b ^= *c;
        *a ^= *d;
        *c ^= shifted;
        *d = (*d << 11) | (*d >> 21);
        let pairs = (bits & 0x00ff_00ff) + ((bits >> 8) & 0x00ff_00ff);
        // The sum fills the low bits of the float 2²³, which saves a conversion.
        let sum: f32x16<S> = (((pairs + (pairs << 16)) >> 16) | 0x4b00_0000).bitcast();
        sum - (8_388_608.0 + BYTE_SUM_MEAN)
    }
}

#[inline(always)]
fn run_with<S: Simd>(simd: S, start: f32, legs: &Legs, streams: &[(Key, f32)], readings: &mut [f32]) {
    let (zero, one) = (f32x16::splat(simd, 0.0), f32x16::splat(simd, 1.0));
    let mut generators = Vec::with_capacity(streams.len());
    for &(key, weight) in streams {
        let mut rng = key.rng();
        let mut block = [Generators([u32x16::splat(simd, 0); 4]); VECTORS];
        for word in block.iter_mut().flat_map(|generators| &mut generators.0) {
            *word = u32x16::from_slice(simd, &rng.random::<[u32; LANES]>());
        }
        generators.push((block, weight / BYTE_SUM_DEVIATION));
    }
    let Some(((own, own_weight), shared)) = generators.split_first_mut() else { return };
    let mut paths = [f32x16::splat(simd, start); VECTORS];
    let mut common = [zero; VECTORS];
    let mut readings = readings.chunks_exact_mut(BLOCK);
    for (steps, is_read) in legs {
        for step in steps {
            if !shared.is_empty() {
                common = [zero; VECTORS];
                for (block, weight) in shared.iter_mut() {
                    for (sum, generators) in common.iter_mut().zip(block) {
                        *sum += generators.increments() * (*weight / *own_weight);
                    }
                }
            }
            let spread = step.spread * *own_weight;
            for ((x, generators), common) in paths.iter_mut().zip(own.iter_mut()).zip(&common) {
                let noise = (generators.increments() + *common) * spread;
                *x = (*x * step.keep + step.push + (*x * (one - *x)).sqrt() * noise).max(zero).min(one);
            }
        }
        if *is_read && let Some(reading) = readings.next() {
            for (x, lanes) in paths.iter().zip(reading.chunks_exact_mut(LANES)) {
                x.store_slice(lanes);
            }
        }
    }
}
