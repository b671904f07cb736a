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
/// quantiles are empty while there are too few past errors, which come from the earlier days of
/// `forecasts`.
pub fn outlooks(
    forecasts: &Forecasts,
    task: &Task,
    first: Date,
    last: &View,
) -> BTreeMap<Date, Result<Vec<PeriodForecast>, Failure>> {
    let ahead = task.lead as i64 - 1;
    let mut points: BTreeMap<Date, Vec<f64>> = BTreeMap::new();
    for view_day in days(forecasts.first, last.day()) {
        if let Ok(hours) = forecasts.get(view_day) {
            let day = shift(view_day, ahead);
            points.insert(day, by_period(hours, day, task, &last.earlier(view_day)));
        }
    }

    let mut outlooks = BTreeMap::new();
    for view_day in days(shift(first, -ahead), last.day()) {
        let day = shift(view_day, ahead);
        outlooks.insert(
            day,
            forecasts
                .get(view_day)
                .map(|_| with_quantiles(&points, day, task, &last.earlier(view_day))),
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
    let calendar = view.calendar();
    let errors = ConformalErrors::new(points, task, view);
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
    let hour = calendar.hour(period);
    let per_hour = calendar.per_hour();
    let offset = ((calendar.slot(period) % per_hour) as f64 + 0.5) / per_hour as f64 - 0.5;
    offset * (hours[(hour + 1).min(HOURS - 1)] - hours[hour.saturating_sub(1)]) / 2.0
}

fn recent_departures(task: &Task, view: &View) -> Vec<Departure> {
    let calendar = view.calendar();
    let read = task.target.reader(|name| view.column(name));
    let known_until = task.target.known_until(view);
    let mut departures = Vec::new();
    for age in (1..=SHAPE_DAYS).filter(|_| calendar.per_hour() > 1) {
        let periods = calendar.day(shift(view.day(), -age));
        let Some(hours) =
            profile(calendar, periods.clone(), &read).filter(|_| periods.end <= known_until)
        else {
            continue;
        };
        let weight = decay(age as f64, SHAPE_HALF_LIFE_DAYS);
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

/// Spreads hourly means over a day's periods. A period's departure from its hour is a fitted
/// multiple of the ramp, plus the recent mean residual at that time of day. While prices are
/// hourly, both parts are zero.
pub fn by_period(hours: &Profile, day: Date, task: &Task, view: &View) -> Vec<f64> {
    let calendar = view.calendar();
    let departures = recent_departures(task, view);
    let covariance: f64 = departures
        .iter()
        .map(|past| past.weight * (past.ramp * past.size))
        .sum();
    let variance: f64 = departures
        .iter()
        .map(|past| past.weight * (past.ramp * past.ramp))
        .sum();
    let slope = covariance / variance.max(1e-12);

    // Starting the weights at 1 shrinks each mean toward zero.
    let mut residual_sums = vec![0.0; calendar.slots()];
    let mut weights = vec![1.0; calendar.slots()];
    for past in &departures {
        residual_sums[past.slot] += past.weight * (past.size - slope * past.ramp);
        weights[past.slot] += past.weight;
    }

    let mut values = Vec::new();
    for period in calendar.day(day) {
        let slot = calendar.slot(period);
        values.push(
            hours[calendar.hour(period)]
                + slope * ramp(calendar, hours, period)
                + residual_sums[slot] / weights[slot],
        );
    }
    values
}
