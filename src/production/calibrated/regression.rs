//! Linear quantile regression at all levels at once, by a smoothed pinball loss with a ridge penalty.
//!
//! The regression is that of Koenker and Bassett (1978), smoothed as by He, Pan, Tan and Zhou (2023).
//! A least-squares fit of the errors' location and scale gives the start, the point that the
//! penalty pulls toward, and one preconditioner that serves every level and iteration.

use nalgebra::{Cholesky, DMatrix, DMatrixView, DVector, Dyn};

use super::descent::Problem;
use super::feature_row::TENTS;
use crate::numeric::{mean, quantile, sorted};
use crate::production::marginal::{KNOT_LEVELS, KNOT_SCORES, KNOTS};

/// The penalty on the location and scale, and on each level's departure from them, in hours of data.
const PENALTY: f64 = 1800.0;
const LEVEL_PENALTY: f32 = 300.0;
/// In typical errors, and in a row's own scales.
const LEAST_SCALE: f32 = 0.1;
const OUTLIER: f32 = 1.5;

/// Coefficients, one column for each level. `inputs` has one column for each row of data.
pub fn fit(inputs: DMatrixView<f32>, errors: &[f32], weights: &[f32], ridge_factors: &[f32]) -> Option<DMatrix<f64>> {
    let sizes = feature_sizes(inputs, ridge_factors);
    let wide = DMatrix::from_fn(inputs.nrows(), inputs.ncols(), |input, row| inputs[(input, row)] / sizes[input]);
    let typical = mean(errors.iter().map(|error| f64::from(error.abs()))).max(1e-6) as f32;
    let data = Standardised { tall: wide.transpose(), wide, errors, typical };

    let start = data.location_and_scale(weights)?;
    let problem = Problem {
        inputs: data.wide.as_slice(),
        errors,
        weights,
        scales: start.scales.as_slice(),
        prior: start.coefficients,
        penalty: LEVEL_PENALTY / typical,
    };
    let preconditioners = (0..KNOTS).map(|level| inverse_curvature(&start.gram, level, typical, problem.penalty));
    let coefficients = problem.solve(&preconditioners.collect::<Option<Vec<_>>>()?);

    let unscaled =
        DMatrix::from_fn(sizes.len(), KNOTS, |input, level| f64::from(coefficients[(input, level)] / sizes[input]));
    unscaled.iter().all(|value| value.is_finite()).then_some(unscaled)
}

/// What each feature is divided by: its root mean square, times its ridge factor.
fn feature_sizes(inputs: DMatrixView<f32>, ridge_factors: &[f32]) -> Vec<f32> {
    let count = inputs.ncols() as f32;
    let mut sizes: Vec<f32> = inputs.row_iter().map(|input| (input.norm_squared() / count).sqrt().max(1e-6)).collect();
    // Tents share one size, so that one which is seldom reached is shrunk most.
    let tent_size = sizes[..TENTS.len()].iter().map(|size| size * size).sum::<f32>().sqrt() / 4.0;
    sizes[..TENTS.len()].fill(tent_size);
    sizes.iter().zip(ridge_factors).map(|(size, factor)| size * factor).collect()
}

/// The inverse Hessian of one level's loss, were the errors Gaussian.
fn inverse_curvature(gram: &DMatrix<f64>, level: usize, typical: f32, penalty: f32) -> Option<DMatrix<f32>> {
    let density = 0.32 * (-0.5 * KNOT_SCORES[level].powi(2)).exp() / f64::from(typical);
    Some(ridge_factorisation(&(gram * density), penalty.into())?.inverse().cast())
}

fn ridge_factorisation(gram: &DMatrix<f64>, penalty: f64) -> Option<Cholesky<f64, Dyn>> {
    (gram + DMatrix::identity(gram.nrows(), gram.ncols()) * penalty).cholesky()
}

/// The features at a common size, both ways round, with their targets.
struct Standardised<'a> {
    wide: DMatrix<f32>,
    tall: DMatrix<f32>,
    errors: &'a [f32],
    /// The mean absolute error.
    typical: f32,
}

/// A model in which the errors have one shape, shifted and scaled by the features.
struct LocationScale {
    /// The quantile regression that it implies.
    coefficients: DMatrix<f32>,
    /// Each row's.
    scales: DVector<f32>,
    /// Weighted by precision.
    gram: DMatrix<f64>,
}

impl Standardised<'_> {
    /// Two passes of ridge regression. The second weighs rows by the precision that the first found.
    fn location_and_scale(&self, weights: &[f32]) -> Option<LocationScale> {
        let plain = ridge_factorisation(&self.gram(weights), PENALTY)?;
        let rough = self.residuals(&self.least_squares(&plain, self.errors, weights));
        let scales = self.scales(&self.least_squares(&plain, &absolute(&rough), weights));

        let precisions: Vec<f32> =
            weights.iter().zip(&scales).map(|(weight, scale)| weight * self.typical / scale).collect();
        let gram = self.gram(&precisions);
        let weighted = ridge_factorisation(&gram, PENALTY)?;
        // Outliers, such as unflagged curtailment, are winsorised.
        let winsorised: Vec<f32> = (self.errors.iter().zip(&rough).zip(&scales))
            .map(|((error, rough), scale)| error - rough + rough.clamp(-OUTLIER * scale, OUTLIER * scale))
            .collect();
        let location = self.least_squares(&weighted, &winsorised, &precisions);
        let residuals = self.residuals(&location);
        let scale = self.least_squares(&weighted, &absolute(&residuals), &precisions);
        let scales = self.scales(&scale);

        let shape = sorted(residuals.iter().zip(&scales).map(|(residual, scale)| f64::from(residual / scale)));
        let coefficients = DMatrix::from_fn(location.len(), KNOTS, |input, level| {
            location[input] + scale[input] * quantile(&shape, KNOT_LEVELS[level]) as f32
        });
        Some(LocationScale { coefficients, scales, gram })
    }

    fn gram(&self, weights: &[f32]) -> DMatrix<f64> {
        let mut weighted = self.tall.clone();
        for mut input in weighted.column_iter_mut() {
            input.iter_mut().zip(weights).for_each(|(value, weight)| *value *= weight);
        }
        (&self.wide * weighted).cast()
    }

    fn least_squares(&self, gram: &Cholesky<f64, Dyn>, targets: &[f32], weights: &[f32]) -> DVector<f32> {
        let weighted = targets.iter().zip(weights).map(|(target, weight)| target * weight);
        gram.solve(&(&self.wide * DVector::from_iterator(targets.len(), weighted)).cast::<f64>()).cast()
    }

    fn residuals(&self, location: &DVector<f32>) -> Vec<f32> {
        self.errors.iter().zip((&self.tall * location).iter()).map(|(error, fitted)| error - fitted).collect()
    }

    fn scales(&self, scale: &DVector<f32>) -> DVector<f32> {
        (&self.tall * scale).map(|scale| scale.max(LEAST_SCALE * self.typical))
    }
}

fn absolute(values: &[f32]) -> Vec<f32> {
    values.iter().map(|value| value.abs()).collect()
}
