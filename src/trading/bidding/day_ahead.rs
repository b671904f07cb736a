//! The forecast of the day-ahead price that scenarios are drawn around.

use std::ops::Range;

use jiff::civil::Date;

use super::spreads::PAST_DAYS;
use crate::base::calendar::{Period, shift};
use crate::base::error::Result;
use crate::base::numeric::{fill_gaps, mean};
use crate::data::series::{View, column};
use crate::forecast::prices::{Forecasts, Spec, Target, Task};

/// Where the model has no forecast, the mean of so many earlier days stands in.
const FALLBACK_DAYS: i64 = 7;

/// Walk-forward forecasts by a price model that is given the portfolio's own forecast and the drivers.
pub struct DayAheadModel(Forecasts);

impl DayAheadModel {
    /// Forecasts by `arx` from a year before `first` to the day of `last`. That year's errors make
    /// the price scenarios.
    pub fn for_scenarios(task: &Task, first: Date, last: &View) -> Result<Self> {
        Self::new("arx", task, shift(first, -PAST_DAYS), last)
    }

    /// Forecasts by the named model from `first` to the day of `last`.
    pub fn new(model: &str, task: &Task, first: Date, last: &View) -> Result<Self> {
        let task = Task {
            target: Target::Column(column::DAY_AHEAD.into()),
            knows_output: true,
            ..task.clone()
        };
        Ok(Self(Spec::parse(model)?.walk(&task, first, last)))
    }

    pub fn has_forecast(&self, day: Date) -> bool {
        self.0.get(day).is_ok()
    }

    /// What was expected for each period of a day, at that day's gate closure. Where the model has
    /// too little history or lacks a driver, that is the mean of the week before, or else NaN.
    pub fn expected(&self, view: &View, day: Date, periods: Range<Period>) -> Vec<f64> {
        let Ok(hourly) = self.0.get(day.min(view.day())) else {
            return week_before(view, periods);
        };
        let calendar = view.calendar();
        // Reading the clock is slow, and is needed only on a day on which it changes.
        let has_clock_change = periods.clone().count() != calendar.slots();
        let hour = |(offset, period)| {
            if has_clock_change {
                calendar.hour(period)
            } else {
                offset / calendar.per_hour()
            }
        };
        periods
            .enumerate()
            .map(|period| hourly[hour(period)])
            .collect()
    }
}

/// Each period's mean price over the seven days before. NaN if there is none.
pub fn week_before(view: &View, periods: Range<Period>) -> Vec<f64> {
    let prices = view.column(column::DAY_AHEAD).before(periods.start);
    let per_day = view.calendar().slots() as i64;
    let weekly_mean =
        |period| mean((1..=FALLBACK_DAYS).filter_map(|back| prices.get(period - back * per_day)));
    let mut means: Vec<f64> = periods.map(weekly_mean).collect();
    fill_gaps(&mut means);
    means
}
