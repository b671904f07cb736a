//! One column's values by period, and the part of them that a view may hand out.

use std::ops::Range;

use crate::base::cache::CacheKey;
use crate::base::calendar::Period;

/// Values for consecutive periods. NaN marks a missing one.
#[derive(Debug, Clone, Default)]
pub struct Series {
    first: Period,
    values: Vec<f64>,
}

impl Series {
    pub fn new(first: Period, values: Vec<f64>) -> Self {
        Self { first, values }
    }

    /// Calls `value` for each period in ascending order.
    pub fn from_fn(periods: Range<Period>, value: impl FnMut(Period) -> Option<f64>) -> Self {
        let first = periods.start;
        let values = periods.map(value).map(|value| value.unwrap_or(f64::NAN));
        Self::new(first, values.collect())
    }

    /// The whole series, hindsight included.
    pub fn whole(&self) -> Known<'_> {
        Known {
            first: self.first,
            values: &self.values,
        }
    }

    pub fn get(&self, period: Period) -> Option<f64> {
        self.whole().get(period)
    }

    /// Sets one value, and grows the series as far as needed. NaN makes the value missing.
    pub fn set(&mut self, period: Period, value: f64) {
        if self.values.is_empty() {
            self.first = period;
        }
        if period < self.first {
            self.values
                .splice(..0, vec![f64::NAN; (self.first - period) as usize]);
            self.first = period;
        }
        let index = (period - self.first) as usize;
        if index >= self.values.len() {
            self.values.resize(index + 1, f64::NAN);
        }
        self.values[index] = value;
    }
}

/// A series up to some period, with no way to reach what follows.
#[derive(Debug, Clone, Copy, Default)]
pub struct Known<'a> {
    first: Period,
    values: &'a [f64],
}

impl<'a> Known<'a> {
    /// Cuts off `end` and all later periods.
    pub fn before(self, end: Period) -> Self {
        let length = (end - self.first).clamp(0, self.values.len() as i64) as usize;
        Self {
            values: &self.values[..length],
            ..self
        }
    }

    pub fn get(self, period: Period) -> Option<f64> {
        let index = usize::try_from(period - self.first).ok()?;
        self.values
            .get(index)
            .copied()
            .filter(|value| !value.is_nan())
    }

    /// Each period that has a value, with that value.
    pub fn present(self) -> impl DoubleEndedIterator<Item = (Period, f64)> + 'a {
        let numbered = self.values.iter().enumerate();
        numbered
            .filter(|(_, value)| !value.is_nan())
            .map(move |(index, &value)| (self.first + index as i64, value))
    }

    /// Adds the values to a key. Missing ones at either end make no difference.
    pub fn describe(self, key: &mut CacheKey) {
        let span = self.span().unwrap_or(self.first..self.first);
        let indices = (span.start - self.first) as usize..(span.end - self.first) as usize;
        key.add(Some(span.start).filter(|_| !span.is_empty()));
        key.add_numbers(self.values[indices].iter().copied());
    }

    /// From the first period with a value to the last.
    pub fn span(self) -> Option<Range<Period>> {
        let (first, _) = self.present().next()?;
        let (last, _) = self.present().next_back()?;
        Some(first..last + 1)
    }
}

/// The shortest range that covers all the spans. It is empty if there are none.
pub fn hull(spans: impl IntoIterator<Item = Option<Range<Period>>>) -> Range<Period> {
    spans
        .into_iter()
        .flatten()
        .reduce(|hull, span| hull.start.min(span.start)..hull.end.max(span.end))
        .unwrap_or(0..0)
}
