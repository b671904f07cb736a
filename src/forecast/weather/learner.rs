//! From features to output: the mean of boosted trees and small networks, which err in different
//! ways.
//!
//! The networks learn several quantiles, so they also tell how sure the weather lets one be.

use rand::{Rng, RngExt};
use rand_distr::weighted::WeightedAliasIndex;
use serde::{Deserialize, Serialize};

use super::range::Unseen;
use crate::base::numeric::{deviation, mean};
use crate::forecast::learning::boosting::{Boosting, Trees};
use crate::forecast::learning::network::{self, Batch, Hyperparameters, Network};

/// These were chosen on GEFCom2014's months before those that are scored; docs/accuracy.md names
/// them.
pub const BOOSTING: Boosting = Boosting {
    trees: 200,
    leaves: 24,
    rate: 0.08,
    huber: 0.08,
    row_share: 0.5,
    feature_share: 0.4,
};
const HIDDEN: [usize; 2] = [48, 24];
const REGIME: Hyperparameters = Hyperparameters {
    rate: 5e-3,
    decay: 0.5,
    dropout: 0.0,
};
const EPOCHS: usize = 10;

const ROUGH: Boosting = Boosting {
    trees: 25,
    leaves: 12,
    rate: 0.3,
    huber: 0.2,
    row_share: 0.3,
    ..BOOSTING
};
const LEVELS: [f32; 7] = [0.02, 0.1, 0.35, 0.5, 0.65, 0.9, 0.98];
const BATCH: usize = 64;
const FEWEST_STEPS: usize = 300;
/// A standardised input is held within this.
const FARTHEST: f32 = 5.0;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Effort {
    /// A few trees: enough to screen a meter by, or to stand in for a day.
    Rough,
    Full,
}

/// What is known of some periods.
pub struct Rows {
    /// Row after row, with NaN where a value is missing.
    pub inputs: Vec<f32>,
    /// Output is learned relative to these, which carries a solar site from one season to the next.
    pub envelopes: Vec<f32>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Learner {
    /// Each input's mean and deviation.
    scales: Vec<(f32, f32)>,
    trees: Trees,
    /// None after a rough fit.
    networks: Vec<Network>,
}

/// In shares of capacity.
#[derive(Debug, Clone, Copy, Default)]
pub struct Prediction {
    pub point: f64,
    /// How far from the network's middle its P2, P10, P90 and P98 lie, and then the trees.
    pub doubts: Option<[f64; 5]>,
    pub unseen: Option<Unseen>,
}

impl Learner {
    pub fn fit(
        Rows {
            mut inputs,
            envelopes,
        }: Rows,
        outputs: &[f32],
        effort: Effort,
        networks: usize,
        rng: &mut impl Rng,
    ) -> Self {
        let width = inputs.len() / outputs.len();
        let scales: Vec<(f32, f32)> = (0..width)
            .map(|input| scale(inputs[input..].iter().step_by(width)))
            .collect();
        standardise(&mut inputs, &scales);

        // An error counts by its envelope, so rows are drawn in proportion to that.
        let targets: Vec<f32> = outputs
            .iter()
            .zip(&envelopes)
            .map(|(output, envelope)| output / envelope)
            .collect();
        let usual = envelopes.iter().sum::<f32>() / envelopes.len() as f32;
        let weights: Vec<f32> = envelopes.iter().map(|envelope| envelope / usual).collect();
        let trees = if effort == Effort::Full {
            BOOSTING
        } else {
            ROUGH
        }
        .fit(&inputs, &targets, &weights, rng);
        let networks = (0..if effort == Effort::Full { networks } else { 0 })
            .map(|_| train(&inputs, &targets, &weights, rng));
        Self {
            scales,
            trees,
            networks: networks.collect(),
        }
    }

    pub fn predict(
        &self,
        Rows {
            mut inputs,
            envelopes,
        }: Rows,
    ) -> Vec<Prediction> {
        let width = self.scales.len();
        standardise(&mut inputs, &self.scales);
        let batch = Batch::from_column_slice(width, envelopes.len(), &inputs);
        let each = self
            .networks
            .iter()
            .map(|network| network.predict(&batch) / self.networks.len() as f32);
        let quantiles = each.reduce(|a, b| a + b);

        let mut predictions = Vec::new();
        for (place, (row, envelope)) in inputs.chunks(width).zip(envelopes).enumerate() {
            let share = |relative: f32| f64::from(relative * envelope).clamp(0.0, 1.0);
            let by_trees = share(self.trees.predict(row));
            predictions.push(match &quantiles {
                None => Prediction {
                    point: by_trees,
                    doubts: None,
                    unseen: None,
                },
                Some(quantiles) => {
                    let [p2, p10, p35, p50, p65, p90, p98] =
                        std::array::from_fn(|level| share(quantiles[(level, place)]));
                    let middle = (p35 + p50 + p65) / 3.0;
                    let doubts = [p2, p10, p90, p98, by_trees].map(|own| own - middle);
                    Prediction {
                        point: (by_trees + middle) / 2.0,
                        doubts: Some(doubts),
                        unseen: None,
                    }
                }
            });
        }
        predictions
    }

    pub fn is_sound(&self, width: usize) -> bool {
        self.scales.len() == width
            && width > 0
            && self.scales.iter().all(|(_, deviation)| *deviation > 0.0)
            && self.trees.is_sound(width)
            && self
                .networks
                .iter()
                .all(|network| network.has_shape(width, LEVELS.len()))
    }
}

fn scale<'a>(values: impl Iterator<Item = &'a f32>) -> (f32, f32) {
    let present: Vec<f64> = values
        .filter(|value| !value.is_nan())
        .map(|&value| value.into())
        .collect();
    if present.is_empty() {
        (0.0, 1.0)
    } else {
        (
            mean(present.iter().copied()) as f32,
            deviation(&present).max(1e-9) as f32,
        )
    }
}

/// A missing value becomes the mean.
fn standardise(inputs: &mut [f32], scales: &[(f32, f32)]) {
    for (value, (centre, deviation)) in inputs.iter_mut().zip(scales.iter().cycle()) {
        *value = if value.is_nan() {
            0.0
        } else {
            ((*value - centre) / deviation).clamp(-FARTHEST, FARTHEST)
        };
    }
}

/// Adam, with a rate that falls to zero.
fn train(inputs: &[f32], targets: &[f32], weights: &[f32], rng: &mut impl Rng) -> Network {
    let width = inputs.len() / targets.len();
    let mut learner = network::Learner::new(Network::new(
        &[width, HIDDEN[0], HIDDEN[1], LEVELS.len()],
        rng,
    ));
    let by_weight = WeightedAliasIndex::new(weights.to_vec()).expect("envelopes are positive");
    let steps = (EPOCHS * targets.len() / BATCH).max(FEWEST_STEPS);
    for step in 0..steps {
        let rows: [usize; BATCH] = std::array::from_fn(|_| rng.sample(&by_weight));
        let batch = Batch::from_vec(
            width,
            BATCH,
            rows.map(|row| &inputs[row * width..][..width]).concat(),
        );
        let outcomes = Batch::from_fn(LEVELS.len(), BATCH, |_, example| targets[rows[example]]);
        let rate = REGIME.rate * (1.0 - step as f32 / steps as f32);
        learner.step(
            batch,
            &outcomes,
            &LEVELS,
            Hyperparameters { rate, ..REGIME },
            rng,
        );
    }
    learner.network
}
