//! Training a dense network: early stopping, and carrying on as new days come in.

use rand::RngExt;
use rand::seq::SliceRandom;
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::base::numeric::Key;
use crate::forecast::learning::network::{Batch, Hyperparameters, Learner, Network};

const BATCH: usize = 64;
/// Steps between looks at the held-out examples, and how many looks may bring no gain.
const ROUND_STEPS: usize = 40;
const PATIENCE: usize = 5;
const MOST_ROUNDS: usize = 50;
/// How far the average moves toward the weights, every fourth step.
const BLEND: f32 = 0.08;
/// One example in so many is held out.
const HOLD_OUT: usize = 7;

/// Examples in order of time.
#[derive(Debug, Clone, Default)]
pub struct Examples {
    pub inputs: Vec<Vec<f32>>,
    pub targets: Vec<Vec<f32>>,
}

impl Examples {
    fn batch(&self, chosen: &[usize]) -> (Batch, Batch) {
        let gather = |all: &[Vec<f32>]| {
            Batch::from_vec(
                all[0].len(),
                chosen.len(),
                chosen
                    .iter()
                    .map(|&example| &all[example][..])
                    .collect::<Vec<_>>()
                    .concat(),
            )
        };
        (gather(&self.inputs), gather(&self.targets))
    }
}

/// Forecasts come from a running average of the weights, which is steadier than their last value.
#[derive(Debug, Clone)]
pub struct Trained {
    learner: Learner,
    average: Network,
    regime: Hyperparameters,
    rng: Xoshiro256PlusPlus,
    pub held_out_error: f32,
}

impl Trained {
    /// Networks trained with the same `split` hold out the same examples, so their errors compare.
    pub fn new(
        examples: &Examples,
        hidden: &[usize],
        regime: Hyperparameters,
        split: Key,
        key: Key,
    ) -> Self {
        let mut shuffled: Vec<usize> = (0..examples.inputs.len()).collect();
        shuffled.shuffle(&mut split.rng());
        let (held, kept) = shuffled.split_at(shuffled.len().div_ceil(HOLD_OUT));
        let (inputs, targets) = examples.batch(held);
        let mut rng = key.rng();
        let network = Network::new(
            &[&[inputs.nrows()], hidden, &[targets.nrows()]].concat(),
            &mut rng,
        );
        let mut now = Self {
            learner: Learner::new(network.clone()),
            average: network,
            regime,
            rng,
            held_out_error: f32::MAX,
        };
        let (mut best, mut misses) = (now.clone(), 0);
        for _ in 0..MOST_ROUNDS {
            now.train(examples, ROUND_STEPS, 1.0, |rng| {
                kept[rng.random_range(0..kept.len())]
            });
            now.held_out_error = (now.average.predict(&inputs) - &targets).abs().mean();
            misses += 1;
            if now.held_out_error < best.held_out_error {
                (best, misses) = (now.clone(), 0);
            } else if misses == PATIENCE {
                break;
            }
        }
        best
    }

    fn train(
        &mut self,
        examples: &Examples,
        steps: usize,
        rate: f32,
        draw: impl Fn(&mut Xoshiro256PlusPlus) -> usize,
    ) {
        let regime = Hyperparameters {
            rate: self.regime.rate * rate,
            ..self.regime
        };
        for step in 0..steps {
            let (inputs, targets) = examples.batch(&[(); BATCH].map(|()| draw(&mut self.rng)));
            self.learner
                .step(inputs, &targets, &[0.5], regime, &mut self.rng);
            if step % 4 == 3 {
                self.average.blend(&mut self.learner.network, BLEND);
            }
        }
    }

    /// Trains on gently from where it stands, on all examples and most on the latest.
    pub fn carry_on(&mut self, examples: &Examples, steps: usize) {
        let count = examples.inputs.len();
        self.train(examples, steps, 0.5, |rng| {
            count - 1 - (rng.random::<f64>().powi(2) * count as f64) as usize
        });
    }

    pub fn predict(&self, inputs: Vec<f32>) -> Vec<f32> {
        self.average
            .predict(&Batch::from_vec(inputs.len(), 1, inputs))
            .data
            .into()
    }
}
