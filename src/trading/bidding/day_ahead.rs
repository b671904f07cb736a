//! The day-ahead price that scenarios are drawn around.

use std::ops::Range;

use jiff::civil::Date;

use super::spreads::PAST_DAYS;
use crate::base::calendar::{Period, shift};
use crate::base::error::Result;
use crate::base::numeric::{fill_gaps, mean};
use crate::data::series::{View, column};
use crate::forecast::prices::{Forecasts, Spec, Target, Task};

const FALLBACK_DAYS: i64 = 7;

/// Walk-forward forecasts by a model that is told the portfolio's own forecast and the drivers.
pub struct DayAhead(Forecasts);

impl DayAhead {
    /// By `arx`, for the days from `first` to that of `last`, and the year before.
    pub fn new(task: &Task, first: Date, last: &View) -> Result<Self> {
        Self::by("arx", task, shift(first, -PAST_DAYS), last)
    }

    pub fn by(model: &str, task: &Task, first: Date, last: &View) -> Result<Self> {
        let task = Task {
            target: Target::Column(column::DAY_AHEAD.into()),
            knows_output: true,
            ..task.clone()
        };
        Ok(Self(Spec::parse(model)?.walk(&task, first, last)))
    }

    pub fn is_modelled(&self, day: Date) -> bool {
        self.0.get(day).is_ok()
    }

    /// What was expected for each period of a day, at that day's gate closure. Where the model has too
    /// little history or lacks a driver, that is the mean of the week before. NaN if there is none.
    pub fn expected(&self, view: &View, day: Date, periods: Range<Period>) -> Vec<f64> {
        let (calendar, day) = (view.calendar(), day.min(view.day()));
        let is_plain = periods.clone().count() == calendar.slots();
        if let Ok(hours) = self.0.get(day) {
            let offsets = periods.enumerate();
            return offsets
                .map(|(offset, period)| {
                    hours[if is_plain {
                        offset / calendar.per_hour()
                    } else {
                        calendar.hour(period)
                    }]
                })
                .collect();
        }
        week_before(view, periods)
    }
}

/// Each period's mean price over the seven days before. NaN if there is none.
pub fn week_before(view: &View, periods: Range<Period>) -> Vec<f64> {
    let (prices, slots) = (
        view.column(column::DAY_AHEAD).before(periods.start),
        view.calendar().slots() as i64,
    );
    let mut means: Vec<f64> = periods
        .map(|period| {
            mean((1..=FALLBACK_DAYS).filter_map(|back| prices.get(period - back * slots)))
        })
        .collect();
    fill_gaps(&mut means);
    means
}
