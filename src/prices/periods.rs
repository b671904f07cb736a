//! From hourly forecasts to a day's own periods, with quantiles from past errors.

use std::collections::BTreeMap;

use jiff::civil::Date;

use super::history::{HOURS, Profile, profile};
use super::model::Failure;
use super::walk::{Forecasts, Task};
use crate::calendar::{Calendar, Period, days, shift};
use crate::numeric::{decay, mean};
use crate::scoring::{LEVELS, Outlook};
use crate::series::View;

/// Quantiles come from the out-of-sample errors of this many days.
pub const ERROR_DAYS: i64 = 56;
const ERROR_HALF_LIFE_DAYS: f64 = 21.0;
const FEWEST_ERROR_DAYS: usize = 5;
const SHAPE_DAYS: i64 = 21;
const SHAPE_HALF_LIFE_DAYS: f64 = 7.0;

/// For each delivery day from `first` on, its periods' forecasts. The point forecast is the `mean`;
/// quantiles are empty while there are too few past errors. `table` starts [`ERROR_DAYS`] earlier.
pub fn outlooks(
    table: &Forecasts,
    task: &Task,
    first: Date,
    last: &View,
) -> BTreeMap<Date, Result<Vec<Outlook>, Failure>> {
    let ahead = task.lead as i64 - 1;
    let calendar = last.calendar();
    let point = |made: Date| {
        Ok((shift(made, ahead), by_period(table.get(made)?, shift(made, ahead), task, &last.earlier(made))))
    };
    let points: BTreeMap<Date, Vec<f64>> =
        days(table.first, last.day()).filter_map(|made| point(made).map_err(|_: Failure| ()).ok()).collect();
    let outlooks = |made: Date| {
        let day = shift(made, ahead);
        let values = table.get(made).map(|_| &points[&day])?;
        let errors = Errors::new(&points, task, &last.earlier(made));
        let outlook = |(period, &mean): (Period, &f64)| {
            let quantiles = errors
                .iter()
                .flat_map(|errors| errors.quantiles.map(|error| mean + error * errors.scales[calendar.hour(period)]))
                .collect();
            Outlook { period, mean, quantiles, actual: None, capacity: None, marks: None }
        };
        Ok(calendar.day(day).zip(values).map(outlook).collect())
    };
    days(shift(first, -ahead), last.day()).map(|made| (shift(made, ahead), outlooks(made))).collect()
}

/// How far a period lies from the middle of its hour, times the slope of the hours around it.
fn ramp(calendar: &Calendar, hours: &Profile, period: Period) -> f64 {
    let (hour, per_hour) = (calendar.hour(period), calendar.per_hour());
    let along = ((calendar.slot(period) % per_hour) as f64 + 0.5) / per_hour as f64 - 0.5;
    along * (hours[(hour + 1).min(HOURS - 1)] - hours[hour.saturating_sub(1)]) / 2.0
}

/// Periods depart from their hour as they lately have: in part along the ramp, in part by habit.
/// While prices are hourly both parts are zero.
fn by_period(hours: &Profile, day: Date, task: &Task, view: &View) -> Vec<f64> {
    let calendar = view.calendar();
    let (read, until) = (task.target.reader(|name| view.column(name)), task.target.known_until(view));
    let mut rows = Vec::new();
    for back in (1..=SHAPE_DAYS).filter(|_| calendar.per_hour() > 1) {
        let periods = calendar.day(shift(view.day(), -back));
        let Some(past) = profile(calendar, periods.clone(), &read).filter(|_| periods.end <= until) else { continue };
        let row = |period| {
            Some((
                calendar.slot(period),
                decay(back as f64, SHAPE_HALF_LIFE_DAYS),
                ramp(calendar, &past, period),
                read(period)? - past[calendar.hour(period)],
            ))
        };
        let of_day: Vec<_> = periods.filter_map(row).collect();
        // Days from before a market's change to shorter periods say nothing of the shape.
        if of_day.iter().any(|row| row.3.abs() > 1e-9) {
            rows.extend(of_day);
        }
    }
    let sum = |part: fn(f64, f64) -> f64| {
        rows.iter().map(|&(_, weight, ramp, departure)| weight * part(ramp, departure)).sum::<f64>()
    };
    let slope = sum(|ramp, departure| ramp * departure) / sum(|ramp, _| ramp * ramp).max(1e-12);
    let mut habits = vec![(0.0, 1.0); calendar.slots()];
    for &(slot, weight, ramp, departure) in &rows {
        habits[slot] = (habits[slot].0 + weight * (departure - slope * ramp), habits[slot].1 + weight);
    }
    let value = |period| {
        let (habit, weight) = habits[calendar.slot(period)];
        hours[calendar.hour(period)] + slope * ramp(calendar, hours, period) + habit / weight
    };
    calendar.day(day).map(value).collect()
}

/// Weighted conformal quantiles of recent errors, each scaled by its hour's usual size.
struct Errors {
    scales: Profile,
    quantiles: [f64; LEVELS.len()],
}

impl Errors {
    fn new(points: &BTreeMap<Date, Vec<f64>>, task: &Task, view: &View) -> Option<Self> {
        let calendar = view.calendar();
        let (read, until) = (task.target.reader(|name| view.column(name)), task.target.known_until(view));
        let mut errors: Vec<(usize, f64, f64)> = Vec::new();
        for back in 1..=ERROR_DAYS {
            let (day, weight) = (shift(view.day(), -back), decay(back as f64, ERROR_HALF_LIFE_DAYS));
            let known =
                calendar.day(day).zip(points.get(&day).into_iter().flatten()).filter(|(period, _)| *period < until);
            errors.extend(
                known.filter_map(|(period, forecast)| Some((calendar.hour(period), weight, read(period)? - forecast))),
            );
        }
        if errors.len() < FEWEST_ERROR_DAYS * calendar.slots() {
            return None;
        }
        let overall = mean(errors.iter().map(|error| error.2.abs())).max(1e-12);
        let mut sizes = [(5.0 * overall, 5.0); HOURS];
        errors.iter().for_each(|&(hour, _, error)| sizes[hour] = (sizes[hour].0 + error.abs(), sizes[hour].1 + 1.0));
        let scales = sizes.map(|(sum, count)| sum / count);
        let mut scaled: Vec<(f64, f64)> =
            errors.iter().map(|&(hour, weight, error)| (error / scales[hour], weight)).collect();
        scaled.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let mut total = 0.0;
        for (_, weight) in &mut scaled {
            total += *weight;
            *weight = total;
        }
        // As in split conformal prediction, the coming day counts as one more that may fall outside.
        let widening = 1.0 + calendar.slots() as f64 / total;
        let at = |level: f64| {
            scaled[scaled
                .partition_point(|entry| entry.1 < (0.5 + (level - 0.5) * widening) * total)
                .min(scaled.len() - 1)]
            .0
        };
        Some(Self { scales, quantiles: LEVELS.map(at) })
    }
}
