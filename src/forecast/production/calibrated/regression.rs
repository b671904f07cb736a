//! Linear quantile regression at all levels at once, by a smoothed pinball loss with a ridge penalty.
//!
//! The regression is that of Koenker and Bassett (1978), smoothed as by He, Pan, Tan and Zhou (2023).
//! A least-squares fit of the errors' location and scale gives the start, the point that the
//! penalty pulls toward, and one preconditioner that serves every level and iteration.

use nalgebra::{Cholesky, DMatrix, DVector, Dyn};

use super::descent::Problem;
use super::feature_row::TENTS;
use super::rows::Rows;
use crate::base::numeric::{mean, quantile, sorted};
use crate::forecast::production::marginal::{KNOT_LEVELS, KNOT_SCORES, KNOTS};

/// The penalty on the location and scale, and on each level's departure from them, in hours of data.
const PENALTY: f64 = 1800.0;
const LEVEL_PENALTY: f32 = 300.0;
/// In typical errors, and in a row's own scales.
const LEAST_SCALE: f32 = 0.1;
const OUTLIER: f32 = 1.5;

/// Coefficients, one column for each level. `inputs` come row after row.
pub fn fit(
    inputs: &[f32],
    errors: &[f32],
    weights: &[f32],
    ridge_factors: &[f32],
) -> Option<DMatrix<f64>> {
    let sizes = feature_sizes(inputs, ridge_factors);
    let mut scaled = inputs.to_vec();
    for row in scaled.chunks_exact_mut(sizes.len()) {
        row.iter_mut()
            .zip(&sizes)
            .for_each(|(input, size)| *input /= size);
    }
    let typical = mean(errors.iter().map(|error| f64::from(error.abs()))).max(1e-6) as f32;
    let data = Standardised {
        inputs: Rows {
            values: &scaled,
            width: sizes.len(),
        },
        errors,
        typical,
    };

    let start = data.location_and_scale(weights)?;
    let problem = Problem {
        inputs: &scaled,
        errors,
        weights,
        scales: &start.scales,
        prior: start.coefficients,
        penalty: LEVEL_PENALTY / typical,
    };
    // Levels come in pairs about the median, which have the same curvature.
    let lower = (0..=KNOTS / 2)
        .map(|level| inverse_curvature(&start.gram, level, typical, problem.penalty));
    let mut preconditioners = lower.collect::<Option<Vec<_>>>()?;
    preconditioners.extend(preconditioners.clone().into_iter().rev().skip(1));
    let coefficients = problem.solve(&preconditioners);

    let unscaled = DMatrix::from_fn(sizes.len(), KNOTS, |input, level| {
        f64::from(coefficients[(input, level)] / sizes[input])
    });
    unscaled
        .iter()
        .all(|value| value.is_finite())
        .then_some(unscaled)
}

/// What each feature is divided by: its root mean square, times its ridge factor.
fn feature_sizes(inputs: &[f32], ridge_factors: &[f32]) -> Vec<f32> {
    let (mut squares, count) = (
        vec![0.0; ridge_factors.len()],
        (inputs.len() / ridge_factors.len()) as f32,
    );
    for row in inputs.chunks_exact(ridge_factors.len()) {
        squares
            .iter_mut()
            .zip(row)
            .for_each(|(sum, input)| *sum += input * input);
    }
    let mut sizes: Vec<f32> = squares
        .iter()
        .map(|sum: &f32| (sum / count).sqrt().max(1e-6))
        .collect();
    // Tents share one size, so that one which is seldom reached is shrunk most.
    let tent_size = sizes[..TENTS.len()]
        .iter()
        .map(|size| size * size)
        .sum::<f32>()
        .sqrt()
        / 4.0;
    sizes[..TENTS.len()].fill(tent_size);
    sizes
        .iter()
        .zip(ridge_factors)
        .map(|(size, factor)| size * factor)
        .collect()
}

/// The inverse Hessian of one level's loss, were the errors Gaussian.
fn inverse_curvature(
    gram: &DMatrix<f64>,
    level: usize,
    typical: f32,
    penalty: f32,
) -> Option<DMatrix<f32>> {
    let density = 0.32 * (-0.5 * KNOT_SCORES[level].powi(2)).exp() / f64::from(typical);
    Some(
        ridge_factorisation(&(gram * density), penalty.into())?
            .inverse()
            .cast(),
    )
}

fn ridge_factorisation(gram: &DMatrix<f64>, penalty: f64) -> Option<Cholesky<f64, Dyn>> {
    (gram + DMatrix::identity(gram.nrows(), gram.ncols()) * penalty).cholesky()
}

/// The features at a common size, with their targets.
struct Standardised<'a> {
    inputs: Rows<'a>,
    errors: &'a [f32],
    /// The mean absolute error.
    typical: f32,
}

/// A model in which the errors have one shape, shifted and scaled by the features.
struct LocationScale {
    /// The quantile regression that it implies.
    coefficients: DMatrix<f32>,
    /// Each row's.
    scales: Vec<f32>,
    /// Weighted by precision.
    gram: DMatrix<f64>,
}

impl Standardised<'_> {
    /// Two passes of ridge regression. The second weighs rows by the precision that the first found.
    fn location_and_scale(&self, weights: &[f32]) -> Option<LocationScale> {
        let plain = ridge_factorisation(&self.inputs.gram(weights), PENALTY)?;
        let rough = self.residuals(&self.least_squares(&plain, self.errors, weights));
        let scales = self.scales(&self.least_squares(&plain, &absolute(&rough), weights));

        let precisions: Vec<f32> = weights
            .iter()
            .zip(&scales)
            .map(|(weight, scale)| weight * self.typical / scale)
            .collect();
        let gram = self.inputs.gram(&precisions);
        let weighted = ridge_factorisation(&gram, PENALTY)?;
        // Outliers, such as unflagged curtailment, are winsorised.
        let winsorised: Vec<f32> = (self.errors.iter().zip(&rough).zip(&scales))
            .map(|((error, rough), scale)| {
                error - rough + rough.clamp(-OUTLIER * scale, OUTLIER * scale)
            })
            .collect();
        let location = self.least_squares(&weighted, &winsorised, &precisions);
        let residuals = self.residuals(&location);
        let scale = self.least_squares(&weighted, &absolute(&residuals), &precisions);
        let scales = self.scales(&scale);

        let shape = sorted(
            residuals
                .iter()
                .zip(&scales)
                .map(|(residual, scale)| f64::from(residual / scale)),
        );
        let coefficients = DMatrix::from_fn(location.len(), KNOTS, |input, level| {
            location[input] + scale[input] * quantile(&shape, KNOT_LEVELS[level]) as f32
        });
        Some(LocationScale {
            coefficients,
            scales,
            gram,
        })
    }

    fn least_squares(
        &self,
        gram: &Cholesky<f64, Dyn>,
        targets: &[f32],
        weights: &[f32],
    ) -> Vec<f32> {
        let weighted: Vec<f32> = targets
            .iter()
            .zip(weights)
            .map(|(target, weight)| target * weight)
            .collect();
        let moments = DVector::from_vec(self.inputs.weighted_sum(&weighted)).cast::<f64>();
        gram.solve(&moments)
            .iter()
            .map(|&coefficient| coefficient as f32)
            .collect()
    }

    fn residuals(&self, location: &[f32]) -> Vec<f32> {
        self.errors
            .iter()
            .zip(self.inputs.times(location))
            .map(|(error, fitted)| error - fitted)
            .collect()
    }

    fn scales(&self, scale: &[f32]) -> Vec<f32> {
        self.inputs
            .times(scale)
            .into_iter()
            .map(|scale| scale.max(LEAST_SCALE * self.typical))
            .collect()
    }
}

fn absolute(values: &[f32]) -> Vec<f32> {
    values.iter().map(|value| value.abs()).collect()
}
