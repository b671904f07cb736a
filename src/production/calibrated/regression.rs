//! Linear quantile regression at all levels at once, by a smoothed pinball loss with a ridge penalty.
//!
//! A least-squares fit of the errors' location and scale gives the start, the point that the
//! penalty pulls toward, and one preconditioner that serves every level and iteration.

use nalgebra::{DMatrix, DMatrixView, DVector};

use super::descent::Problem;
use super::moment::TENTS;
use crate::numeric::{mean, quantile, sorted};
use crate::production::curve::{KNOT_LEVELS, KNOT_SCORES, KNOTS};

/// The penalty on the location and scale, and on each level's departure from them, in hours of data.
const PENALTY: f64 = 1800.0;
const LEVEL_PENALTY: f32 = 300.0;
/// In typical errors, and in a row's own scales.
const LEAST_SCALE: f32 = 0.1;
const OUTLIER: f32 = 1.5;

/// Coefficients, one column for each level. `inputs` has one column for each row of data.
pub fn fit(inputs: DMatrixView<f32>, errors: &[f32], weights: &[f32], doubts: &[f32]) -> Option<DMatrix<f64>> {
    let (width, count) = inputs.shape();
    let mut sizes: Vec<f32> =
        inputs.row_iter().map(|input| (input.norm_squared() / count as f32).sqrt().max(1e-6)).collect();
    // Tents share one size, so that one which is seldom reached is shrunk most.
    let tent_size = sizes[..TENTS.len()].iter().map(|size| size * size).sum::<f32>().sqrt() / 4.0;
    sizes[..TENTS.len()].fill(tent_size);
    sizes.iter_mut().zip(doubts).for_each(|(size, doubt)| *size *= doubt);
    let wide = DMatrix::from_fn(width, count, |input, row| inputs[(input, row)] / sizes[input]);
    let tall = wide.transpose();
    let typical = mean(errors.iter().map(|error| f64::from(error.abs()))).max(1e-6) as f32;

    let gram = |weights: &[f32]| {
        let mut weighted = tall.clone();
        weighted
            .column_iter_mut()
            .for_each(|mut input| input.iter_mut().zip(weights).for_each(|(value, weight)| *value *= weight));
        (&wide * weighted).cast::<f64>()
    };
    let factor = |gram: &DMatrix<f64>| (gram + DMatrix::identity(width, width) * PENALTY).cholesky();
    let least_squares = |factor: &nalgebra::Cholesky<f64, nalgebra::Dyn>, targets: &[f32], weights: &[f32]| {
        let weighted =
            DVector::from_iterator(count, targets.iter().zip(weights).map(|(target, weight)| target * weight));
        factor.solve(&(&wide * weighted).cast::<f64>()).cast::<f32>()
    };
    let residuals = |location: &DVector<f32>| -> Vec<f32> {
        errors.iter().zip((&tall * location).iter()).map(|(error, fitted)| error - fitted).collect()
    };
    let absolute = |values: &[f32]| values.iter().map(|value| value.abs()).collect::<Vec<_>>();
    let scales_of = |scale: &DVector<f32>| (&tall * scale).map(|scale| scale.max(LEAST_SCALE * typical));

    let plain = factor(&gram(weights))?;
    let rough = residuals(&least_squares(&plain, errors, weights));
    let scales = scales_of(&least_squares(&plain, &absolute(&rough), weights));
    let precisions: Vec<f32> = weights.iter().zip(&scales).map(|(weight, scale)| weight * typical / scale).collect();
    let curvature = gram(&precisions);
    let weighted = factor(&curvature)?;
    // Outliers, such as unflagged curtailment, are pulled in before the second pass.
    let tamed: Vec<f32> = errors
        .iter()
        .zip(&rough)
        .zip(&scales)
        .map(|((error, rough), scale)| error - rough + rough.clamp(-OUTLIER * scale, OUTLIER * scale))
        .collect();
    let location = least_squares(&weighted, &tamed, &precisions);
    let rest = residuals(&location);
    let scale = least_squares(&weighted, &absolute(&rest), &precisions);
    let scales = scales_of(&scale);
    let standardised = sorted(rest.iter().zip(&scales).map(|(rest, scale)| f64::from(rest / scale)));
    let prior = DMatrix::from_fn(width, KNOTS, |input, level| {
        location[input] + scale[input] * quantile(&standardised, KNOT_LEVELS[level]) as f32
    });

    let problem = Problem {
        inputs: wide.as_slice(),
        errors,
        weights,
        scales: scales.as_slice(),
        prior,
        penalty: LEVEL_PENALTY / typical,
    };
    let density = |level: usize| 0.32 * (-0.5 * KNOT_SCORES[level].powi(2)).exp() / f64::from(typical);
    let metric = |level| {
        (&curvature * density(level) + DMatrix::identity(width, width) * f64::from(problem.penalty))
            .cholesky()
            .map(|factor| factor.inverse().cast())
    };
    let coefficients = problem.solve(&(0..KNOTS).map(metric).collect::<Option<Vec<_>>>()?);
    let unscaled =
        DMatrix::from_fn(width, KNOTS, |input, level| f64::from(coefficients[(input, level)] / sizes[input]));
    unscaled.iter().all(|value| value.is_finite()).then_some(unscaled)
}
