//! Linear quantile regression at all levels at once, with a ridge penalty.

use nalgebra::{Cholesky, DMatrix, DVector, Dyn};

use super::descent::Problem;
use super::features::SPLINE_KNOTS;
use super::rows::Rows;
use crate::base::numeric::{mean, quantile, sorted};
use crate::forecast::production::marginal::{KNOT_LEVELS, KNOT_SCORES, KNOTS};

/// The ridge penalty on the location and the scale, in hours of data.
const PENALTY: f64 = 1800.0;
/// The ridge penalty on each level's departure from them, in hours of data.
const LEVEL_PENALTY: f32 = 300.0;
/// The least scale of a row, as a share of the MAE.
const LEAST_SCALE: f32 = 0.1;
/// A residual is winsorised at this multiple of its row's scale.
const OUTLIER: f32 = 1.5;
/// The peak density of a Gaussian whose mean absolute value is 1, which is about 1/π.
const PEAK_DENSITY: f64 = 0.32;

/// The quantile regression of Koenker and Bassett (1978), smoothed as by He, Pan, Tan and Zhou
/// (2023). `inputs` is in row-major order, and the result has a column for each level.
///
/// A least-squares fit of the errors' location and scale gives the starting point, the prior that
/// the penalty pulls toward, and the Gram matrix from which every preconditioner is made.
pub fn fit(
    inputs: &[f32],
    errors: &[f32],
    weights: &[f32],
    penalty_scales: &[f32],
) -> Option<DMatrix<f64>> {
    let divisors = feature_divisors(inputs, penalty_scales);
    let mut scaled = inputs.to_vec();
    for row in scaled.chunks_exact_mut(divisors.len()) {
        for (input, divisor) in row.iter_mut().zip(&divisors) {
            *input /= divisor;
        }
    }
    let mae = mean(errors.iter().map(|error| f64::from(error.abs()))).max(1e-6) as f32;
    let data = Standardised {
        inputs: Rows {
            values: &scaled,
            width: divisors.len(),
        },
        errors,
        mae,
    };

    let start = data.location_and_scale(weights)?;
    let problem = Problem {
        inputs: &scaled,
        errors,
        weights,
        scales: &start.scales,
        prior: start.coefficients,
        penalty: LEVEL_PENALTY / mae,
    };
    // Levels come in pairs about the median, which have the same curvature.
    let lower =
        (0..=KNOTS / 2).map(|level| inverse_hessian(&start.gram, level, mae, problem.penalty));
    let mut preconditioners = lower.collect::<Option<Vec<_>>>()?;
    preconditioners.extend(preconditioners.clone().into_iter().rev().skip(1));
    let coefficients = problem.solve(&preconditioners);

    let unscaled = DMatrix::from_fn(divisors.len(), KNOTS, |input, level| {
        f64::from(coefficients[(input, level)] / divisors[input])
    });
    unscaled
        .iter()
        .all(|value| value.is_finite())
        .then_some(unscaled)
}

/// What each feature is divided by: its root mean square, times the scale of its penalty.
fn feature_divisors(inputs: &[f32], penalty_scales: &[f32]) -> Vec<f32> {
    let mut squares = vec![0.0; penalty_scales.len()];
    let count = (inputs.len() / penalty_scales.len()) as f32;
    for row in inputs.chunks_exact(penalty_scales.len()) {
        for (sum, input) in squares.iter_mut().zip(row) {
            *sum += input * input;
        }
    }
    let mut divisors: Vec<f32> = squares
        .iter()
        .map(|sum: &f32| (sum / count).sqrt().max(1e-6))
        .collect();
    // The spline features share one divisor, so that one that is seldom active is shrunk most.
    let splines = &mut divisors[..SPLINE_KNOTS.len()];
    let sum_of_squares: f32 = splines.iter().map(|divisor| divisor * divisor).sum();
    splines.fill(sum_of_squares.sqrt() / 4.0);
    divisors
        .iter()
        .zip(penalty_scales)
        .map(|(divisor, factor)| divisor * factor)
        .collect()
}

/// The inverse Hessian of one level's loss, were the errors Gaussian.
fn inverse_hessian(
    gram: &DMatrix<f64>,
    level: usize,
    mae: f32,
    penalty: f32,
) -> Option<DMatrix<f32>> {
    let density = PEAK_DENSITY * (-0.5 * KNOT_SCORES[level].powi(2)).exp() / f64::from(mae);
    let hessian = ridge_factorisation(&(gram * density), penalty.into())?;
    Some(hessian.inverse().cast())
}

fn ridge_factorisation(gram: &DMatrix<f64>, penalty: f64) -> Option<Cholesky<f64, Dyn>> {
    (gram + DMatrix::identity(gram.nrows(), gram.ncols()) * penalty).cholesky()
}

/// The standardised features, with their targets.
struct Standardised<'a> {
    inputs: Rows<'a>,
    errors: &'a [f32],
    /// The mean absolute error.
    mae: f32,
}

/// A model in which all errors have one shape, which is shifted and scaled by the features.
struct LocationScale {
    /// The quantile regression that it implies.
    coefficients: DMatrix<f32>,
    /// Each row's expected absolute residual.
    scales: Vec<f32>,
    /// The Gram matrix, with rows weighted by their precision.
    gram: DMatrix<f64>,
}

impl Standardised<'_> {
    /// Two passes of ridge regression. The second weights each row by its precision, which is the
    /// inverse of the scale that the first pass found.
    fn location_and_scale(&self, weights: &[f32]) -> Option<LocationScale> {
        let first_gram = ridge_factorisation(&self.inputs.gram(weights), PENALTY)?;
        let first_location = self.least_squares(&first_gram, self.errors, weights);
        let first_residuals = self.residuals(&first_location);
        let first_scale = self.least_squares(&first_gram, &absolute(&first_residuals), weights);
        let scales = self.scales(&first_scale);

        let precisions: Vec<f32> = weights
            .iter()
            .zip(&scales)
            .map(|(weight, scale)| weight * self.mae / scale)
            .collect();
        let gram = self.inputs.gram(&precisions);
        let weighted = ridge_factorisation(&gram, PENALTY)?;
        // Outliers, such as unflagged curtailment, are winsorised.
        let winsorised: Vec<f32> = (self.errors.iter().zip(&first_residuals).zip(&scales))
            .map(|((error, residual), scale)| {
                error - residual + residual.clamp(-OUTLIER * scale, OUTLIER * scale)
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

    /// Weighted ridge regression. `gram` must have been made with the same `weights`.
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

    /// Each row's scale under the given coefficients.
    fn scales(&self, scale: &[f32]) -> Vec<f32> {
        self.inputs
            .times(scale)
            .into_iter()
            .map(|scale| scale.max(LEAST_SCALE * self.mae))
            .collect()
    }
}

fn absolute(values: &[f32]) -> Vec<f32> {
    values.iter().map(|value| value.abs()).collect()
}
