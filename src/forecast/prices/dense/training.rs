//! Training a dense network: early stopping, and fine-tuning as new days come in.

use rand::RngExt;
use rand::seq::SliceRandom;
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::base::numeric::Key;
use crate::forecast::learning::network::{Batch, Hyperparameters, Learner, Network};

const BATCH: usize = 64;
/// Training steps between evaluations on the held-out examples.
const ROUND_STEPS: usize = 40;
/// Training stops after this many evaluations without a gain.
const PATIENCE: usize = 5;
const MAX_ROUNDS: usize = 50;
/// How far the averaged weights move toward the current ones, every [`AVERAGING_STEPS`] steps.
const AVERAGING_RATE: f32 = 0.08;
const AVERAGING_STEPS: usize = 4;
/// One example in this many is held out for early stopping.
const HOLD_OUT_ONE_IN: usize = 7;

/// Examples in order of time.
#[derive(Debug, Clone, Default)]
pub struct Examples {
    pub inputs: Vec<Vec<f32>>,
    pub targets: Vec<Vec<f32>>,
}

impl Examples {
    fn batch(&self, chosen: &[usize]) -> (Batch, Batch) {
        let gather = |all: &[Vec<f32>]| {
            let columns: Vec<&[f32]> = chosen.iter().map(|&example| &all[example][..]).collect();
            Batch::from_vec(all[0].len(), chosen.len(), columns.concat())
        };
        (gather(&self.inputs), gather(&self.targets))
    }
}

/// A trained network. It forecasts with a running average of its weights, which is steadier than
/// their last value.
#[derive(Debug, Clone)]
pub struct Trained {
    learner: Learner,
    average: Network,
    regime: Hyperparameters,
    rng: Xoshiro256PlusPlus,
    pub held_out_error: f32,
}

impl Trained {
    /// Trains with early stopping. Networks with the same `split` hold out the same examples, so
    /// their errors are comparable.
    pub fn new(
        examples: &Examples,
        hidden: &[usize],
        regime: Hyperparameters,
        split: Key,
        key: Key,
    ) -> Self {
        let mut shuffled: Vec<usize> = (0..examples.inputs.len()).collect();
        shuffled.shuffle(&mut split.rng());
        let (held_out, training) = shuffled.split_at(shuffled.len().div_ceil(HOLD_OUT_ONE_IN));
        let (inputs, targets) = examples.batch(held_out);
        let mut rng = key.rng();
        let layer_sizes = [&[inputs.nrows()], hidden, &[targets.nrows()]].concat();
        let network = Network::new(&layer_sizes, &mut rng);
        let mut current = Self {
            learner: Learner::new(network.clone()),
            average: network,
            regime,
            rng,
            held_out_error: f32::MAX,
        };
        let mut best = current.clone();
        let mut rounds_without_gain = 0;
        for _ in 0..MAX_ROUNDS {
            current.train(examples, ROUND_STEPS, 1.0, |rng| {
                training[rng.random_range(0..training.len())]
            });
            current.held_out_error = (current.average.predict(&inputs) - &targets).abs().mean();
            rounds_without_gain += 1;
            if current.held_out_error < best.held_out_error {
                best = current.clone();
                rounds_without_gain = 0;
            } else if rounds_without_gain == PATIENCE {
                break;
            }
        }
        best
    }

    /// Takes gradient steps on batches of the examples whose indices `draw` picks.
    fn train(
        &mut self,
        examples: &Examples,
        steps: usize,
        rate_factor: f32,
        draw: impl Fn(&mut Xoshiro256PlusPlus) -> usize,
    ) {
        let regime = Hyperparameters {
            rate: self.regime.rate * rate_factor,
            ..self.regime
        };
        for step in 0..steps {
            let (inputs, targets) = examples.batch(&[(); BATCH].map(|()| draw(&mut self.rng)));
            self.learner
                .step(inputs, &targets, &[0.5], regime, &mut self.rng);
            if (step + 1) % AVERAGING_STEPS == 0 {
                self.average
                    .blend(&mut self.learner.network, AVERAGING_RATE);
            }
        }
    }

    /// Trains further at half the learning rate, on all examples, drawing recent ones more often.
    pub fn fine_tune(&mut self, examples: &Examples, steps: usize) {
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
