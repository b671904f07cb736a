//! How a desk steers, and the forecasts that it steers by.

use std::sync::Arc;

use jiff::civil::Date;

use crate::base::calendar::{HOUR, Period, shift};
use crate::base::units::{Hours, Mw};
use crate::data::series::{SteeringDelays, Timetable, View};
use crate::forecast::prices::{ImbalanceDay, ImbalanceTask};
use crate::market::Rules;

/// The day-ahead auction's results are out by this many seconds after its gate has closed.
const RESULTS_DELAY: i64 = HOUR;

/// What the user has chosen.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct SteeringSettings {
    pub delays: SteeringDelays,
    /// The largest imbalance that steering aims at. Infinite if there is no limit.
    pub largest_deviation: Mw,
    /// The least time between two switches of a site.
    pub switch_minutes: u32,
    /// Whether it may do no more than cut the portfolio's own surplus.
    pub only_reduces_imbalance: bool,
}

impl SteeringSettings {
    /// The least number of periods between two switches of a site.
    pub fn switch_periods(&self, step: Hours) -> i64 {
        i64::from(self.switch_minutes.div_ceil((60.0 * step.0).round() as u32))
    }
}

/// One way of steering, over the days of a run.
#[derive(Debug, Clone)]
pub struct Steering {
    pub settings: SteeringSettings,
    /// How far each MWh of surplus lowers the imbalance price.
    pub impact: f64,
    days: Arc<[SteeringDay]>,
}

#[derive(Debug)]
pub struct SteeringDay {
    pub forecast: ImbalanceDay,
    /// From this period on, the next day's trades and day-ahead prices are known.
    pub knows_next_day_from: Period,
}

impl Steering {
    /// For the days from `first` to that of `view`, whose timetable has the settings' delays. Each
    /// period is forecast only from what was known at its start.
    pub fn new(
        settings: SteeringSettings,
        rules: &Rules,
        view: &View,
        timetable: Timetable,
        first: Date,
    ) -> Self {
        let calendar = view.calendar();
        let task = ImbalanceTask {
            stated: rules.stated,
            delays: settings.delays,
            screening_days: timetable.longest_lag().max(2) as usize,
        };
        let with_results = |forecast: ImbalanceDay| {
            let results = timetable.closure(calendar, shift(forecast.day, 1)) + RESULTS_DELAY;
            SteeringDay {
                forecast,
                knows_next_day_from: calendar.containing(results - 1) + 1,
            }
        };
        Self {
            settings,
            impact: rules.impact,
            days: task
                .forecast(view, first)
                .into_iter()
                .map(with_results)
                .collect(),
        }
    }

    /// The day that holds a period of the run.
    pub fn day_of(&self, period: Period) -> &SteeringDay {
        &self.days[self
            .days
            .partition_point(|day| day.forecast.periods.end <= period)]
    }
}
