//! Small statistics and the optimisers that several modules share.

use std::iter::Sum;
use std::ops::{Add, Mul};

use argmin::core::{CostFunction, Executor, State};
use argmin::solver::neldermead::NelderMead;
use nalgebra::{DMatrix, DVector};
use rand::SeedableRng;
use rand_xoshiro::{SplitMix64, Xoshiro256PlusPlus};
use statrs::distribution::{ContinuousCDF, Normal};

/// The mean; NaN if there are no values.
pub fn mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let (sum, count) = values
        .into_iter()
        .fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    sum / count
}

/// The population standard deviation.
pub fn deviation(values: &[f64]) -> f64 {
    let centre = mean(values.iter().copied());
    mean(values.iter().map(|value| (value - centre).powi(2))).sqrt()
}

/// Pearson's correlation coefficient; NaN if either side is constant.
pub fn correlation(pairs: &[(f64, f64)]) -> f64 {
    let (xs, ys): (Vec<f64>, Vec<f64>) = pairs.iter().copied().unzip();
    let x_mean = mean(xs.iter().copied());
    let y_mean = mean(ys.iter().copied());
    let covariance = mean(pairs.iter().map(|(x, y)| (x - x_mean) * (y - y_mean)));
    covariance / (deviation(&xs) * deviation(&ys))
}

/// The dot product over the length of the shorter slice. Separate running sums let the compiler use
/// SIMD instructions.
#[inline(always)]
pub fn dot<T: Copy + Default + Add<Output = T> + Mul<Output = T> + Sum>(a: &[T], b: &[T]) -> T {
    const LANES: usize = 8;
    let length = a.len().min(b.len());
    let (a, a_rest) = a[..length].as_chunks::<LANES>();
    let (b, b_rest) = b[..length].as_chunks::<LANES>();
    let mut sums = [T::default(); LANES];
    for (a, b) in a.iter().zip(b) {
        for lane in 0..LANES {
            sums[lane] = sums[lane] + a[lane] * b[lane];
        }
    }
    sums.into_iter().sum::<T>() + a_rest.iter().zip(b_rest).map(|(&a, &b)| a * b).sum()
}

/// The values in ascending order.
pub fn sorted(values: impl IntoIterator<Item = f64>) -> Vec<f64> {
    let mut values: Vec<f64> = values.into_iter().collect();
    values.sort_unstable_by(f64::total_cmp);
    values
}

/// The indices that put `values` in ascending order; ties keep their order.
pub fn order(values: &[f64]) -> Vec<usize> {
    let mut indices: Vec<usize> = (0..values.len()).collect();
    indices.sort_by(|&a, &b| values[a].total_cmp(&values[b]));
    indices
}

/// A quantile of ascending values, interpolated as NumPy does by default; NaN if there are none.
pub fn quantile<T: Copy + Into<f64>>(sorted: &[T], level: f64) -> f64 {
    let Some(last) = sorted.len().checked_sub(1) else {
        return f64::NAN;
    };
    let position = level * last as f64;
    let below = (position as usize).min(last);
    let low: f64 = sorted[below].into();
    let high: f64 = sorted[(below + 1).min(last)].into();
    low + (high - low) * (position - below as f64)
}

/// Like [`quantile`], for values in any order. It reorders them, and is quicker than sorting.
pub fn quantile_of_unsorted(values: &mut [f64], level: f64) -> f64 {
    let Some(last) = values.len().checked_sub(1) else {
        return f64::NAN;
    };
    let above = ((level * last as f64) as usize + 1).min(last);
    // Only the two values around the quantile need to be at their sorted positions.
    let (lower, ..) = values.select_nth_unstable_by(above, f64::total_cmp);
    if !lower.is_empty() {
        lower.select_nth_unstable_by(above - 1, f64::total_cmp);
    }
    quantile(values, level)
}

/// The mean of the lowest `share` of ascending values, counting a fraction of the last one.
pub fn lower_tail_mean(sorted: &[f64], share: f64) -> f64 {
    let size = share * sorted.len() as f64;
    let weight = |rank: usize| (size - rank as f64).clamp(0.0, 1.0);
    let weighted = sorted
        .iter()
        .enumerate()
        .map(|(rank, value)| value * weight(rank));
    weighted.sum::<f64>() / size
}

/// Linear interpolation through the points `(xs, ys)` at `x`, with linear extrapolation beyond the
/// ends. `xs` must ascend.
pub fn interpolate(xs: &[f64], ys: &[f64], x: f64) -> f64 {
    let right = xs.partition_point(|&knot| knot < x).clamp(1, xs.len() - 1);
    let width = xs[right] - xs[right - 1];
    let fraction = if width > 0.0 {
        (x - xs[right - 1]) / width
    } else {
        0.5
    };
    ys[right - 1] + (ys[right] - ys[right - 1]) * fraction
}

/// Replaces NaNs by linear interpolation. Those at either end take the nearest value.
pub fn fill_gaps(values: &mut [f64]) {
    let mut previous: Option<usize> = None;
    for index in 0..values.len() {
        if values[index].is_nan() {
            continue;
        }
        match previous {
            None => {
                let first = values[index];
                values[..index].fill(first);
            }
            Some(from) => {
                let slope = (values[index] - values[from]) / (index - from) as f64;
                for gap in from + 1..index {
                    values[gap] = values[from] + slope * (gap - from) as f64;
                }
            }
        }
        previous = Some(index);
    }
    if let Some(from) = previous {
        let last = values[from];
        values[from..].fill(last);
    }
}

/// The weight left after `age`, halving every `half_life`.
pub fn decay(age: f64, half_life: f64) -> f64 {
    (-age / half_life).exp2()
}

/// The standard normal distribution function.
pub fn normal_cdf(score: f64) -> f64 {
    Normal::standard().cdf(score)
}

/// The standard normal quantile of a probability, kept finite at 0 and 1.
pub fn normal_score(level: f64) -> f64 {
    Normal::standard().inverse_cdf(level.clamp(1e-12, 1.0 - 1e-12))
}

/// Least squares with `penalty` on every coefficient, for each column of `targets`.
pub fn ridge(inputs: &DMatrix<f64>, targets: &DMatrix<f64>, penalty: f64) -> Option<DMatrix<f64>> {
    let transposed = inputs.transpose();
    let penalties = DMatrix::from_diagonal(&DVector::repeat(inputs.ncols(), penalty));
    let gram = &transposed * inputs + penalties;
    Some(gram.cholesky()?.solve(&(transposed * targets)))
}

/// The seed of a random stream, derived from a path such as run seed, day and block. Streams
/// therefore do not depend on the order in which threads ask for them.
#[derive(Debug, Clone, Copy)]
pub struct Key(u64);

impl Key {
    pub fn new(seed: u64) -> Self {
        Self(0).with(seed)
    }

    /// The child key for a number.
    pub fn with(self, part: u64) -> Self {
        use rand::Rng;
        Self(SplitMix64::seed_from_u64(self.0.rotate_left(17) ^ part).next_u64())
    }

    /// The child key for a name.
    pub fn named(self, name: &str) -> Self {
        name.bytes()
            .fold(self.with(name.len() as u64), |key, byte| {
                key.with(byte.into())
            })
    }

    pub fn rng(self) -> Xoshiro256PlusPlus {
        Xoshiro256PlusPlus::seed_from_u64(self.0)
    }
}

/// Golden-section search for the minimum of a unimodal function. `tolerance` is a share of the
/// range.
pub fn golden_section(
    cost: impl Fn(f64) -> f64,
    [mut low, mut high]: [f64; 2],
    tolerance: f64,
) -> f64 {
    /// The shorter part of a unit interval that is cut in the golden ratio.
    const GOLDEN_SHARE: f64 = 0.381_966_011_250_105;
    let mut best = low + GOLDEN_SHARE * (high - low);
    let mut least = cost(best);
    let iterations = (tolerance.ln() / (1.0 - GOLDEN_SHARE).ln()).ceil() as usize;
    for _ in 0..iterations {
        // The mirror image of the best point is the bracket's other golden cut.
        let trial = low + high - best;
        let value = cost(trial);
        let worse = if value < least {
            std::mem::replace(&mut best, trial)
        } else {
            trial
        };
        least = least.min(value);
        if worse < best {
            low = worse
        } else {
            high = worse
        }
    }
    best
}

/// Nelder–Mead from a simplex of side `step`, until its costs agree within `tolerance`.
/// Gives the best point and its cost, or nothing if no cost was finite.
pub fn minimise(
    cost: impl Fn(&[f64]) -> f64,
    start: &[f64],
    step: f64,
    tolerance: f64,
) -> Option<(Vec<f64>, f64)> {
    struct Problem<F>(F);
    impl<F: Fn(&[f64]) -> f64> CostFunction for Problem<F> {
        type Param = Vec<f64>;
        type Output = f64;
        fn cost(&self, point: &Vec<f64>) -> Result<f64, argmin::core::Error> {
            let cost = self.0(point);
            Ok(if cost.is_finite() { cost } else { UNUSABLE })
        }
    }
    /// Replaces a cost that is not finite, so that the solver moves away from that point.
    const UNUSABLE: f64 = 1e100;
    const ITERATIONS_PER_DIMENSION: u64 = 200;

    let mut simplex = vec![start.to_vec(); start.len() + 1];
    for axis in 0..start.len() {
        simplex[axis + 1][axis] += step;
    }
    let solver = NelderMead::new(simplex).with_sd_tolerance(tolerance).ok()?;
    let iterations = ITERATIONS_PER_DIMENSION * start.len() as u64;
    let outcome = Executor::new(Problem(cost), solver)
        .configure(|state| state.max_iters(iterations))
        .run()
        .ok()?;
    let best = outcome.state().get_best_cost();
    (best < UNUSABLE).then_some((outcome.state().get_best_param()?.clone(), best))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quantiles_interpolate() {
        assert_eq!(quantile(&[1.0, 2.0, 4.0], 0.75), 3.0);
        assert_eq!(quantile(&[1.0, 2.0, 4.0], 1.0), 4.0);
    }

    #[test]
    fn quantiles_need_no_sorting() {
        for count in [1, 2, 3, 50] {
            let values: Vec<f64> = (0..count).map(|index| f64::from(index * 37 % 50)).collect();
            for level in [0.0, 0.1, 0.5, 0.9, 1.0] {
                assert_eq!(
                    quantile_of_unsorted(&mut values.clone(), level),
                    quantile(&sorted(values.clone()), level)
                );
            }
        }
    }

    #[test]
    fn a_tail_counts_part_of_its_last_value() {
        assert_eq!(lower_tail_mean(&[0.0, 3.0, 9.0, 9.0], 0.375), 1.0);
    }

    #[test]
    fn gaps_are_bridged_and_ends_held() {
        let mut values = [f64::NAN, 1.0, f64::NAN, f64::NAN, 4.0, f64::NAN];
        fill_gaps(&mut values);
        assert_eq!(values, [1.0, 1.0, 2.0, 3.0, 4.0, 4.0]);
    }

    #[test]
    fn the_golden_section_finds_a_kink_or_an_end() {
        assert!((golden_section(|x| (x - 0.3).abs(), [-1.0, 1.0], 1e-4) - 0.3).abs() < 2e-4);
        assert!((golden_section(|x| x, [-1.0, 1.0], 1e-4) + 1.0).abs() < 2e-4);
    }

    #[test]
    fn the_optimiser_finds_rosenbrocks_minimum() {
        let valley = |x: &[f64]| (1.0 - x[0]).powi(2) + 100.0 * (x[1] - x[0] * x[0]).powi(2);
        let (best, _) = minimise(valley, &[-1.2, 1.0], 0.5, 1e-14).unwrap();
        assert!((best[0] - 1.0).abs() < 1e-4 && (best[1] - 1.0).abs() < 1e-4);
    }
}
