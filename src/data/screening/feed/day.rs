//! One delivery day of a forecast feed, and the figures that it is judged by.

use std::ops::Range;

use super::fault::{FeedFault, Objection};
use crate::base::calendar::Period;
use crate::base::numeric::{quantile, sorted};

/// A value below this share of full scale counts as zero.
pub const ZERO: f64 = 1e-4;
/// A day whose peak is below this share of full scale is as good as zero.
pub const NEGLIGIBLE: f64 = 0.002;
/// Output beyond these shares of capacity is impossible.
const HIGHEST_OUTPUT: f64 = 2.0;
const LOWEST_OUTPUT: f64 = -0.02;

/// Values are shares of full scale, which for output is the installed capacity. NaN is missing.
#[derive(Clone)]
pub struct FeedDay {
    pub start: Period,
    pub values: Vec<f64>,
}

impl FeedDay {
    pub fn new(periods: Range<Period>, share: impl Fn(Period) -> Option<f64>) -> Self {
        Self {
            start: periods.start,
            values: periods
                .map(|period| share(period).unwrap_or(f64::NAN))
                .collect(),
        }
    }

    pub fn periods(&self) -> Range<Period> {
        self.start..self.start + self.values.len() as i64
    }

    pub fn get(&self, period: Period) -> Option<f64> {
        self.values
            .get(usize::try_from(period - self.start).ok()?)
            .copied()
            .filter(|share| !share.is_nan())
    }

    pub fn present(&self) -> impl Iterator<Item = f64> {
        self.values.iter().copied().filter(|share| !share.is_nan())
    }

    pub fn is_empty(&self) -> bool {
        self.present().next().is_none()
    }

    pub fn peak(&self) -> f64 {
        self.present().fold(0.0, f64::max)
    }

    pub fn blank(&mut self, periods: Range<Period>) {
        self.values[(periods.start - self.start) as usize..(periods.end - self.start) as usize]
            .fill(f64::NAN);
    }

    /// The day's value, if it is constant. Holes, zeros and a few stray values are ignored.
    pub fn flat_value(&self) -> Option<f64> {
        let positive = sorted(self.present().filter(|&share| share >= NEGLIGIBLE));
        let value = quantile(&positive, 0.5);
        let equal = positive.iter().filter(|&&share| share == value).count();
        // In a calm, a feed that rounds coarsely has one small value among its zeros.
        let fewest = if value > 0.05 {
            self.values.len() / 3
        } else {
            3 * self.values.len() / 4
        };
        (equal >= fewest && 10 * equal >= 9 * positive.len()).then_some(value)
    }

    /// The largest change between neighbouring periods. `before` is the last value of the day
    /// before.
    pub fn largest_step(&self, before: Option<f64>) -> f64 {
        let steps = self.values.windows(2).map(|pair| (pair[1] - pair[0]).abs());
        steps
            .chain(before.map(|before| (self.values[0] - before).abs()))
            .fold(0.0, f64::max)
    }

    /// The longest run of periods that pass a test of their period and share. A hole does not end
    /// it.
    pub fn longest_run(&self, test: impl Fn(Period, f64) -> bool) -> Range<Period> {
        let mut longest = self.start..self.start;
        let mut longest_count = 0;
        let mut run_start = self.start;
        let mut count = 0;
        for (period, share) in self
            .periods()
            .filter_map(|period| Some((period, self.get(period)?)))
        {
            if !test(period, share) {
                count = 0;
                continue;
            }
            if count == 0 {
                run_start = period;
            }
            count += 1;
            if count > longest_count {
                longest_count = count;
                longest = run_start..period + 1;
            }
        }
        longest
    }

    /// How many periods of a run have a value.
    pub fn count(&self, run: &Range<Period>) -> usize {
        run.clone()
            .filter(|&period| self.get(period).is_some())
            .count()
    }

    /// Extends a run over the zeros on both sides of it.
    pub fn widened(&self, mut run: Range<Period>) -> Range<Period> {
        let is_zero = |period| self.get(period).is_some_and(|share| share < ZERO);
        while is_zero(run.start - 1) {
            run.start -= 1;
        }
        while is_zero(run.end) {
            run.end += 1;
        }
        run
    }

    /// The fault `zeros`, unless the day is tiny but not zero, which points to a change of unit.
    pub fn zeros_or_thousandth(&self, zeros: FeedFault) -> FeedFault {
        if self.peak() > 0.0 && self.peak() < NEGLIGIBLE {
            FeedFault::Thousandth
        } else {
            zeros
        }
    }

    pub fn refusal(&self, fault: FeedFault) -> Objection {
        Objection {
            fault,
            periods: self.periods(),
            is_refused: true,
        }
    }

    pub fn doubt(&self, fault: FeedFault) -> Objection {
        Objection {
            is_refused: false,
            ..self.refusal(fault)
        }
    }

    /// Detects a wrong unit or sign in a forecast of output. If over a quarter of the values that
    /// are not zero are impossible, the whole day is wrong; fewer are treated as holes.
    pub fn wrong_unit(&self) -> Option<FeedFault> {
        let tolerated = self
            .present()
            .filter(|share| share.abs() > NEGLIGIBLE)
            .count()
            / 4;
        if self
            .present()
            .filter(|&share| share > HIGHEST_OUTPUT)
            .count()
            > tolerated
        {
            return Some(FeedFault::AboveCapacity(self.peak()));
        }
        let negative = self
            .present()
            .filter(|&share| share < LOWEST_OUTPUT)
            .count();
        (negative > tolerated && self.peak() < NEGLIGIBLE).then_some(FeedFault::Negative)
    }
}
