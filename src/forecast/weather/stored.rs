//! What `model.json` keeps of a site that is forecast from weather or several vendors. The fields'
//! names are keys of that released format, and must not change.

use jiff::Timestamp;
use jiff::civil::Date;
use serde::{Deserialize, Serialize};

use super::blend::ErrorMoments;
use super::learned::Fit;
use crate::base::calendar::{Calendar, Period};
use crate::base::choices::Technology;
use crate::data::series::Series;

/// The forecast is stored as far back as the price model looks at it.
pub const FORECAST_DAYS: i64 = 730;
/// The uncertainty features are stored as far back as a stored production model looks at them.
pub const SIGNAL_DAYS: i64 = 110;

/// A site's fitted weather model, the basis of its blend, and its recent forecasts.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct StoredSite {
    pub name: String,
    pub technology: Technology,
    /// The first delivery day that `fit` and `record` are for.
    pub day: Date,
    /// The names of the blended forecasts, in the order of `record`.
    pub(super) sources: Vec<String>,
    /// For each driver, the factor that converted it to the unit in which it was fitted.
    #[serde(default)]
    pub(super) factors: Vec<Option<f64>>,
    pub(super) fit: Option<Fit>,
    pub(super) record: ErrorMoments,
    pub(super) measured_days: usize,
    pub(super) learned_since: Option<Timestamp>,
    /// The forecast and its uncertainty features on the days before `day`. The fit has seen those
    /// days, so forecasting them again would make the recent errors look too small.
    pub(super) history: Vec<StoredSeries>,
}

/// Shares of capacity in consecutive periods.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct StoredSeries {
    start: Timestamp,
    values: Vec<Option<f64>>,
}

impl StoredSeries {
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
        let first = calendar.containing(self.start.as_second());
        let index = usize::try_from(period - first).ok()?;
        *self.values.get(index)?
    }
}
