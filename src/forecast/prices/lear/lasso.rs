//! The lasso by an active-set method on the Gram matrix: exact, and quick from a warm start.
//!
//! It minimises ½βᵀGβ − cᵀβ + λ‖β‖₁. Coordinate descent crawls on inputs as alike as neighbouring
//! hours' prices, and the ready-made solvers take no Gram matrix and no start.
//!
//! The homotopy and active-set view of the lasso is that of Osborne, Presnell and Turlach (2000).

use nalgebra::DMatrix;

use super::cholesky::Factor;

const MAX_PASSES: usize = 200;
/// An input whose sum of squares is no more than this is constant, and gets no coefficient.
const MIN_SQUARES: f64 = 1e-9;

/// A sparse solution, which is also the warm start of the next solve.
#[derive(Debug, Clone, Default)]
pub struct Lasso {
    /// The indices of the inputs whose coefficient is not zero.
    pub active: Vec<usize>,
    /// The coefficients of the active inputs.
    pub values: Vec<f64>,
    signs: Vec<f64>,
    /// The Cholesky factor of the active inputs' Gram matrix.
    factor: Factor,
}

fn column(gram: &DMatrix<f64>, input: usize) -> &[f64] {
    &gram.as_slice()[input * gram.nrows()..][..gram.nrows()]
}

impl Lasso {
    /// Rebuilds the factor for a changed Gram matrix, and keeps the coefficients as a warm start.
    pub fn refactorise(&mut self, gram: &DMatrix<f64>) {
        let old = std::mem::take(self);
        for (input, value) in old.active.into_iter().zip(old.values) {
            if gram[(input, input)] > MIN_SQUARES {
                self.activate(gram, input, value, value.signum());
            }
        }
    }

    fn activate(&mut self, gram: &DMatrix<f64>, input: usize, value: f64, sign: f64) {
        let products = column(gram, input);
        self.factor.push(
            self.active.iter().map(|&other| products[other]).collect(),
            products[input],
        );
        self.active.push(input);
        self.values.push(value);
        self.signs.push(sign);
    }

    /// Solves for G = `gram`, c = `correlations` and λ = `penalty`.
    pub fn solve(&mut self, gram: &DMatrix<f64>, correlations: &[f64], penalty: f64) {
        let violates = |slope: f64| slope.abs() > penalty * (1.0 + 1e-7);
        self.solve_active(correlations, penalty);
        for _ in 0..MAX_PASSES {
            // One pass over all inputs finds those that violate the optimality conditions. They are
            // then tried in turn, the worst first.
            let slopes = self.slopes(gram, correlations);
            let mut candidates: Vec<usize> = (0..slopes.len())
                .filter(|&input| violates(slopes[input]) && !self.active.contains(&input))
                .collect();
            if candidates.is_empty() {
                return;
            }
            candidates.sort_by(|&a, &b| slopes[b].abs().total_cmp(&slopes[a].abs()));
            for input in candidates {
                let products = column(gram, input);
                let slope = correlations[input] - self.dot(products);
                if violates(slope) && products[input] > MIN_SQUARES {
                    self.activate(gram, input, 0.0, slope.signum());
                    self.solve_active(correlations, penalty);
                }
            }
        }
    }

    /// c − Gβ: the correlation of each input with the residuals.
    pub fn slopes(&self, gram: &DMatrix<f64>, correlations: &[f64]) -> Vec<f64> {
        let mut slopes = correlations.to_vec();
        for (&input, value) in self.active.iter().zip(&self.values) {
            for (slope, product) in slopes.iter_mut().zip(column(gram, input)) {
                *slope -= value * product;
            }
        }
        slopes
    }

    /// Moves to the optimum for the present signs, dropping each coefficient that reaches zero on
    /// the way.
    fn solve_active(&mut self, correlations: &[f64], penalty: f64) {
        loop {
            let signed_inputs = self.active.iter().zip(&self.signs);
            let right_side =
                signed_inputs.map(|(&input, sign)| correlations[input] - penalty * sign);
            let optimum = self.factor.solve(right_side.collect());
            // The share of the way to the optimum at which a coefficient would change its sign.
            let zero_crossing = |index: usize| {
                let value = self.values[index];
                let changes_sign = optimum[index] * self.signs[index] <= 0.0;
                changes_sign.then(|| {
                    (
                        index,
                        value.abs() / (value - optimum[index]).abs().max(1e-300),
                    )
                })
            };
            let first_crossing = (0..optimum.len())
                .filter_map(zero_crossing)
                .min_by(|a, b| a.1.total_cmp(&b.1));
            let Some((leaving, share)) = first_crossing else {
                self.values = optimum;
                return;
            };
            for (value, optimal) in self.values.iter_mut().zip(&optimum) {
                *value += share * (optimal - *value);
            }
            self.active.remove(leaving);
            self.values.remove(leaving);
            self.signs.remove(leaving);
            self.factor.remove(leaving);
        }
    }

    /// The dot product of the coefficients with a value for every input.
    pub fn dot(&self, inputs: &[f64]) -> f64 {
        self.active
            .iter()
            .zip(&self.values)
            .map(|(&input, value)| inputs[input] * value)
            .sum()
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::DVector;
    use proptest::prelude::*;
    use rand::RngExt;

    use super::*;
    use crate::base::numeric::Key;
    use crate::testing::{assert_all_near, reference, seeded};

    #[test]
    fn coefficients_match_scikit_learn() {
        let outcomes = DVector::from_vec(reference("lasso/y"));
        let values = reference("lasso/x");
        let inputs =
            DMatrix::from_row_slice(outcomes.len(), values.len() / outcomes.len(), &values);
        let mut lasso = Lasso::default();
        lasso.solve(
            &inputs.tr_mul(&inputs),
            inputs.tr_mul(&outcomes).as_slice(),
            0.05 * outcomes.len() as f64,
        );
        let mut dense = vec![0.0; inputs.ncols()];
        lasso
            .active
            .iter()
            .zip(&lasso.values)
            .for_each(|(&input, &value)| dense[input] = value);
        assert_all_near(&dense, &reference("lasso/coefficients"), 1e-8);
    }

    proptest! {
        #![proptest_config(seeded(24))]

        /// With few rows, a constant input and a repeated one, from a cold and then a warm start.
        #[test]
        fn the_optimality_conditions_hold(seed: u64, rows in prop_oneof![Just(77), 3_usize..300], share in 0.002..0.9) {
            let mut rng = Key::new(seed).rng();
            let mut lasso = Lasso::default();
            for _ in 0..2 {
                let common = DVector::from_fn(rows, |_, _| rng.random_range(-2.0..2.0));
                let mut inputs = DMatrix::from_fn(rows, 247, |row, _| common[row] + rng.random_range(-1.0..1.0));
                inputs.set_column(1, &inputs.column(0).into_owned());
                inputs.fill_column(2, 0.0);
                let outcomes = DVector::from_fn(rows, |row, _| inputs[(row, 0)] + rng.random_range(-1.0..1.0));
                let gram = inputs.transpose() * &inputs;
                let correlations = inputs.tr_mul(&outcomes);
                let penalty: f64 = share * share * correlations.amax();
                lasso.refactorise(&gram);
                lasso.solve(&gram, correlations.as_slice(), penalty);
                let residuals = DVector::from_fn(rows, |row, _| outcomes[row] - lasso.dot(inputs.row(row).transpose().as_slice()));
                let slopes = inputs.tr_mul(&residuals);
                prop_assert!(slopes.amax() <= penalty * (1.0 + 1e-5));
                for (&input, value) in lasso.active.iter().zip(&lasso.values) {
                    prop_assert!((slopes[input] - penalty * value.signum()).abs() <= 1e-5 * penalty);
                }
            }
        }
    }
}
