//! A forecast that the user has made, of a site's output or of the day-ahead price.

use std::collections::BTreeSet;
use std::ops::Range;

use super::values::{Known, Series};
use crate::base::calendar::Period;

/// The user's forecast on the run's calendar, hindsight included. Output is in MW, and prices are
/// per MWh.
#[derive(Debug, Clone, Default)]
pub struct GivenForecast {
    /// The normal scores of the quantiles' levels, ascending. Empty for a point forecast.
    pub scores: Vec<f64>,
    /// One for each level. They ascend, and have a value wherever `point` has.
    pub quantiles: Vec<Series>,
    /// The point forecast, or else the median. It is missing wherever the forecast is not usable.
    pub point: Series,
    /// The periods whose quantiles did not ascend, and have been sorted.
    pub crossed: BTreeSet<Period>,
    /// Whether its median is also the site's point forecast, for want of a vendor's.
    pub replaces_vendor: bool,
}

/// The part of a [`GivenForecast`] that is known at an instant.
#[derive(Debug, Clone, Copy)]
pub struct KnownGiven<'a> {
    pub(super) forecast: &'a GivenForecast,
    pub(super) until: Period,
}

impl<'a> KnownGiven<'a> {
    /// The normal scores of the quantiles' levels, ascending. Empty for a point forecast.
    pub fn scores(&self) -> &'a [f64] {
        &self.forecast.scores
    }

    pub fn point(&self) -> Known<'a> {
        self.forecast.point.whole().before(self.until)
    }

    /// A period's quantiles, one for each of [`Self::scores`].
    pub fn quantiles(&self, period: Period) -> Option<Vec<f64>> {
        self.point().get(period)?;
        let columns = self.forecast.quantiles.iter();
        columns.map(|column| column.get(period)).collect()
    }

    /// Those of `periods` whose quantiles had to be sorted.
    pub fn crossed(&self, periods: Range<Period>) -> Vec<Period> {
        let crossed = self.forecast.crossed.range(periods).copied();
        crossed.filter(|&period| period < self.until).collect()
    }

    pub fn replaces_vendor(&self) -> bool {
        self.forecast.replaces_vendor
    }
}
