//! What `model.json` keeps of a site whose forecast is made here.

use jiff::Timestamp;
use jiff::civil::Date;
use serde::{Deserialize, Serialize};

use super::blend::Record;
use super::learned::Fit;
use crate::base::calendar::{Calendar, Period};
use crate::base::choices::Technology;
use crate::data::series::Series;

/// As far back as the price model looks at the forecast, and a stored production model at its
/// signals.
pub const FORECAST_DAYS: i64 = 730;
pub const SIGNAL_DAYS: i64 = 110;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct StoredSite {
    pub name: String,
    pub technology: Technology,
    /// The first day that the fit and the record are for.
    pub day: Date,
    pub(super) sources: Vec<String>,
    /// For each driver, what brought it to the unit that the fit knows it in.
    #[serde(default)]
    pub(super) factors: Vec<Option<f64>>,
    pub(super) fit: Option<Fit>,
    pub(super) record: Record,
    pub(super) measured_days: usize,
    pub(super) learned_since: Option<Timestamp>,
    /// The forecast and its signals on the days before. The fit has seen those days, so to forecast
    /// them again would make the recent errors look too small.
    pub(super) history: Vec<Stretch>,
}

/// Shares of capacity, in periods that follow each other.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Stretch {
    start: Timestamp,
    values: Vec<Option<f64>>,
}

impl Stretch {
    pub fn new(series: &Series, periods: std::ops::Range<Period>, calendar: &Calendar) -> Self {
        let start = periods
            .clone()
            .find(|&period| series.get(period).is_some())
            .unwrap_or(periods.end);
        Self {
            start: calendar.start(start),
            values: (start..periods.end)
                .map(|period| series.get(period))
                .collect(),
        }
    }

    pub fn get(&self, period: Period, calendar: &Calendar) -> Option<f64> {
        *self
            .values
            .get(usize::try_from(period - calendar.containing(self.start.as_second())).ok()?)?
    }
}
