//! Minimises the smoothed pinball loss at all levels at once, by preconditioned gradient descent.

use fearless_simd::{Level, dispatch, f32x16, prelude::*};
use nalgebra::{DMatrix, DVector};

use crate::forecast::production::marginal::{KNOT_LEVELS, KNOTS};

const ITERATIONS: usize = 8;
/// The loss's kink is rounded off within this share of a row's scale.
const SMOOTHING: f32 = 0.3;
/// The SIMD lanes: one for each level, and three unused.
const LANES: usize = 16;
/// This many rows are processed together, so that they share each load of a coefficient.
const ROWS: usize = 4;
const FIRST_STEP_LENGTH: f32 = 0.7;
/// The step length where the secant estimate is undefined.
const FALLBACK_STEP_LENGTH: f32 = 0.5;
const MIN_STEP_LENGTH: f32 = 0.05;
const MAX_STEP_LENGTH: f32 = 2.0;

/// A quantile regression with a ridge penalty. Its matrices of coefficients have a row for each
/// feature and a column for each level.
pub struct Problem<'a> {
    /// The design matrix, in row-major order.
    pub inputs: &'a [f32],
    /// The target of each row, which is its forecast error.
    pub errors: &'a [f32],
    pub weights: &'a [f32],
    /// The expected size of each row's residual.
    pub scales: &'a [f32],
    /// The coefficients that the penalty pulls toward.
    pub prior: DMatrix<f32>,
    pub penalty: f32,
}

impl Problem<'_> {
    /// Descends from the prior, with one preconditioner for each level. The step lengths are the
    /// secant estimates of Barzilai and Borwein (1988).
    pub fn solve(&self, inverse_hessians: &[DMatrix<f32>]) -> DMatrix<f32> {
        let mut coefficients = self.prior.clone();
        let mut gradient = self.gradient(&coefficients);
        let mut lengths = [FIRST_STEP_LENGTH; KNOTS];
        for _ in 0..ITERATIONS {
            let directions: Vec<DVector<f32>> = inverse_hessians
                .iter()
                .zip(gradient.column_iter())
                .map(|(inverse, gradient)| inverse * gradient)
                .collect();
            for (level, direction) in directions.iter().enumerate() {
                coefficients
                    .column_mut(level)
                    .axpy(-lengths[level], direction, 1.0);
            }
            let next = self.gradient(&coefficients);
            for (level, direction) in directions.iter().enumerate() {
                let change = gradient.column(level) - next.column(level);
                let secant = lengths[level] * direction.dot(&change)
                    / (&inverse_hessians[level] * &change).dot(&change);
                lengths[level] = if secant.is_finite() {
                    secant.clamp(MIN_STEP_LENGTH, MAX_STEP_LENGTH)
                } else {
                    FALLBACK_STEP_LENGTH
                };
            }
            gradient = next;
        }
        coefficients
    }

    /// The gradient of the loss plus the penalty.
    fn gradient(&self, coefficients: &DMatrix<f32>) -> DMatrix<f32> {
        let by_input: Vec<[f32; LANES]> = coefficients
            .row_iter()
            .map(|input| in_lanes(|level| input[level]))
            .collect();
        let loss = dispatch!(Level::new(), simd => self.loss_gradient(simd, &by_input));
        DMatrix::from_fn(loss.len(), KNOTS, |input, level| loss[input][level])
            + (coefficients - &self.prior) * self.penalty
    }

    /// The gradient of the loss alone. One pass over the design matrix computes both the fitted
    /// values and the gradient, which is several times quicker than two general matrix products.
    #[inline(always)]
    fn loss_gradient<S: Simd>(&self, simd: S, coefficients: &[[f32; LANES]]) -> Vec<[f32; LANES]> {
        let width = coefficients.len();
        let count = self.errors.len();
        let zero = f32x16::splat(simd, 0.0);
        let one = f32x16::splat(simd, 1.0);
        let levels = f32x16::from_slice(simd, &in_lanes(|level| KNOT_LEVELS[level] as f32));
        let mut gradient = vec![[0.0; LANES]; width];
        for first in (0..count).step_by(ROWS) {
            // Past the end, the last row stands in, with no weight.
            let rows: [usize; ROWS] = std::array::from_fn(|offset| (first + offset).min(count - 1));
            let [a, b, c, d] = rows.map(|row| &self.inputs[row * width..][..width]);
            // Zipping spares the inner loops their bounds checks.
            let by_input = a
                .iter()
                .zip(b)
                .zip(c)
                .zip(d)
                .map(|(((&a, &b), &c), &d)| [a, b, c, d]);
            let mut fitted = [zero; ROWS];
            for (coefficients, inputs) in coefficients.iter().zip(by_input.clone()) {
                let coefficients = f32x16::from_slice(simd, coefficients);
                for (fitted, input) in fitted.iter_mut().zip(inputs) {
                    *fitted = coefficients.mul_add(input, *fitted);
                }
            }
            let mut slopes = [zero; ROWS];
            for (offset, row) in rows.into_iter().enumerate() {
                let weight = if first + offset < count {
                    self.weights[row]
                } else {
                    0.0
                };
                // A smoothed indicator that the error lies below the fitted quantile.
                let below = (fitted[offset] - self.errors[row])
                    * (0.5 / (SMOOTHING * self.scales[row]))
                    + 0.5;
                slopes[offset] = (below.max(zero).min(one) - levels) * weight;
            }
            for (gradient, inputs) in gradient.iter_mut().zip(by_input) {
                let mut sum = f32x16::from_slice(simd, gradient);
                for (slope, input) in slopes.iter().zip(inputs) {
                    sum = slope.mul_add(input, sum);
                }
                sum.store_slice(gradient);
            }
        }
        gradient
    }
}

/// One value for each quantile level, padded with zeros to fill a SIMD vector.
fn in_lanes(at_level: impl Fn(usize) -> f32) -> [f32; LANES] {
    std::array::from_fn(|level| if level < KNOTS { at_level(level) } else { 0.0 })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_all_near;

    /// For errors spread evenly over [0, 1], and a constant as the only feature, each quantile
    /// equals its level.
    #[test]
    fn descent_finds_the_quantiles_of_a_uniform_error() {
        let errors: Vec<f32> = (0..1001).map(|row| (row as f32 + 0.5) / 1001.0).collect();
        let ones = vec![1.0; 1001];
        let scales = vec![0.01; 1001];
        let prior = DMatrix::from_element(1, KNOTS, 0.5);
        let problem = Problem {
            inputs: &ones,
            errors: &errors,
            weights: &ones,
            scales: &scales,
            prior,
            penalty: 0.0,
        };
        let found = problem.solve(&vec![DMatrix::from_element(1, 1, 0.001); KNOTS]);
        assert_all_near(found.cast::<f64>().as_slice(), &KNOT_LEVELS, 1e-4);
    }
}
