//! The prices of one column that arrive between two gate closures, and the figures that they are judged by.

use std::ops::Range;

use crate::base::calendar::{Calendar, Period};
use crate::base::numeric::{mean, quantile, sorted};
use crate::data::series::Known;

/// A feed's day may begin so many hours from the delivery day, since they can be on different clocks.
const SEAM_HOURS: i64 = 3;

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
pub struct Seam {
    pub before: f64,
    pub after: f64,
}

/// Quantiles of a batch's prices.
#[derive(Clone, Copy)]
pub struct Levels {
    /// The P20, median and P80 of their absolute values.
    pub low: f64,
    pub middle: f64,
    pub high: f64,
    /// The median and P80 with their signs.
    pub signed_middle: f64,
    pub signed_high: f64,
}

impl Seam {
    pub fn size(self) -> f64 {
        (self.after - self.before).abs()
    }
}

impl Levels {
    pub fn of(prices: impl Iterator<Item = f64>) -> Self {
        let signed = sorted(prices);
        let sizes = sorted(signed.iter().map(|price| price.abs()));
        Self {
            low: quantile(&sizes, 0.2),
            middle: quantile(&sizes, 0.5),
            high: quantile(&sizes, 0.8),
            signed_middle: quantile(&signed, 0.5),
            signed_high: quantile(&signed, 0.8),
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

    /// Missing if the hour before the batch has no price.
    pub fn seam(&self) -> Option<Seam> {
        let per_hour = self.calendar.per_hour() as i64;
        let hourly = |hour: i64| {
            let start = self.periods.start + hour * per_hour;
            mean((start..start + per_hour).filter_map(|period| self.sent.get(period)))
        };
        if hourly(-1).is_nan() {
            return None;
        }
        let means: Vec<f64> = (-SEAM_HOURS..SEAM_HOURS)
            .map(hourly)
            .filter(|price| !price.is_nan())
            .collect();
        let steps = means.windows(2).map(|pair| Seam {
            before: pair[0],
            after: pair[1],
        });
        steps.max_by(|a, b| a.size().total_cmp(&b.size()))
    }

    /// The runs of one price, as ranges of indices into `prices`. A missing period does not end a run.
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
