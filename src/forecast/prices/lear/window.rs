//! One training window: its running cross-products, and a lasso for each hour.

use std::collections::VecDeque;

use nalgebra::{DMatrix, DVector};

use super::lasso::Lasso;
use crate::forecast::prices::history::{HOURS, History, Profile};
use crate::forecast::prices::inputs::{AsinhTransform, calendar_dummies, inputs};

/// The search for a penalty shrinks it by this factor at each step.
const PENALTY_STEP: f64 = 0.7;
const MAX_STEPS: usize = 26;
/// The search stops after this many steps without a better fit, unless the model is still tiny.
const PATIENCE: usize = 3;
const MIN_PARAMETERS_TO_STOP: f64 = 6.0;
const MAX_PARAMETERS_PER_ROW: f64 = 0.7;

/// A row holds a day's inputs and then its 24 targets, all transformed. Transforms and penalties
/// stay as they were first fitted, which lets the products slide with the window.
pub struct Window {
    /// The most rows that the window holds.
    length: usize,
    /// None for the calendar's dummies.
    transforms: Vec<Option<AsinhTransform>>,
    rows: VecDeque<DVector<f64>>,
    /// The first day that has not yet been added.
    next_day: usize,
    sums: DVector<f64>,
    products: DMatrix<f64>,
    hours: Vec<HourModel>,
}

/// The lasso of one hour, with the penalty that was chosen for it.
struct HourModel {
    lasso: Lasso,
    penalty: f64,
}

impl Window {
    /// Fits on the last `length` of `examples`, which are days' indices with their inputs.
    pub fn new(history: &History, examples: &[(usize, Vec<f64>)], length: usize) -> Self {
        let examples = &examples[examples.len().saturating_sub(length)..];
        let transforms = fit_transforms(history, examples);
        let rows: Vec<DVector<f64>> = examples
            .iter()
            .map(|(day, inputs)| transform(&transforms, inputs.iter().chain(&history.target[*day])))
            .collect();
        let matrix = DMatrix::from_columns(&rows);
        let mut window = Self {
            length,
            transforms,
            rows: rows.into(),
            next_day: history.target.len(),
            sums: matrix.column_sum(),
            products: &matrix * matrix.transpose(),
            hours: Vec::new(),
        };
        let width = window.width();
        let (gram, centred) = window.centred();
        for target in width..width + HOURS {
            let column = centred.column(target);
            let correlations = &column.as_slice()[..width];
            let total_squares = centred[(target, target)];
            window.hours.push(choose_penalty(
                &gram,
                correlations,
                total_squares,
                examples.len(),
            ));
        }
        window
    }

    /// The number of inputs.
    fn width(&self) -> usize {
        self.sums.len() - HOURS
    }

    /// The centred cross-products of the inputs alone (the Gram matrix), and of inputs and targets.
    fn centred(&self) -> (DMatrix<f64>, DMatrix<f64>) {
        let mut centred = self.products.clone();
        centred.ger(-1.0 / self.rows.len() as f64, &self.sums, &self.sums, 1.0);
        let gram = centred
            .view((0, 0), (self.width(), self.width()))
            .into_owned();
        (gram, centred)
    }

    /// Adds a row to the sums and cross-products, or removes it if `sign` is −1.
    fn accumulate(&mut self, row: &DVector<f64>, sign: f64) {
        self.sums.axpy(sign, row, 1.0);
        self.products.ger(sign, row, row, 1.0);
    }

    /// Adds the new days, drops the oldest, and solves again from the last solution.
    pub fn slide(&mut self, history: &History) {
        for day in (self.next_day..history.target.len()).filter(|&day| history.observed[day]) {
            let Some(inputs) = inputs(history, day) else {
                continue;
            };
            let row = transform(&self.transforms, inputs.iter().chain(&history.target[day]));
            self.accumulate(&row, 1.0);
            self.rows.push_back(row);
            if self.rows.len() > self.length
                && let Some(oldest) = self.rows.pop_front()
            {
                self.accumulate(&oldest, -1.0);
            }
        }
        self.next_day = history.target.len();
        let width = self.width();
        let (gram, centred) = self.centred();
        for (HourModel { lasso, penalty }, target) in self.hours.iter_mut().zip(width..) {
            lasso.refactorise(&gram);
            lasso.solve(&gram, &centred.column(target).as_slice()[..width], *penalty);
        }
    }

    pub fn predict(&self, inputs: &[f64]) -> Profile {
        let means = &self.sums / self.rows.len() as f64;
        let centred = transform(&self.transforms, inputs.iter()) - means.rows(0, self.width());
        std::array::from_fn(|hour| {
            let value = means[self.width() + hour] + self.hours[hour].lasso.dot(centred.as_slice());
            self.transforms[self.width() + hour].map_or(value, |asinh| asinh.invert(value))
        })
    }
}

/// A transform for each input and each target hour, but none for the calendar dummies.
fn fit_transforms(
    history: &History,
    examples: &[(usize, Vec<f64>)],
) -> Vec<Option<AsinhTransform>> {
    let width = examples[0].1.len();
    let dummies = width - calendar_dummies(history, 0).count()..width;
    let fit_column = |column: usize| {
        AsinhTransform::fit(
            examples
                .iter()
                .map(|(day, inputs)| match inputs.get(column) {
                    Some(&input) => input,
                    None => history.target[*day][column - width],
                }),
        )
    };
    (0..width + HOURS)
        .map(|column| (!dummies.contains(&column)).then(|| fit_column(column)))
        .collect()
}

fn transform<'a>(
    transforms: &[Option<AsinhTransform>],
    values: impl Iterator<Item = &'a f64>,
) -> DVector<f64> {
    values
        .zip(transforms)
        .map(|(&value, asinh)| asinh.map_or(value, |asinh| asinh.apply(value)))
        .collect::<Vec<_>>()
        .into()
}

/// Lowers the penalty step by step, and keeps the fit with the least corrected AIC. Unlike the
/// plain AIC, that criterion stays sound with fewer rows than inputs.
fn choose_penalty(
    gram: &DMatrix<f64>,
    correlations: &[f64],
    total_squares: f64,
    rows: usize,
) -> HourModel {
    let rows = rows as f64;
    // At this penalty every coefficient is zero.
    let mut penalty = correlations
        .iter()
        .fold(1e-6, |largest, correlation| correlation.abs().max(largest));
    let mut lasso = Lasso::default();
    let mut best = HourModel {
        lasso: lasso.clone(),
        penalty,
    };
    let mut best_aic = f64::MAX;
    let mut steps_without_gain = 0;
    for _ in 0..MAX_STEPS {
        lasso.solve(gram, correlations, penalty);
        let parameters = lasso.active.len() as f64 + 1.0;
        let has_stalled = steps_without_gain >= PATIENCE && parameters > MIN_PARAMETERS_TO_STOP;
        if parameters > MAX_PARAMETERS_PER_ROW * rows || has_stalled {
            break;
        }
        let l1_norm: f64 = lasso.values.iter().map(|value| value.abs()).sum();
        let residual_squares = total_squares - lasso.dot(correlations) - penalty * l1_norm;
        let aic = rows * residual_squares.max(1e-12).ln()
            + 2.0 * parameters * rows / (rows - parameters - 1.0);
        steps_without_gain += 1;
        if aic < best_aic {
            best = HourModel {
                lasso: lasso.clone(),
                penalty,
            };
            best_aic = aic;
            steps_without_gain = 0;
        }
        penalty *= PENALTY_STEP;
    }
    best
}
