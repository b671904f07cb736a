//! One training window: its running cross-products, and a lasso for each hour.

use std::collections::VecDeque;

use nalgebra::{DMatrix, DVector};

use super::lasso::Lasso;
use crate::forecast::prices::history::{HOURS, History, Profile};
use crate::forecast::prices::inputs::{AsinhTransform, calendar, inputs};

/// The search for a penalty shrinks it by this factor at each step.
const PENALTY_STEP: f64 = 0.7;
const MOST_STEPS: usize = 26;

/// A row holds a day's inputs and then its 24 targets, all transformed. Transforms and penalties
/// stay as they were first fitted, which lets the products slide with the window.
pub struct Window {
    length: usize,
    /// None for the calendar's dummies.
    squashes: Vec<Option<AsinhTransform>>,
    rows: VecDeque<DVector<f64>>,
    next_day: usize,
    sums: DVector<f64>,
    products: DMatrix<f64>,
    lassos: Vec<(Lasso, f64)>,
}

impl Window {
    pub fn new(history: &History, examples: &[(usize, Vec<f64>)], length: usize) -> Self {
        let examples = &examples[examples.len().saturating_sub(length)..];
        let width = examples[0].1.len();
        let dummies = width - calendar(history, 0).count()..width;
        let value = |(day, inputs): &(usize, Vec<f64>), column: usize| {
            inputs
                .get(column)
                .copied()
                .unwrap_or_else(|| history.target[*day][column - width])
        };
        let squash = |column| {
            (!dummies.contains(&column))
                .then(|| AsinhTransform::fit(examples.iter().map(|example| value(example, column))))
        };
        let squashes: Vec<Option<AsinhTransform>> = (0..width + HOURS).map(squash).collect();
        let rows: Vec<DVector<f64>> = examples
            .iter()
            .map(|(day, inputs)| transform(&squashes, inputs.iter().chain(&history.target[*day])))
            .collect();
        let matrix = DMatrix::from_columns(&rows);
        let (sums, products) = (matrix.column_sum(), &matrix * matrix.transpose());
        let mut window = Self {
            length,
            squashes,
            rows: rows.into(),
            next_day: history.target.len(),
            sums,
            products,
            lassos: Vec::new(),
        };
        let (gram, centred) = window.centred();
        window.lassos = (width..width + HOURS)
            .map(|target| {
                choose(
                    &gram,
                    &centred.column(target).as_slice()[..width],
                    centred[(target, target)],
                    examples.len(),
                )
            })
            .collect();
        window
    }

    fn width(&self) -> usize {
        self.sums.len() - HOURS
    }

    /// The centred products of the inputs, and of everything.
    fn centred(&self) -> (DMatrix<f64>, DMatrix<f64>) {
        let mut centred = self.products.clone();
        centred.ger(-1.0 / self.rows.len() as f64, &self.sums, &self.sums, 1.0);
        (
            centred
                .view((0, 0), (self.width(), self.width()))
                .into_owned(),
            centred,
        )
    }

    fn count(&mut self, row: &DVector<f64>, sign: f64) {
        self.sums.axpy(sign, row, 1.0);
        self.products.ger(sign, row, row, 1.0);
    }

    /// Takes in the new days, lets go of the oldest, and solves again from the last solution.
    pub fn slide(&mut self, history: &History) {
        for day in (self.next_day..history.target.len()).filter(|&day| history.observed[day]) {
            let Some(inputs) = inputs(history, day) else {
                continue;
            };
            let row = transform(&self.squashes, inputs.iter().chain(&history.target[day]));
            self.count(&row, 1.0);
            self.rows.push_back(row);
            if self.rows.len() > self.length
                && let Some(oldest) = self.rows.pop_front()
            {
                self.count(&oldest, -1.0);
            }
        }
        self.next_day = history.target.len();
        let ((gram, centred), width) = (self.centred(), self.width());
        for ((lasso, penalty), target) in self.lassos.iter_mut().zip(width..) {
            lasso.rebase(&gram);
            lasso.solve(&gram, &centred.column(target).as_slice()[..width], *penalty);
        }
    }

    pub fn predict(&self, inputs: &[f64]) -> Profile {
        let means = &self.sums / self.rows.len() as f64;
        let centred = transform(&self.squashes, inputs.iter()) - means.rows(0, self.width());
        std::array::from_fn(|hour| {
            let value = means[self.width() + hour] + self.lassos[hour].0.dot(centred.as_slice());
            self.squashes[self.width() + hour].map_or(value, |squash| squash.invert(value))
        })
    }
}

fn transform<'a>(
    squashes: &[Option<AsinhTransform>],
    values: impl Iterator<Item = &'a f64>,
) -> DVector<f64> {
    values
        .zip(squashes)
        .map(|(&value, squash)| squash.map_or(value, |squash| squash.apply(value)))
        .collect::<Vec<_>>()
        .into()
}

/// The penalty with the least corrected AIC, which stays sound with fewer rows than inputs.
fn choose(gram: &DMatrix<f64>, correlations: &[f64], variation: f64, rows: usize) -> (Lasso, f64) {
    let rows = rows as f64;
    let mut penalty = correlations
        .iter()
        .fold(1e-6, |most, correlation| correlation.abs().max(most));
    let mut lasso = Lasso::default();
    let (mut best, mut least, mut misses) = ((lasso.clone(), penalty), f64::MAX, 0);
    for _ in 0..MOST_STEPS {
        lasso.solve(gram, correlations, penalty);
        let size = lasso.active.len() as f64 + 1.0;
        let unexplained = variation
            - lasso.dot(correlations)
            - penalty * lasso.values.iter().map(|value| value.abs()).sum::<f64>();
        let criterion =
            rows * unexplained.max(1e-12).ln() + 2.0 * size * rows / (rows - size - 1.0);
        if size > 0.7 * rows || (misses >= 3 && size > 6.0) {
            break;
        }
        misses += 1;
        if criterion < least {
            (best, least, misses) = ((lasso.clone(), penalty), criterion, 0);
        }
        penalty *= PENALTY_STEP;
    }
    best
}
