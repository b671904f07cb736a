//! Simulates ensembles of a diffusion's paths.

use fearless_simd::Level;
use rayon::prelude::*;

use super::diffusion::Step;
use super::kernel::{self, BLOCK, Coefficients, Leg};
use super::{Centre, Diffusion, StepMinutes};
use crate::base::numeric::Key;
use crate::base::units::Hours;

/// The length of the burn-in that draws an unknown start, in the diffusion's time constants. Over
/// this time the variance comes within 1% of the stationary one.
const BURN_IN_TIME: f64 = 2.56;

const IDLE_STEP: Coefficients = Coefficients {
    persistence: 1.0,
    offset: 0.0,
    volatility: 0.0,
};

/// A diffusion, and the step in which to simulate it.
#[derive(Debug, Clone, Copy)]
pub struct SteppedDiffusion {
    pub diffusion: Diffusion,
    pub step: StepMinutes,
}

impl SteppedDiffusion {
    /// Steps around a constant forecast, after which paths have the stationary distribution.
    fn burn_in(&self, forecast: f64) -> Vec<Coefficients> {
        let count = self.step.burn_in_steps();
        let rate = self.diffusion.speed(forecast, 0.0) + self.diffusion.c;
        let hours = BURN_IN_TIME / count as f64 / rate;
        euler_steps(&self.diffusion, hours, &vec![forecast; count + 1])
    }
}

/// The simplified weak Euler–Maruyama scheme of Kloeden and Platen (1992), with the drift solved
/// exactly.
///
/// It holds every step's coefficients, computed once for all paths. Schemes over the same knots
/// have the same steps, so that sites with common noise receive it at the same times.
#[derive(Debug, Clone)]
pub struct EulerScheme {
    pub(super) start: f64,
    pub(super) legs: Vec<Leg>,
}

impl EulerScheme {
    /// As [`Self::with_steps`], with steps of one minute.
    pub fn new(
        diffusion: &Diffusion,
        centre: &Centre,
        start: Option<f64>,
        first_recorded: usize,
    ) -> Self {
        let stepped = SteppedDiffusion {
            diffusion: *diffusion,
            step: StepMinutes::default(),
        };
        Self::with_steps(&stepped, centre, start, first_recorded)
    }

    /// Paths begin at the first knot, from `start` or else from the stationary distribution. They
    /// are recorded at every knot from `first_recorded` on.
    pub fn with_steps(
        stepped: &SteppedDiffusion,
        centre: &Centre,
        start: Option<f64>,
        first_recorded: usize,
    ) -> Self {
        let first_forecast = centre.knots()[0];
        let burn_in = match start {
            // Idle steps use up as many random numbers, which keeps sites' common noise aligned.
            Some(_) => vec![IDLE_STEP; stepped.step.burn_in_steps()],
            None => stepped.burn_in(first_forecast),
        };
        let mut legs = vec![Leg {
            steps: burn_in,
            is_recorded: first_recorded == 0,
        }];
        for knot in 1..centre.knots().len() {
            let is_recorded = knot >= first_recorded;
            let step = if is_recorded {
                stepped.step
            } else {
                stepped.step.of_lead_in()
            };
            let count = step.count_in(Hours(centre.spacing));
            let curve: Vec<f64> = centre.between(knot - 1, count).collect();
            let steps = euler_steps(&stepped.diffusion, centre.spacing / count as f64, &curve);
            legs.push(Leg { steps, is_recorded });
        }
        Self {
            start: start.unwrap_or(first_forecast),
            legs,
        }
    }

    /// Cuts the scheme short after this many recorded periods.
    pub fn until(mut self, periods: usize) -> Self {
        let lead_in = self.legs.iter().take_while(|leg| !leg.is_recorded).count();
        self.legs.truncate(lead_in + periods);
        self
    }

    pub fn simulate(&self, paths: usize, noise: &Noise) -> Paths {
        self.simulate_at(Level::new(), paths, noise)
    }

    /// Simulates with the given instruction set. Each block of paths has its own random streams, so
    /// the number of threads cannot change the result.
    pub(super) fn simulate_at(&self, level: Level, count: usize, noise: &Noise) -> Paths {
        let periods = self.legs.iter().filter(|leg| leg.is_recorded).count();
        let block = |index: usize| {
            let streams: Vec<(Key, f32)> = noise
                .0
                .iter()
                .map(|&(key, weight)| (key.with(index as u64), weight as f32))
                .collect();
            let mut values = vec![0.0; periods * BLOCK];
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
    let coefficients = |step: Step| Coefficients {
        persistence: step.persistence as f32,
        offset: step.offset as f32,
        volatility: stepper.noise(step).sqrt() as f32,
    };
    stepper.steps(curve).into_iter().map(coefficients).collect()
}

/// Random streams and their weights, whose squares add up to 1.
#[derive(Debug, Clone)]
pub struct Noise(Vec<(Key, f64)>);

impl Noise {
    /// Mixes a site's own stream with one common stream for each of its factor `loadings`.
    pub fn new(site: Key, common: Key, loadings: &[f64]) -> Self {
        let common_variance: f64 = loadings.iter().map(|loading| loading * loading).sum();
        let site_weight = (1.0 - common_variance).max(1e-4).sqrt();
        let mut streams = vec![(site, site_weight)];
        for (factor, &loading) in loadings.iter().enumerate() {
            streams.push((common.with(factor as u64), loading));
        }
        Self(streams)
    }
}

/// The simulated paths' values in the recorded periods.
#[derive(Debug, Clone, PartialEq)]
pub struct Paths {
    /// For each block of paths, [`BLOCK`] values per period.
    blocks: Vec<Vec<f32>>,
    count: usize,
}

impl Paths {
    /// Mixes each path with its exponential moving average, which has the weight `mix`.
    ///
    /// The average starts at one half. It gives `first_weight` to the first period, and from then
    /// on keeps a share `retention` of itself. Only the results' order is of use, since 1 is added
    /// to them so that none is negative.
    pub fn filter(&mut self, first_weight: f32, retention: f32, mix: f32) {
        self.blocks.par_iter_mut().for_each(|block| {
            let mut average = [0.5_f32; BLOCK];
            let mut weight = first_weight;
            for period in block.as_chunks_mut::<BLOCK>().0 {
                for (value, average) in period.iter_mut().zip(&mut average) {
                    *average += weight * (*value - *average);
                    *value += 1.0 + mix * (*average - *value);
                }
                weight = 1.0 - retention;
            }
        });
    }

    /// Every path's value in one recorded period.
    pub fn at(&self, period: usize) -> Vec<f32> {
        let mut members = Vec::with_capacity(self.blocks.len() * BLOCK);
        for block in &self.blocks {
            members.extend_from_slice(&block[period * BLOCK..][..BLOCK]);
        }
        members.truncate(self.count);
        members
    }
}
