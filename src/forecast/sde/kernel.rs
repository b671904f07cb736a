//! The SIMD kernel, which takes one block of paths through all steps and draws their random
//! numbers.
//!
//! Each increment is one random byte, centred and scaled. It has the first three moments of a
//! Gaussian, which is all that Euler–Maruyama needs for its weak order. No fused multiply-add is
//! used, so every instruction set gives the same bits.

use fearless_simd::{Level, dispatch, f32x16, prelude::*, u32x16};
use rand::RngExt;

use crate::base::numeric::Key;

/// Paths in a block. Their state stays in the first-level cache.
pub const BLOCK: usize = 128;
const LANES: usize = 16;
const VECTORS: usize = BLOCK / LANES;
/// The draws that one step of a block needs. The four bytes of a draw serve four vectors of paths.
const DRAWS: usize = VECTORS / 4;
const BYTE_MEAN: f32 = 127.5;
/// The standard deviation of a uniform byte: √((256² − 1)/12).
const BYTE_DEVIATION: f32 = 73.900_27;

/// One step takes X to `persistence·X + offset + volatility·√(X(1 − X))·Z`, clamped to [0, 1].
#[derive(Debug, Clone, Copy)]
pub struct Coefficients {
    pub persistence: f32,
    pub offset: f32,
    pub volatility: f32,
}

/// The steps that lead to one knot of the forecast.
#[derive(Debug, Clone)]
pub struct Leg {
    pub steps: Vec<Coefficients>,
    /// Whether the paths' values at the end are part of the output.
    pub is_recorded: bool,
}

/// Simulates one block from `start`, and writes [`BLOCK`] values to `output` for each recorded leg.
/// Z is the weighted sum of the random `streams`.
pub fn run(level: Level, start: f32, legs: &[Leg], streams: &[(Key, f32)], output: &mut [f32]) {
    dispatch!(level, simd => run_with(simd, start, legs, streams, output));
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

/// The given byte of each lane as a float, less the mean of a byte.
///
/// In the float 2¹⁵, the second-lowest byte of the mantissa counts whole units. Putting the random
/// byte there gives 2¹⁵ plus its value, without an integer conversion.
#[inline(always)]
fn increments<S: Simd>(bits: u32x16<S>, byte: usize) -> f32x16<S> {
    const BASE: f32 = 32_768.0;
    let aligned = match byte {
        0 => bits << 8,
        1 => bits,
        2 => bits >> 8,
        _ => bits >> 16,
    };
    let above_base: f32x16<S> = ((aligned & 0xff00) | BASE.to_bits()).bitcast();
    above_base - (BASE + BYTE_MEAN)
}

#[inline(always)]
fn run_with<S: Simd>(
    simd: S,
    start: f32,
    legs: &[Leg],
    streams: &[(Key, f32)],
    output: &mut [f32],
) {
    let zero = f32x16::splat(simd, 0.0);
    let one = f32x16::splat(simd, 1.0);
    let mut generators = Vec::with_capacity(streams.len());
    for &(key, weight) in streams {
        let mut rng = key.rng();
        let mut block = [Generators([u32x16::splat(simd, 0); 4]); DRAWS];
        for word in block.iter_mut().flat_map(|generators| &mut generators.0) {
            *word = u32x16::from_slice(simd, &rng.random::<[u32; LANES]>());
        }
        generators.push((block, weight / BYTE_DEVIATION));
    }
    // The first stream is the site's own, and the others are common factors. Their noise is summed
    // in units of the first one's weight, which saves a multiplication for a lone site.
    let Some(((site_stream, site_weight), factor_streams)) = generators.split_first_mut() else {
        return;
    };
    let mut paths = [f32x16::splat(simd, start); VECTORS];
    let mut output = output.chunks_exact_mut(BLOCK);
    for Leg { steps, is_recorded } in legs {
        for step in steps {
            let volatility = step.volatility * *site_weight;
            for (draw, paths) in paths.as_chunks_mut::<4>().0.iter_mut().enumerate() {
                let bits = site_stream[draw].draw();
                let mut noise = [
                    increments(bits, 0),
                    increments(bits, 1),
                    increments(bits, 2),
                    increments(bits, 3),
                ];
                for (block, weight) in factor_streams.iter_mut() {
                    let bits = block[draw].draw();
                    let weight = *weight / *site_weight;
                    for (byte, noise) in noise.iter_mut().enumerate() {
                        *noise += increments(bits, byte) * weight;
                    }
                }
                for (x, noise) in paths.iter_mut().zip(noise) {
                    let drifted = *x * step.persistence + step.offset;
                    let shock = (*x * (one - *x)).sqrt() * (noise * volatility);
                    *x = (drifted + shock).max(zero).min(one);
                }
            }
        }
        if *is_recorded && let Some(record) = output.next() {
            for (x, lanes) in paths.iter().zip(record.chunks_exact_mut(LANES)) {
                x.store_slice(lanes);
            }
        }
    }
}
