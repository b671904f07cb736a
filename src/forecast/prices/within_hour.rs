//! Forecasts how each period shorter than an hour departs from its hour's mean.
//!
//! Quarter-hour prices follow the ramp between the hours around them. They also have a saw-tooth
//! pattern that repeats from day to day, since much power is still traded in whole hours. One ridge
//! regression for all periods of the day weighs the ramp against recent days' patterns.

use jiff::civil::Date;
use nalgebra::{SMatrix, SVector};

use super::history::{HOURS, Profile, SATURDAY, profile};
use super::task::Task;
use crate::base::calendar::{Calendar, Period, day_number, shift};
use crate::base::numeric::{decay, dot, mean};
use crate::data::series::View;

/// The regression and the averages that are its inputs each look back this many days.
const WINDOW_DAYS: i64 = 56;
const HALF_LIFE_DAYS: f64 = 28.0;
/// The weight of the prior coefficients, in days of data.
const PRIOR_DAYS: f64 = 0.2;
/// Departures no larger than this are rounding errors.
const TOLERANCE: f64 = 1e-9;

/// An exponentially weighted average of past days, slot by slot.
struct Average {
    half_life_days: f64,
    /// The factor on the weight of working days when a day off is forecast, and the reverse.
    other_day_type: f64,
}

const AVERAGES: [Average; 3] = [
    Average {
        half_life_days: 3.0,
        other_day_type: 1.0,
    },
    Average {
        half_life_days: 21.0,
        other_day_type: 1.0,
    },
    // The other type of day counts only until one of the same type has been seen.
    Average {
        half_life_days: 14.0,
        other_day_type: 1e-3,
    },
];

/// The regressors: the day's ramp, and then the departure and the ramp of each average.
const INPUTS: usize = 1 + 2 * AVERAGES.len();
type Inputs = SVector<f64, INPUTS>;
type Gram = SMatrix<f64, INPUTS, INPUTS>;

/// A known day whose prices varied within the hour. Its vectors have one value for each slot.
struct PastDay {
    number: i64,
    is_day_off: bool,
    departures: Vec<f64>,
    ramps: Vec<f64>,
    /// The weighted cross-products of the day's inputs with themselves, and with its departures.
    gram: Gram,
    with_departures: Inputs,
}

/// The model's memory of past days, which grows along a walk. A day's forecast does not depend on
/// where the walk began.
pub struct WithinHour<'a> {
    task: &'a Task<'a>,
    past: Vec<PastDay>,
    /// The first day that has not been read.
    next_day: Date,
}

impl<'a> WithinHour<'a> {
    /// Ready for the views of `first` and later days.
    pub fn new(task: &'a Task<'a>, first: Date) -> Self {
        Self {
            task,
            past: Vec::new(),
            next_day: shift(first, -2 * WINDOW_DAYS),
        }
    }

    /// Spreads the hourly forecast that was made from `view` over the periods of the day that it is
    /// for. Views must come in order of time. While prices are hourly, each period gets its hour's.
    pub fn forecast(&mut self, hours: &Profile, view: &View) -> Vec<f64> {
        let calendar = view.calendar();
        let day = shift(view.day(), self.task.lead as i64 - 1);
        let per_hour = calendar.per_hour();
        let mut by_slot: Vec<f64> = (0..calendar.slots())
            .map(|slot| hours[slot / per_hour])
            .collect();
        if per_hour > 1 {
            self.read_new_days(view);
        }
        let today = day_number(view.day());
        if let Some(coefficients) = self.fit(today) {
            let inputs = self.inputs(today, self.is_day_off(day), &ramps(hours, per_hour));
            for (price, inputs) in by_slot.iter_mut().zip(inputs) {
                *price += inputs.dot(&coefficients);
            }
        }

        let periods = calendar.day(day);
        if periods.clone().count() == by_slot.len() {
            return by_slot;
        }
        periods
            .map(|period| by_slot[calendar.slot(period)])
            .collect()
    }

    fn read_new_days(&mut self, view: &View) {
        let calendar = view.calendar();
        let read = self.task.target.reader(|name| view.column(name));
        let known_until = self.task.target.known_until(view);
        while calendar.day(self.next_day).end <= known_until {
            self.past
                .extend(self.read_day(self.next_day, calendar, &read));
            self.next_day = shift(self.next_day, 1);
        }
    }

    /// `None` for a day that says nothing about the pattern: one that is missing, has hourly
    /// prices, or has a clock change.
    fn read_day(
        &self,
        day: Date,
        calendar: &Calendar,
        read: &dyn Fn(Period) -> Option<f64>,
    ) -> Option<PastDay> {
        let periods = calendar.day(day);
        if periods.clone().count() != calendar.slots() {
            return None;
        }
        let hours = profile(calendar, periods.clone(), read)?;
        let per_hour = calendar.per_hour();
        // A missing period is taken to equal the mean of the rest of its hour.
        let departure = |(slot, period): (usize, Period)| {
            read(period).map_or(0.0, |price| price - hours[slot / per_hour])
        };
        let departures: Vec<f64> = periods.enumerate().map(departure).collect();
        if departures
            .iter()
            .all(|departure| departure.abs() <= TOLERANCE)
        {
            return None;
        }

        let number = day_number(day);
        let is_day_off = self.is_day_off(day);
        let ramps = ramps(&hours, per_hour);
        // Volatile days weigh less, so that one spike does not set the coefficients.
        let weight = 1.0 / (dot(&departures, &departures) + dot(&ramps, &ramps)).sqrt();
        let mut gram = Gram::zeros();
        let mut with_departures = Inputs::zeros();
        for (inputs, departure) in self
            .inputs(number, is_day_off, &ramps)
            .iter()
            .zip(&departures)
        {
            gram.ger(weight, inputs, inputs, 1.0);
            with_departures += inputs * (weight * departure);
        }
        Some(PastDay {
            number,
            is_day_off,
            departures,
            ramps,
            gram,
            with_departures,
        })
    }

    /// The past days in the window before the day numbered `today`, each with its age in days.
    fn recent(&self, today: i64) -> impl Iterator<Item = (f64, &PastDay)> {
        let newest_first = self.past.iter().rev();
        let in_window = newest_first.take_while(move |past| today - past.number <= WINDOW_DAYS);
        in_window.map(move |past| ((today - past.number) as f64, past))
    }

    /// The regressors of each slot. The past ramps let the regression take out of the past
    /// departures what those ramps explain.
    fn inputs(&self, today: i64, is_day_off: bool, ramps: &[f64]) -> Vec<Inputs> {
        let mut inputs = vec![Inputs::zeros(); ramps.len()];
        for (inputs, &ramp) in inputs.iter_mut().zip(ramps) {
            inputs[0] = ramp;
        }
        for (index, average) in AVERAGES.iter().enumerate() {
            let weight_of = |(age, past): (f64, &PastDay)| {
                let factor = if past.is_day_off == is_day_off {
                    1.0
                } else {
                    average.other_day_type
                };
                factor * decay(age, average.half_life_days)
            };
            let total_weight: f64 = self.recent(today).map(weight_of).sum();
            for (age, past) in self.recent(today) {
                let share = weight_of((age, past)) / total_weight;
                for (slot, inputs) in inputs.iter_mut().enumerate() {
                    inputs[1 + 2 * index] += share * past.departures[slot];
                    inputs[2 + 2 * index] += share * past.ramps[slot];
                }
            }
        }
        inputs
    }

    /// The regression's coefficients. `None` if no recent day varied within the hour.
    fn fit(&self, today: i64) -> Option<Inputs> {
        let mut gram = Gram::zeros();
        let mut with_departures = Inputs::zeros();
        let mut effective_days = 0.0;
        for (age, past) in self.recent(today) {
            let weight = decay(age, HALF_LIFE_DAYS);
            gram += past.gram * weight;
            with_departures += past.with_departures * weight;
            effective_days += weight;
        }
        if effective_days == 0.0 {
            return None;
        }
        // All inputs are prices, so they can share one penalty.
        let squares_per_day = mean(gram.diagonal().iter().copied()) / effective_days;
        let penalty = (PRIOR_DAYS * squares_per_day).max(TOLERANCE);
        let factor = (gram + Gram::identity() * penalty).cholesky()?;
        Some(factor.solve(&(with_departures + prior() * penalty)))
    }

    fn is_day_off(&self, day: Date) -> bool {
        day.weekday().to_monday_zero_offset() as usize >= SATURDAY
            || self.task.holidays.contains(&day)
    }
}

/// The coefficients that the regression is shrunk toward, and that serve on a market's first days:
/// follow the ramp, and repeat the mean of what the ramp has lately left unexplained.
fn prior() -> Inputs {
    let share = 1.0 / AVERAGES.len() as f64;
    Inputs::from_fn(|input, _| match input {
        0 => 1.0,
        _ if input % 2 == 1 => share,
        _ => -share,
    })
}

/// Each slot's departure if prices ran through its hour at the slope of the hours around it.
fn ramps(hours: &Profile, per_hour: usize) -> Vec<f64> {
    let ramp = |slot: usize| {
        let hour = slot / per_hour;
        let slope = (hours[(hour + 1).min(HOURS - 1)] - hours[hour.saturating_sub(1)]) / 2.0;
        let hours_from_middle = ((slot % per_hour) as f64 + 0.5) / per_hour as f64 - 0.5;
        slope * hours_from_middle
    };
    (0..HOURS * per_hour).map(ramp).collect()
}
