//! Linear quantile regression at all levels at once, by a smoothed pinball loss with a ridge penalty.
//!
//! A least-squares fit of the errors' location and scale gives the start, the point that the
//! penalty pulls toward, and one preconditioner that serves every level and iteration.

use nalgebra::{DMatrix, DMatrixView, DVector};

use super::moment::TENTS;
use crate::numeric::{mean, quantile, sorted};
use crate::production::curve::{KNOT_LEVELS, KNOT_SCORES, KNOTS};

const ITERATIONS: usize = 8;
/// The loss is rounded off within this share of a row's scale.
const SMOOTHING: f32 = 0.3;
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
        wide: &wide,
        tall: &tall,
        errors,
        weights,
        scales: scales.as_slice(),
        prior,
        penalty: LEVEL_PENALTY / typical,
    };
    let density = |level: usize| 0.32 * (-0.5 * KNOT_SCORES[level].powi(2)).exp() / f64::from(typical);
    let metric = |level| {
        (&curvature * density(level) + DMatrix::identity(width, width) * f64::from(problem.penalty))
            .try_inverse()
            .map(|inverse| inverse.cast())
    };
    let coefficients = problem.solve(&(0..KNOTS).map(metric).collect::<Option<Vec<_>>>()?);
    let unscaled =
        DMatrix::from_fn(width, KNOTS, |input, level| f64::from(coefficients[(input, level)] / sizes[input]));
    unscaled.iter().all(|value| value.is_finite()).then_some(unscaled)
}

struct Problem<'a> {
    wide: &'a DMatrix<f32>,
    tall: &'a DMatrix<f32>,
    errors: &'a [f32],
    weights: &'a [f32],
    scales: &'a [f32],
    prior: DMatrix<f32>,
    penalty: f32,
}

impl Problem<'_> {
    fn gradient(&self, coefficients: &DMatrix<f32>) -> DMatrix<f32> {
        let mut slopes = self.tall * coefficients;
        for (slopes, level) in slopes.as_mut_slice().chunks_exact_mut(self.errors.len()).zip(KNOT_LEVELS) {
            for (((slope, error), weight), scale) in
                slopes.iter_mut().zip(self.errors).zip(self.weights).zip(self.scales)
            {
                let below = (0.5 + (*slope - error) / (2.0 * SMOOTHING * scale)).clamp(0.0, 1.0);
                *slope = weight * (below - level as f32);
            }
        }
        self.wide * slopes + (coefficients - &self.prior) * self.penalty
    }

    /// Preconditioned descent, with a secant estimate of each level's step.
    fn solve(&self, inverse_curvatures: &[DMatrix<f32>]) -> DMatrix<f32> {
        let mut coefficients = self.prior.clone();
        let mut gradient = self.gradient(&coefficients);
        let mut lengths = [0.7_f32; KNOTS];
        for _ in 0..ITERATIONS {
            let directions: Vec<DVector<f32>> = inverse_curvatures
                .iter()
                .zip(gradient.column_iter())
                .map(|(inverse, gradient)| inverse * gradient)
                .collect();
            for (level, direction) in directions.iter().enumerate() {
                coefficients.column_mut(level).axpy(-lengths[level], direction, 1.0);
            }
            let next = self.gradient(&coefficients);
            for (level, direction) in directions.iter().enumerate() {
                let change = gradient.column(level) - next.column(level);
                let secant =
                    lengths[level] * direction.dot(&change) / (&inverse_curvatures[level] * &change).dot(&change);
                lengths[level] = if secant.is_finite() { secant.clamp(0.05, 2.0) } else { 0.5 };
            }
            gradient = next;
        }
        coefficients
    }
}
