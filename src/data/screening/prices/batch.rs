//! The prices of one column that arrive between two gate closures, and the figures that they are
//! judged by.

use std::ops::Range;

use super::fault::{PriceFault, Refusal};
use crate::base::calendar::{Calendar, Period};
use crate::base::numeric::{mean, quantile, sorted};
use crate::data::series::Known;

/// The step into a batch is looked for this many hours on each side of its start, because the
/// feed's day may be in another time zone than the delivery day.
const OPENING_HOURS: i64 = 3;

/// The prices of one column that became known since the last gate closure.
pub struct Batch<'a> {
    pub calendar: &'a Calendar,
    /// The whole column as it was sent, faults included.
    pub sent: Known<'a>,
    pub periods: Range<Period>,
    /// The prices that are there, in order of time.
    pub prices: Vec<(Period, f64)>,
}

/// The largest change from one hour's mean price to the next, around the start of a batch. Markets
/// move through midnight smoothly, and a change of unit or sign does not.
#[derive(Clone, Copy)]
pub struct OpeningStep {
    pub before: f64,
    pub after: f64,
}

/// Quantiles of a batch's prices.
#[derive(Clone, Copy)]
pub struct Levels {
    /// The P20, P50 and P80 of the absolute prices.
    pub p20: f64,
    pub p50: f64,
    pub p80: f64,
    /// The P50 and P80 of the prices with their signs.
    pub signed_p50: f64,
    pub signed_p80: f64,
}

impl OpeningStep {
    pub fn size(self) -> f64 {
        (self.after - self.before).abs()
    }
}

impl Levels {
    pub fn of(prices: impl Iterator<Item = f64>) -> Self {
        let signed = sorted(prices);
        let sizes = sorted(signed.iter().map(|price| price.abs()));
        Self {
            p20: quantile(&sizes, 0.2),
            p50: quantile(&sizes, 0.5),
            p80: quantile(&sizes, 0.8),
            signed_p50: quantile(&signed, 0.5),
            signed_p80: quantile(&signed, 0.8),
        }
    }
}

impl Batch<'_> {
    pub fn hours(&self, periods: usize) -> f64 {
        periods as f64 * self.calendar.step().0
    }

    pub fn levels(&self) -> Levels {
        Levels::of(self.prices.iter().map(|&(_, price)| price))
    }

    /// The largest hourly step around the batch's start. Missing if the hour before the batch has
    /// no price.
    pub fn opening_step(&self) -> Option<OpeningStep> {
        let per_hour = self.calendar.per_hour() as i64;
        let hourly = |hour: i64| {
            let start = self.periods.start + hour * per_hour;
            mean((start..start + per_hour).filter_map(|period| self.sent.get(period)))
        };
        if hourly(-1).is_nan() {
            return None;
        }
        let means: Vec<f64> = (-OPENING_HOURS..OPENING_HOURS)
            .map(hourly)
            .filter(|price| !price.is_nan())
            .collect();
        let steps = means.windows(2).map(|pair| OpeningStep {
            before: pair[0],
            after: pair[1],
        });
        steps.max_by(|a, b| a.size().total_cmp(&b.size()))
    }

    /// Removes the prices that fail a test. `fault` is given the first of them.
    pub fn take_out(
        &mut self,
        is_faulty: impl Fn(f64) -> bool,
        fault: impl Fn(f64) -> PriceFault,
    ) -> Option<Refusal> {
        let faulty: Vec<_> = self
            .prices
            .extract_if(.., |(_, price)| is_faulty(*price))
            .collect();
        let &(_, first_price) = faulty.first()?;
        Some(Refusal {
            fault: fault(first_price),
            periods: faulty.iter().map(|&(period, _)| period).collect(),
        })
    }

    /// The runs of one price, as ranges of indices into `prices`. A missing period does not end a
    /// run.
    pub fn runs(&self) -> impl Iterator<Item = Range<usize>> {
        self.prices
            .chunk_by(|a, b| a.1 == b.1)
            .scan(0, |start, run| {
                *start += run.len();
                Some(*start - run.len()..*start)
            })
    }

    /// The prices just before and just after a run, as far as they are in the batch.
    pub fn beside(&self, run: &Range<usize>) -> impl Iterator<Item = f64> {
        let indices = run.start.checked_sub(1).into_iter().chain([run.end]);
        indices.filter_map(|index| Some(self.prices.get(index)?.1))
    }
}
