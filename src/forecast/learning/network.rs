//! Small dense neural networks on nalgebra, trained on the pinball loss.
//!
//! At this size that is several times quicker than a tensor library; docs/speed.md has the figure.

use nalgebra::{DMatrix, DVector};
use rand::{Rng, RngExt};
use serde::{Deserialize, Serialize};

/// Adam's decay rates for the moving averages of the gradient and of its square.
const BETA_1: f32 = 0.9;
const BETA_2: f32 = 0.99;
/// The slope of the leaky ReLU below zero.
const LEAK: f32 = 0.05;

/// A matrix with one example in each column.
pub type Batch = DMatrix<f32>;

#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(into = "StoredLayer", try_from = "StoredLayer")]
struct Layer {
    weights: DMatrix<f32>,
    biases: DVector<f32>,
}

/// A layer as `model.json` holds it.
#[derive(Serialize, Deserialize)]
struct StoredLayer {
    /// In column-major order, with a column for each input.
    weights: Vec<f32>,
    biases: Vec<f32>,
}

impl From<Layer> for StoredLayer {
    fn from(layer: Layer) -> Self {
        Self {
            weights: layer.weights.data.into(),
            biases: layer.biases.data.into(),
        }
    }
}

impl TryFrom<StoredLayer> for Layer {
    type Error = &'static str;

    fn try_from(StoredLayer { weights, biases }: StoredLayer) -> Result<Self, Self::Error> {
        let inputs = weights
            .len()
            .checked_div(biases.len())
            .filter(|inputs| inputs * biases.len() == weights.len())
            .ok_or("a layer's weights do not fit its biases")?;
        let weights = DMatrix::from_vec(biases.len(), inputs, weights);
        Ok(Self {
            weights,
            biases: biases.into(),
        })
    }
}

/// A multilayer perceptron. The hidden layers have leaky ReLUs, and the last layer is linear.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Network {
    layers: Vec<Layer>,
}

impl Layer {
    fn apply(&self, inputs: &Batch, is_hidden: bool) -> Batch {
        let mut outputs = &self.weights * inputs;
        for example in outputs.as_mut_slice().chunks_exact_mut(self.biases.len()) {
            for (output, bias) in example.iter_mut().zip(self.biases.as_slice()) {
                let sum = *output + bias;
                *output = if is_hidden && sum < 0.0 {
                    LEAK * sum
                } else {
                    sum
                };
            }
        }
        outputs
    }
}

impl Network {
    /// A network with random weights. `sizes` has each layer's width, from the inputs to the
    /// outputs.
    pub fn new(sizes: &[usize], rng: &mut impl Rng) -> Self {
        let mut layer = |pair: &[usize]| {
            let bound = (1.5 / pair[0] as f32).sqrt();
            Layer {
                weights: DMatrix::from_fn(pair[1], pair[0], |_, _| rng.random_range(-bound..bound)),
                biases: DVector::zeros(pair[1]),
            }
        };
        Self {
            layers: sizes.windows(2).map(&mut layer).collect(),
        }
    }

    pub fn predict(&self, inputs: &Batch) -> Batch {
        let mut values = self.layers[0].apply(inputs, self.is_hidden(0));
        for (index, layer) in self.layers.iter().enumerate().skip(1) {
            values = layer.apply(&values, self.is_hidden(index));
        }
        values
    }

    fn is_hidden(&self, layer: usize) -> bool {
        layer + 1 < self.layers.len()
    }

    /// Whether a stored network's layers fit together, and have these numbers of inputs and
    /// outputs.
    pub fn has_shape(&self, inputs: usize, outputs: usize) -> bool {
        let output_size =
            |size, layer: &Layer| (layer.weights.ncols() == size).then_some(layer.weights.nrows());
        !self.layers.is_empty() && self.layers.iter().try_fold(inputs, output_size) == Some(outputs)
    }

    fn parameters(&mut self) -> impl Iterator<Item = &mut [f32]> {
        self.layers
            .iter_mut()
            .flat_map(|layer| [layer.weights.as_mut_slice(), layer.biases.as_mut_slice()])
    }

    /// Moves each parameter a share of the way to that of another network of the same shape.
    pub fn blend(&mut self, other: &mut Self, share: f32) {
        for (values, targets) in self.parameters().zip(other.parameters()) {
            for (value, target) in values.iter_mut().zip(targets) {
                *value += share * (*target - *value);
            }
        }
    }

    /// The forward pass of training. Returns the inputs, followed by each layer's outputs.
    fn activations(&self, inputs: Batch, dropout: f32, rng: &mut impl Rng) -> Vec<Batch> {
        let mut activations = vec![inputs];
        for (index, layer) in self.layers.iter().enumerate() {
            let mut outputs = layer.apply(&activations[index], self.is_hidden(index));
            if self.is_hidden(index) && dropout > 0.0 {
                Dropout::new(dropout).apply(outputs.as_mut_slice(), rng);
            }
            activations.push(outputs);
        }
        activations
    }

    /// The gradient of twice the mean pinball loss by backpropagation, in the shape of a network.
    fn gradient(
        &self,
        inputs: Batch,
        targets: &Batch,
        levels: &[f32],
        dropout: f32,
        rng: &mut impl Rng,
    ) -> Self {
        let activations = self.activations(inputs, dropout, rng);
        let dropout_scale = Dropout::new(dropout).scale;

        // The loss's derivatives by the current layer's outputs, from the last layer backward.
        let mut slopes = &activations[self.layers.len()] - targets;
        for (error, level) in slopes.as_mut_slice().iter_mut().zip(levels.iter().cycle()) {
            *error = (error.signum() + (1.0 - 2.0 * level)) / targets.len() as f32;
        }
        let mut layers = Vec::new();
        for (index, layer) in self.layers.iter().enumerate().rev() {
            layers.push(Layer {
                weights: &slopes * activations[index].transpose(),
                biases: slopes.column_sum(),
            });
            if index > 0 {
                slopes = (slopes.transpose() * &layer.weights).transpose();
                let layer_inputs = activations[index].as_slice();
                for (slope, &activation) in slopes.as_mut_slice().iter_mut().zip(layer_inputs) {
                    *slope *= activation_slope(activation, dropout_scale);
                }
            }
        }
        layers.reverse();
        Self { layers }
    }
}

/// The derivative of a leaky ReLU followed by dropout. An activation of zero was dropped.
fn activation_slope(activation: f32, dropout_scale: f32) -> f32 {
    if activation > 0.0 {
        dropout_scale
    } else if activation < 0.0 {
        LEAK * dropout_scale
    } else {
        0.0
    }
}

/// Inverted dropout, decided by one random byte for each activation.
struct Dropout {
    /// An activation is dropped if its byte is below this.
    threshold: u8,
    /// The others are multiplied by this, which preserves the mean.
    scale: f32,
}

impl Dropout {
    fn new(probability: f32) -> Self {
        let threshold = (probability * 256.0) as u8;
        Self {
            threshold,
            scale: 256.0 / (256.0 - f32::from(threshold)),
        }
    }

    fn apply(&self, activations: &mut [f32], rng: &mut impl Rng) {
        let mut draws = vec![0; activations.len()];
        rng.fill_bytes(&mut draws);
        for (activation, draw) in activations.iter_mut().zip(draws) {
            *activation *= if draw < self.threshold {
                0.0
            } else {
                self.scale
            };
        }
    }
}

/// The settings of one training step.
#[derive(Debug, Clone, Copy)]
pub struct Hyperparameters {
    /// The learning rate.
    pub rate: f32,
    /// Weight decay: at each step, weights shrink by this times the learning rate.
    pub decay: f32,
    /// The probability that a hidden activation is dropped, which must be below 1.
    pub dropout: f32,
}

/// Trains a network by Adam (Kingma and Ba 2015), with decoupled weight decay.
#[derive(Debug, Clone)]
pub struct Learner {
    pub network: Network,
    /// The moving average of the gradient.
    means: Network,
    /// The moving average of the squared gradient.
    squares: Network,
    steps: i32,
}

impl Learner {
    pub fn new(network: Network) -> Self {
        let mut zeros = network.clone();
        zeros.parameters().for_each(|values| values.fill(0.0));
        Self {
            network,
            means: zeros.clone(),
            squares: zeros,
            steps: 0,
        }
    }

    /// Takes one step on a batch. `levels` has the quantile that each output learns, or one level
    /// for all of them. A level of 0.5 minimises the MAE.
    pub fn step(
        &mut self,
        inputs: Batch,
        targets: &Batch,
        levels: &[f32],
        settings: Hyperparameters,
        rng: &mut impl Rng,
    ) {
        let mut gradient = self
            .network
            .gradient(inputs, targets, levels, settings.dropout, rng);
        self.steps += 1;
        let rate = settings.rate * (1.0 - BETA_2.powi(self.steps)).sqrt()
            / (1.0 - BETA_1.powi(self.steps));
        let shrinkage = 1.0 - settings.rate * settings.decay;
        let parameters = self.network.parameters().zip(gradient.parameters());
        let moments = self.means.parameters().zip(self.squares.parameters());
        for ((values, slopes), (means, squares)) in parameters.zip(moments) {
            for ((value, slope), (mean, square)) in values
                .iter_mut()
                .zip(slopes)
                .zip(means.iter_mut().zip(squares))
            {
                // The small constants keep idle moments from becoming slow subnormal numbers.
                *mean = BETA_1 * *mean + (1.0 - BETA_1) * *slope + 1e-20;
                *square = BETA_2 * *square + (1.0 - BETA_2) * *slope * *slope + 1e-18;
                *value = shrinkage * *value - rate * *mean / square.sqrt();
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::numeric::Key;

    #[test]
    fn the_gradient_matches_finite_differences() {
        const STEP: f32 = 5e-3;
        for seed in 1..=5 {
            let mut rng = Key::new(seed).rng();
            let network = Network::new(&[3, 5, 4, 2], &mut rng);
            let inputs = Batch::from_fn(3, 6, |_, _| rng.random_range(-1.0..1.0));
            let targets = Batch::repeat(2, 6, 3.0);
            let gradient = network.gradient(inputs.clone(), &targets, &[0.5], 0.0, &mut rng);
            for layer in 0..3 {
                let loss_at = |change: f32| {
                    let mut changed = network.clone();
                    changed.layers[layer].weights[(1, 2)] += change;
                    (changed.predict(&inputs) - &targets).abs().mean()
                };
                let slope = (loss_at(STEP) - loss_at(-STEP)) / (2.0 * STEP);
                let error = slope - gradient.layers[layer].weights[(1, 2)];
                assert!(error.abs() < 2e-4, "seed {seed}, layer {layer}: {error}");
            }
        }
    }
}
