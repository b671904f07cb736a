//! The model from features to output: the mean of boosted trees and small neural networks, which
//! err in different ways.
//!
//! The networks learn several quantiles, so they also tell how uncertain each period's output is.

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
/// The widths of the networks' hidden layers.
const HIDDEN: [usize; 2] = [48, 24];
const TRAINING: Hyperparameters = Hyperparameters {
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
/// The quantile levels that the networks learn.
const LEVELS: [f32; 7] = [0.02, 0.1, 0.35, 0.5, 0.65, 0.9, 0.98];
const BATCH: usize = 64;
const FEWEST_STEPS: usize = 300;
/// Standardised inputs are clamped to this many standard deviations.
const MOST_DEVIATIONS: f32 = 5.0;

/// How much time a fit may take.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Effort {
    /// A few trees: enough to screen a meter by, or to stand in for a day.
    Rough,
    Full,
}

/// The learner's inputs for some periods.
pub struct Rows {
    /// A row-major matrix with a row for each period, and NaN where a value is missing.
    pub inputs: Vec<f32>,
    /// A scale for each period's output, which for solar follows the clear sky. Learning output
    /// relative to it carries a fit from one season to the next.
    pub envelopes: Vec<f32>,
}

/// Fitted trees and networks. The fields' names are keys of `model.json`.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Learner {
    /// Each input's mean and deviation.
    scales: Vec<(f32, f32)>,
    trees: Trees,
    /// Empty after a rough fit.
    networks: Vec<Network>,
}

/// One period's forecast, in shares of capacity.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct Prediction {
    pub point: f64,
    /// Uncertainty features: the networks' P2, P10, P90 and P98 and the trees' forecast, each less
    /// the networks' central forecast. A rough fit has none.
    pub uncertainty: Option<[f64; 5]>,
    /// Set if the period's weather lies outside what was learned from.
    pub unseen: Option<Unseen>,
}

impl Learner {
    pub fn fit(
        rows: Rows,
        outputs: &[f32],
        effort: Effort,
        networks: usize,
        rng: &mut impl Rng,
    ) -> Self {
        let Rows {
            mut inputs,
            envelopes,
        } = rows;
        let width = inputs.len() / outputs.len();
        let scales: Vec<(f32, f32)> = (0..width)
            .map(|input| scale(inputs[input..].iter().step_by(width)))
            .collect();
        standardise(&mut inputs, &scales);

        // An error in a target is multiplied by its envelope, so each row is weighted by that.
        let targets: Vec<f32> = outputs
            .iter()
            .zip(&envelopes)
            .map(|(output, envelope)| output / envelope)
            .collect();
        let mean_envelope = envelopes.iter().sum::<f32>() / envelopes.len() as f32;
        let weights: Vec<f32> = envelopes
            .iter()
            .map(|envelope| envelope / mean_envelope)
            .collect();
        let boosting = if effort == Effort::Full {
            BOOSTING
        } else {
            ROUGH
        };
        let trees = boosting.fit(&inputs, &targets, &weights, rng);
        let network_count = if effort == Effort::Full { networks } else { 0 };
        let networks = (0..network_count).map(|_| train(&inputs, &targets, &weights, rng));
        Self {
            scales,
            trees,
            networks: networks.collect(),
        }
    }

    pub fn predict(&self, rows: Rows) -> Vec<Prediction> {
        let Rows {
            mut inputs,
            envelopes,
        } = rows;
        let width = self.scales.len();
        standardise(&mut inputs, &self.scales);
        let batch = Batch::from_column_slice(width, envelopes.len(), &inputs);
        let contributions = self
            .networks
            .iter()
            .map(|network| network.predict(&batch) / self.networks.len() as f32);
        let quantiles = contributions.reduce(|a, b| a + b);

        let mut predictions = Vec::new();
        for (index, (row, envelope)) in inputs.chunks(width).zip(envelopes).enumerate() {
            let share = |relative: f32| f64::from(relative * envelope).clamp(0.0, 1.0);
            let by_trees = share(self.trees.predict(row));
            predictions.push(match &quantiles {
                None => Prediction {
                    point: by_trees,
                    uncertainty: None,
                    unseen: None,
                },
                Some(quantiles) => {
                    let [p2, p10, p35, p50, p65, p90, p98] =
                        std::array::from_fn(|level| share(quantiles[(level, index)]));
                    let middle = (p35 + p50 + p65) / 3.0;
                    let uncertainty = [p2, p10, p90, p98, by_trees].map(|value| value - middle);
                    Prediction {
                        point: (by_trees + middle) / 2.0,
                        uncertainty: Some(uncertainty),
                        unseen: None,
                    }
                }
            });
        }
        predictions
    }

    /// Whether a stored learner is consistent, and takes `width` inputs.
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

/// The mean and standard deviation of the values that are present.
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
            ((*value - centre) / deviation).clamp(-MOST_DEVIATIONS, MOST_DEVIATIONS)
        };
    }
}

/// Trains one network by Adam, with a learning rate that falls linearly to zero.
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
        let rate = TRAINING.rate * (1.0 - step as f32 / steps as f32);
        learner.step(
            batch,
            &outcomes,
            &LEVELS,
            Hyperparameters { rate, ..TRAINING },
            rng,
        );
    }
    learner.network
}
