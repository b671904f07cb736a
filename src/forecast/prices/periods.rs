//! From hourly forecasts to a day's own periods, with quantiles from past errors.

use std::collections::BTreeMap;

use jiff::civil::Date;

use super::conformal::ConformalErrors;
use super::history::{HOURS, Profile, profile};
use super::model::Failure;
use super::task::Task;
use super::walk::Forecasts;
use crate::base::calendar::{Calendar, Period, days, shift};
use crate::base::numeric::decay;
use crate::data::series::View;
use crate::forecast::scoring::PeriodForecast;

const SHAPE_DAYS: i64 = 21;
const SHAPE_HALF_LIFE_DAYS: f64 = 7.0;

/// For each delivery day from `first` on, its periods' forecasts. The point forecast is the `mean`;
/// quantiles are empty while there are too few past errors, which come from the earlier days of `table`.
pub fn outlooks(
    table: &Forecasts,
    task: &Task,
    first: Date,
    last: &View,
) -> BTreeMap<Date, Result<Vec<PeriodForecast>, Failure>> {
    let ahead = task.lead as i64 - 1;
    let mut points: BTreeMap<Date, Vec<f64>> = BTreeMap::new();
    for made in days(table.first, last.day()) {
        if let Ok(hours) = table.get(made) {
            let day = shift(made, ahead);
            points.insert(day, by_period(hours, day, task, &last.earlier(made)));
        }
    }

    let mut outlooks = BTreeMap::new();
    for made in days(shift(first, -ahead), last.day()) {
        let day = shift(made, ahead);
        outlooks.insert(
            day,
            table
                .get(made)
                .map(|_| with_quantiles(&points, day, task, &last.earlier(made))),
        );
    }
    outlooks
}

fn with_quantiles(
    points: &BTreeMap<Date, Vec<f64>>,
    day: Date,
    task: &Task,
    view: &View,
) -> Vec<PeriodForecast> {
    let (calendar, errors) = (view.calendar(), ConformalErrors::new(points, task, view));
    let mut outlooks = Vec::new();
    for (period, &mean) in calendar.day(day).zip(&points[&day]) {
        let quantiles = errors.as_ref().map_or(Vec::new(), |errors| {
            errors.quantiles(mean, calendar.hour(period))
        });
        outlooks.push(PeriodForecast {
            period,
            mean,
            quantiles,
            percentiles: Vec::new(),
            actual: None,
            capacity: None,
            scores: None,
        });
    }
    outlooks
}

/// How a past period departed from its hour's mean.
struct Departure {
    slot: usize,
    weight: f64,
    ramp: f64,
    size: f64,
}

/// How far a period lies from the middle of its hour, times the slope of the hours around it.
fn ramp(calendar: &Calendar, hours: &Profile, period: Period) -> f64 {
    let (hour, per_hour) = (calendar.hour(period), calendar.per_hour());
    let along = ((calendar.slot(period) % per_hour) as f64 + 0.5) / per_hour as f64 - 0.5;
    along * (hours[(hour + 1).min(HOURS - 1)] - hours[hour.saturating_sub(1)]) / 2.0
}

fn recent_departures(task: &Task, view: &View) -> Vec<Departure> {
    let calendar = view.calendar();
    let (read, until) = (
        task.target.reader(|name| view.column(name)),
        task.target.known_until(view),
    );
    let mut departures = Vec::new();
    for back in (1..=SHAPE_DAYS).filter(|_| calendar.per_hour() > 1) {
        let periods = calendar.day(shift(view.day(), -back));
        let Some(hours) =
            profile(calendar, periods.clone(), &read).filter(|_| periods.end <= until)
        else {
            continue;
        };
        let weight = decay(back as f64, SHAPE_HALF_LIFE_DAYS);
        let of_day: Vec<Departure> = periods
            .filter_map(|period| {
                let size = read(period)? - hours[calendar.hour(period)];
                Some(Departure {
                    slot: calendar.slot(period),
                    weight,
                    ramp: ramp(calendar, &hours, period),
                    size,
                })
            })
            .collect();
        // Days from before a market's change to shorter periods say nothing of the shape.
        if of_day.iter().any(|departure| departure.size.abs() > 1e-9) {
            departures.extend(of_day);
        }
    }
    departures
}

/// Periods depart from their hour as they lately have: in part along the ramp, in part by habit.
/// While prices are hourly both parts are zero.
pub fn by_period(hours: &Profile, day: Date, task: &Task, view: &View) -> Vec<f64> {
    let (calendar, departures) = (view.calendar(), recent_departures(task, view));
    let covariance: f64 = departures
        .iter()
        .map(|past| past.weight * (past.ramp * past.size))
        .sum();
    let variance: f64 = departures
        .iter()
        .map(|past| past.weight * (past.ramp * past.ramp))
        .sum();
    let slope = covariance / variance.max(1e-12);

    let (mut habits, mut weights) = (vec![0.0; calendar.slots()], vec![1.0; calendar.slots()]);
    for past in &departures {
        habits[past.slot] += past.weight * (past.size - slope * past.ramp);
        weights[past.slot] += past.weight;
    }

    let mut values = Vec::new();
    for period in calendar.day(day) {
        let slot = calendar.slot(period);
        values.push(
            hours[calendar.hour(period)]
                + slope * ramp(calendar, hours, period)
                + habits[slot] / weights[slot],
        );
    }
    values
}
