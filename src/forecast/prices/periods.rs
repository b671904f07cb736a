//! From hourly forecasts to a day's own periods, with quantiles from past errors.

use std::collections::BTreeMap;

use jiff::civil::Date;

use super::conformal::ConformalErrors;
use super::model::Failure;
use super::task::Task;
use super::walk::Forecasts;
use super::within_hour::WithinHour;
use crate::base::calendar::{days, shift};
use crate::data::series::View;
use crate::forecast::scoring::PeriodForecast;

impl Forecasts {
    /// The point forecast for every period of each day, in the order of `calendar.day(day)`: 96
    /// values for quarter hours, or 92 or 100 with a clock change. `task` and `last` must be those
    /// of the walk.
    ///
    /// The periods of an hour average to that hour's forecast. Each day's values use only what its
    /// own view knows.
    pub fn by_period(&self, task: &Task, last: &View) -> Forecasts<Vec<f64>> {
        let mut within_hour = WithinHour::new(task, self.first);
        let mut by_period = Vec::with_capacity(self.days.len());
        for (view_day, hours) in days(self.first, last.day()).zip(&self.days) {
            let view = last.earlier(view_day);
            by_period.push(
                hours
                    .clone()
                    .map(|hours| within_hour.forecast(&hours, &view)),
            );
        }
        Forecasts {
            first: self.first,
            days: by_period,
            seconds_per_day: self.seconds_per_day,
        }
    }
}

/// For each delivery day from `first` on, its periods' forecasts. The point forecast is the `mean`;
/// quantiles are empty while there are too few past errors, which come from the earlier days of
/// `forecasts`.
pub fn period_forecasts(
    forecasts: &Forecasts,
    task: &Task,
    first: Date,
    last: &View,
) -> BTreeMap<Date, Result<Vec<PeriodForecast>, Failure>> {
    let ahead = task.lead as i64 - 1;
    let by_period = forecasts.by_period(task, last);
    let mut points: BTreeMap<Date, Vec<f64>> = BTreeMap::new();
    for (view_day, prices) in days(by_period.first, last.day()).zip(by_period.days) {
        if let Ok(prices) = prices {
            points.insert(shift(view_day, ahead), prices);
        }
    }

    let mut by_day = BTreeMap::new();
    for view_day in days(shift(first, -ahead), last.day()) {
        let day = shift(view_day, ahead);
        let periods = forecasts
            .get(view_day)
            .map(|_| with_quantiles(&points, day, task, &last.earlier(view_day)));
        by_day.insert(day, periods);
    }
    by_day
}

/// A day's point forecasts, each with quantiles from the errors that `view` knows of.
fn with_quantiles(
    points: &BTreeMap<Date, Vec<f64>>,
    day: Date,
    task: &Task,
    view: &View,
) -> Vec<PeriodForecast> {
    let calendar = view.calendar();
    let errors = ConformalErrors::new(points, task, view);
    let mut forecasts = Vec::new();
    for (period, &mean) in calendar.day(day).zip(&points[&day]) {
        let quantiles = errors.as_ref().map_or(Vec::new(), |errors| {
            errors.quantiles(mean, calendar.hour(period))
        });
        forecasts.push(PeriodForecast {
            period,
            mean,
            quantiles,
            percentiles: Vec::new(),
            actual: None,
            capacity: None,
            scores: None,
        });
    }
    forecasts
}
