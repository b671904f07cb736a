//! A few dense layers on nalgebra, trained by Adam on the pinball loss.
//! At this size that is several times quicker than a tensor library; docs/speed.md has the figure.
//!
//! Adam is from Kingma and Ba (2015).

use nalgebra::{DMatrix, DVector};
use rand::{Rng, RngExt};
use serde::{Deserialize, Serialize};

const MOMENTUM: f32 = 0.9;
const MEMORY: f32 = 0.99;
const LEAK: f32 = 0.05;

/// One example in each column.
pub type Batch = DMatrix<f32>;

#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(into = "StoredLayer", try_from = "StoredLayer")]
struct Layer {
    weights: DMatrix<f32>,
    biases: DVector<f32>,
}

#[derive(Serialize, Deserialize)]
struct StoredLayer {
    /// Input after input.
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
            .filter(|inputs| inputs * biases.len() == weights.len());
        let weights = DMatrix::from_vec(
            biases.len(),
            inputs.ok_or("a layer's weights do not fit its biases")?,
            weights,
        );
        Ok(Self {
            weights,
            biases: biases.into(),
        })
    }
}

/// Hidden layers are leaky rectifiers; the last is linear.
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
    /// `sizes` runs from the inputs to the outputs.
    pub fn new(sizes: &[usize], rng: &mut impl Rng) -> Self {
        let mut layer = |pair: &[usize]| {
            let reach = (1.5 / pair[0] as f32).sqrt();
            Layer {
                weights: DMatrix::from_fn(pair[1], pair[0], |_, _| rng.random_range(-reach..reach)),
                biases: DVector::zeros(pair[1]),
            }
        };
        Self {
            layers: sizes.windows(2).map(&mut layer).collect(),
        }
    }

    pub fn predict(&self, inputs: &Batch) -> Batch {
        let first = self.layers[0].apply(inputs, self.layers.len() > 1);
        self.layers
            .iter()
            .enumerate()
            .skip(1)
            .fold(first, |values, (index, layer)| {
                layer.apply(&values, index + 1 < self.layers.len())
            })
    }

    /// Whether a stored network leads from so many inputs to so many outputs.
    pub fn has_shape(&self, inputs: usize, outputs: usize) -> bool {
        let passed =
            |size, layer: &Layer| (layer.weights.ncols() == size).then_some(layer.weights.nrows());
        !self.layers.is_empty() && self.layers.iter().try_fold(inputs, passed) == Some(outputs)
    }

    fn parameters(&mut self) -> impl Iterator<Item = &mut [f32]> {
        self.layers
            .iter_mut()
            .flat_map(|layer| [layer.weights.as_mut_slice(), layer.biases.as_mut_slice()])
    }

    /// Moves a share of the way to another network of the same shape.
    pub fn blend(&mut self, other: &mut Self, share: f32) {
        for (own, other) in self.parameters().zip(other.parameters()) {
            own.iter_mut()
                .zip(other)
                .for_each(|(own, other)| *own += share * (*other - *own));
        }
    }

    /// The gradient of twice the mean pinball loss, in the network's own shape.
    fn gradient(
        &self,
        inputs: Batch,
        targets: &Batch,
        levels: &[f32],
        dropout: f32,
        rng: &mut impl Rng,
    ) -> Self {
        let mut values = vec![inputs];
        for (index, layer) in self.layers.iter().enumerate() {
            let is_hidden = index + 1 < self.layers.len();
            let mut outputs = layer.apply(&values[index], is_hidden);
            if is_hidden && dropout > 0.0 {
                let threshold = (dropout * 256.0) as u8;
                let (mut draws, boost) = (
                    vec![0; outputs.len()],
                    256.0 / (256.0 - f32::from(threshold)),
                );
                rng.fill_bytes(&mut draws);
                outputs
                    .as_mut_slice()
                    .iter_mut()
                    .zip(draws)
                    .for_each(|(output, draw)| {
                        *output *= if draw < threshold { 0.0 } else { boost }
                    });
            }
            values.push(outputs);
        }
        let boost = 256.0 / (256.0 - (dropout * 256.0).floor());
        let mut slopes = &values[self.layers.len()] - targets;
        for (error, level) in slopes.as_mut_slice().iter_mut().zip(levels.iter().cycle()) {
            *error = (error.signum() + (1.0 - 2.0 * level)) / targets.len() as f32;
        }
        let mut layers = Vec::new();
        for (index, layer) in self.layers.iter().enumerate().rev() {
            layers.push(Layer {
                weights: &slopes * values[index].transpose(),
                biases: slopes.column_sum(),
            });
            if index > 0 {
                slopes = (slopes.transpose() * &layer.weights).transpose();
                for (slope, &value) in slopes
                    .as_mut_slice()
                    .iter_mut()
                    .zip(values[index].as_slice())
                {
                    *slope *= if value > 0.0 {
                        boost
                    } else if value < 0.0 {
                        LEAK * boost
                    } else {
                        0.0
                    };
                }
            }
        }
        layers.reverse();
        Self { layers }
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Hyperparameters {
    pub rate: f32,
    /// Weights shrink by this times the rate at each step.
    pub decay: f32,
    pub dropout: f32,
}

/// A network with Adam's running moments.
#[derive(Debug, Clone)]
pub struct Learner {
    pub network: Network,
    means: Network,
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

    /// `levels` has the quantile that each output learns, or one for all. The median gives the absolute error.
    pub fn step(
        &mut self,
        inputs: Batch,
        targets: &Batch,
        levels: &[f32],
        regime: Hyperparameters,
        rng: &mut impl Rng,
    ) {
        let mut gradient = self
            .network
            .gradient(inputs, targets, levels, regime.dropout, rng);
        self.steps += 1;
        let rate = regime.rate * (1.0 - MEMORY.powi(self.steps)).sqrt()
            / (1.0 - MOMENTUM.powi(self.steps));
        let keep = 1.0 - regime.rate * regime.decay;
        let moments = self.means.parameters().zip(self.squares.parameters());
        for ((values, slopes), (means, squares)) in self
            .network
            .parameters()
            .zip(gradient.parameters())
            .zip(moments)
        {
            for ((value, slope), (mean, square)) in values
                .iter_mut()
                .zip(slopes)
                .zip(means.iter_mut().zip(squares))
            {
                // The small constants keep idle moments from becoming slow subnormal numbers.
                *mean = MOMENTUM * *mean + (1.0 - MOMENTUM) * *slope + 1e-20;
                *square = MEMORY * *square + (1.0 - MEMORY) * *slope * *slope + 1e-18;
                *value = keep * *value - rate * *mean / square.sqrt();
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
        let mut rng = Key::new(1).rng();
        let mut network = Network::new(&[3, 5, 4, 2], &mut rng);
        let inputs = Batch::from_fn(3, 6, |_, _| rng.random_range(-1.0..1.0));
        let targets = Batch::repeat(2, 6, 3.0);
        let gradient = network.gradient(inputs.clone(), &targets, &[0.5], 0.0, &mut rng);
        for layer in 0..3 {
            let mut loss_at = |by: f32| {
                network.layers[layer].weights[(1, 2)] += by;
                (network.predict(&inputs) - &targets).abs().mean()
            };
            let slope = (loss_at(5e-3) - loss_at(-1e-2)) / 1e-2;
            loss_at(5e-3);
            assert!(
                (slope - gradient.layers[layer].weights[(1, 2)]).abs() < 2e-4,
                "layer {layer}"
            );
        }
    }
}
