//! The boosting loop, in which each tree is fitted to the residuals of those before it.

use rand::seq::SliceRandom;
use rand::{Rng, RngExt};
use serde::{Deserialize, Serialize};

use super::bins::Binned;
use super::grow::Grower;
use super::tree::Tree;

/// The hyperparameters of gradient boosting.
///
/// Boosting on the Huber loss is from Friedman (2001), histograms and leaf-wise growth from
/// LightGBM (Ke et al. 2017), and random split points from Geurts, Ernst and Wehenkel (2006).
#[derive(Debug, Clone, Copy)]
pub struct Boosting {
    pub trees: usize,
    pub leaves: usize,
    /// The learning rate.
    pub rate: f32,
    /// The loss is square up to this residual, and linear beyond.
    pub huber: f32,
    /// The share of the rows that each tree is fitted on.
    pub row_share: f32,
    /// The share of the features that each tree may split on.
    pub feature_share: f32,
}

/// A fitted model, which predicts `start` plus the sum of its trees.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Trees {
    start: f32,
    trees: Vec<Tree>,
}

impl Boosting {
    /// `inputs` has a row for each target, and there must be at least one. Rows are sampled in
    /// proportion to `weights`, whose mean is 1.
    pub fn fit(
        &self,
        inputs: &[f32],
        targets: &[f32],
        weights: &[f32],
        rng: &mut impl Rng,
    ) -> Trees {
        let binned = Binned::new(inputs, inputs.len() / targets.len());
        let start = targets.iter().sum::<f32>() / targets.len() as f32;
        let mut fitted = vec![start; targets.len()];
        let mut trees = Vec::new();
        let mut features: Vec<usize> = (0..binned.width).collect();
        let features_per_tree = (self.feature_share * binned.width as f32).ceil() as usize;

        for _ in 0..self.trees {
            let errors = targets
                .iter()
                .zip(&fitted)
                .map(|(target, fitted)| target - fitted);
            let residuals: Vec<f32> = errors
                .map(|error| error.clamp(-self.huber, self.huber))
                .collect();
            let (in_bag, out_of_bag) = self.draw_rows(weights, rng);
            features.shuffle(rng);
            let grower = Grower {
                binned: &binned,
                residuals: &residuals,
                features: &features[..features_per_tree],
                in_bag,
                out_of_bag,
            };
            trees.push(grower.grow(self.leaves, self.rate, &mut fitted, rng));
        }
        Trees { start, trees }
    }

    /// Splits the rows at random into those in the bag and those out of it. To avoid a branch, each
    /// row is written to both lists, and only one list advances.
    fn draw_rows(&self, weights: &[f32], rng: &mut impl Rng) -> (Vec<u32>, Vec<u32>) {
        let count = weights.len();
        let mut in_bag = vec![0; count];
        let mut out_of_bag = vec![0; count];
        let mut taken = 0;
        for (row, weight) in weights.iter().enumerate() {
            in_bag[taken] = row as u32;
            out_of_bag[row - taken] = row as u32;
            taken += usize::from(rng.random::<f32>() < self.row_share * weight);
        }
        in_bag.truncate(taken);
        out_of_bag.truncate(count - taken);
        (in_bag, out_of_bag)
    }
}

impl Trees {
    pub fn predict(&self, row: &[f32]) -> f32 {
        self.start + self.trees.iter().map(|tree| tree.predict(row)).sum::<f32>()
    }

    /// Whether a stored model can safely predict from rows of `width` features.
    pub fn is_sound(&self, width: usize) -> bool {
        self.trees.iter().all(|tree| tree.is_sound(width))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::numeric::{Key, mean};
    use crate::testing::reference;

    const BOOSTING: Boosting = Boosting {
        trees: 300,
        leaves: 24,
        rate: 0.05,
        huber: 0.2,
        row_share: 0.5,
        feature_share: 0.5,
    };

    /// Friedman's first problem on a Weyl sequence, as tests/reference/make.py has it.
    fn friedman(rows: std::ops::Range<u32>) -> (Vec<f32>, Vec<f32>) {
        let mut inputs = Vec::new();
        let mut targets = Vec::new();
        for row in rows {
            let x = [2.0, 3.0, 5.0, 7.0, 11.0, 13.0, 17.0, 19.0_f64]
                .map(|prime| (f64::from(row) * prime.sqrt()).fract());
            let wave = (std::f64::consts::PI * x[0] * x[1]).sin();
            let signal = 10.0 * wave + 20.0 * (x[2] - 0.5).powi(2) + 10.0 * x[3] + 5.0 * x[4];
            inputs.extend(x[..7].iter().map(|&value| value as f32));
            targets.push(((signal + 4.0 * x[7]) / 30.0) as f32);
        }
        (inputs, targets)
    }

    #[test]
    fn the_error_on_unseen_rows_is_no_larger_than_lightgbms() {
        let (inputs, targets) = friedman(0..4000);
        let (unseen, outcomes) = friedman(4000..6000);
        for seed in 1..=5 {
            let trees = BOOSTING.fit(&inputs, &targets, &[1.0; 4000], &mut Key::new(seed).rng());
            let errors = unseen
                .chunks(7)
                .zip(&outcomes)
                .map(|(row, outcome)| f64::from(trees.predict(row) - outcome));
            let rmse = mean(errors.map(|error| error * error)).sqrt();
            let ratio = rmse / reference("lightgbm_rmse")[0];
            assert!((0.85..1.0).contains(&ratio), "seed {seed}: {ratio}");
            assert!(trees.is_sound(7) && !trees.is_sound(3));
        }
    }

    #[test]
    fn constant_inputs_give_the_mean() {
        let boosting = Boosting {
            row_share: 1.0,
            ..BOOSTING
        };
        let targets = [0.1, 0.2, 0.3, 0.4];
        let trees = boosting.fit(&[1.0; 4], &targets, &[1.0; 4], &mut Key::new(1).rng());
        assert!((trees.predict(&[5.0]) - 0.25).abs() < 1e-6);
    }
}
