//! Ensembles of paths by Euler–Maruyama.
//!
//! This is the simplified weak Euler scheme of Kloeden and Platen (1992), with the drift solved exactly.

use fearless_simd::Level;
use rayon::prelude::*;

use super::kernel::{self, BLOCK, Coefficients, Leg};
use super::{Centre, Diffusion, StepMinutes};
use crate::base::numeric::Key;
use crate::base::units::Hours;

/// An unknown start is drawn by running for so many of the diffusion's own time scales, over which the
/// variance settles to within 1%.
const SETTLING_TIME: f64 = 2.56;

/// A diffusion, and the step in which to simulate it.
#[derive(Debug, Clone, Copy)]
pub struct Stepped {
    pub diffusion: Diffusion,
    pub step: StepMinutes,
}

/// Every step's coefficients, computed once for all paths. Schemes over the same knots have the
/// same steps, so that shared noise meets them at the same times.
#[derive(Debug, Clone)]
pub struct EulerScheme {
    pub(super) start: f64,
    pub(super) legs: Vec<Leg>,
}

impl EulerScheme {
    /// Paths begin at the first knot, from `start` or else from the stationary law, and are read at
    /// every knot from `first_read` on. Steps take a minute.
    pub fn new(
        diffusion: &Diffusion,
        centre: &Centre,
        start: Option<f64>,
        first_read: usize,
    ) -> Self {
        Self::with_steps(
            &Stepped {
                diffusion: *diffusion,
                step: StepMinutes::default(),
            },
            centre,
            start,
            first_read,
        )
    }

    pub fn with_steps(
        stepped: &Stepped,
        centre: &Centre,
        start: Option<f64>,
        first_read: usize,
    ) -> Self {
        let (diffusion, step) = (&stepped.diffusion, stepped.step);
        let (first, count) = (centre.knots()[0], step.settling_count());
        let settling = match start {
            Some(_) => vec![
                Coefficients {
                    keep: 1.0,
                    push: 0.0,
                    spread: 0.0
                };
                count
            ],
            None => {
                let hours =
                    SETTLING_TIME / count as f64 / (diffusion.speed(first, 0.0) + diffusion.c);
                euler_steps(diffusion, hours, &vec![first; count + 1])
            }
        };
        let mut legs = vec![Leg {
            steps: settling,
            is_read: first_read == 0,
        }];
        for knot in 1..centre.knots().len() {
            let step = if knot < first_read {
                step.of_lead_in()
            } else {
                step
            };
            let steps = step.count_in(Hours(centre.spacing));
            let curve: Vec<f64> = centre.between(knot - 1, steps).collect();
            legs.push(Leg {
                steps: euler_steps(diffusion, centre.spacing / steps as f64, &curve),
                is_read: knot >= first_read,
            });
        }
        Self {
            start: start.unwrap_or(first),
            legs,
        }
    }

    /// Stops after so many readings.
    pub fn until(mut self, readings: usize) -> Self {
        let lead_in = self.legs.iter().take_while(|leg| !leg.is_read).count();
        self.legs.truncate(lead_in + readings);
        self
    }

    pub fn simulate(&self, paths: usize, noise: &Noise) -> Paths {
        self.simulate_at(Level::new(), paths, noise)
    }

    pub(super) fn simulate_at(&self, level: Level, count: usize, noise: &Noise) -> Paths {
        let readings = self.legs.iter().filter(|leg| leg.is_read).count();
        let block = |index: usize| {
            let streams: Vec<(Key, f32)> = noise
                .0
                .iter()
                .map(|&(key, weight)| (key.with(index as u64), weight as f32))
                .collect();
            let mut values = vec![0.0; readings * BLOCK];
            kernel::run(level, self.start as f32, &self.legs, &streams, &mut values);
            values
        };
        Paths {
            blocks: (0..count.div_ceil(BLOCK))
                .into_par_iter()
                .map(block)
                .collect(),
            count,
        }
    }
}

/// Steps of `hours` each, along the points of a curve.
fn euler_steps(diffusion: &Diffusion, hours: f64, curve: &[f64]) -> Vec<Coefficients> {
    let stepper = diffusion.stepper(hours);
    (curve.windows(2).map(|pair| stepper.step(pair[0], pair[1])))
        .map(|step| Coefficients {
            keep: step.keep as f32,
            push: step.push as f32,
            spread: stepper.noise(step).sqrt() as f32,
        })
        .collect()
}

/// Random streams and their weights, whose squares add up to 1.
#[derive(Debug, Clone)]
pub struct Noise(Vec<(Key, f64)>);

impl Noise {
    /// A stream of its own, mixed with the streams under `common` by `loadings`.
    pub fn new(own: Key, common: Key, loadings: &[f64]) -> Self {
        let rest = (1.0
            - loadings
                .iter()
                .map(|loading| loading * loading)
                .sum::<f64>())
        .max(1e-4)
        .sqrt();
        let shared = loadings
            .iter()
            .zip(0..)
            .map(|(&loading, factor)| (common.with(factor), loading));
        Self(std::iter::once((own, rest)).chain(shared).collect())
    }
}

/// Only the readings of an ensemble, block by block.
#[derive(Debug, Clone, PartialEq)]
pub struct Paths {
    blocks: Vec<Vec<f32>>,
    count: usize,
}

impl Paths {
    /// Mixes each path with its own running mean about one half, which takes a share `first` of the
    /// first reading. The results are lifted so that none is negative, and serve only for their order.
    pub fn filter(&mut self, first: f32, keep: f32, mix: f32) {
        self.blocks.par_iter_mut().for_each(|block| {
            let (mut running, mut weight) = ([0.5_f32; BLOCK], first);
            for reading in block.as_chunks_mut::<BLOCK>().0 {
                for (value, running) in reading.iter_mut().zip(&mut running) {
                    *running += weight * (*value - *running);
                    *value += 1.0 + mix * (*running - *value);
                }
                weight = 1.0 - keep;
            }
        });
    }

    /// Every path's value at one reading.
    pub fn at(&self, reading: usize) -> Vec<f32> {
        let mut members = Vec::with_capacity(self.blocks.len() * BLOCK);
        for block in &self.blocks {
            members.extend_from_slice(&block[reading * BLOCK..][..BLOCK]);
        }
        members.truncate(self.count);
        members
    }
}
