//! What screening has seen of one site so far. Values are shares of installed capacity.

use std::ops::Range;

use crate::base::calendar::{Calendar, Period};
use crate::base::numeric::{mean, sorted};
use crate::data::series::{Cause, Screened, Series};

/// The usual day is the mean of so many.
const USUAL_DAYS: usize = 28;
/// A copy of a day is looked for this far back.
const REPEAT_DAYS: usize = 14;

pub struct Log<'a> {
    pub calendar: &'a Calendar,
    /// The forecasts that were accepted, within any declared outage.
    pub forecast: Series,
    /// The meter's readings, less those that are declared curtailed or in a full outage.
    pub readings: Series,
    /// Each accepted day's forecast, in full-load hours.
    pub daily_energy: Vec<f64>,
    pub screened: Screened,
}

impl<'a> Log<'a> {
    pub fn new(calendar: &'a Calendar) -> Self {
        Self {
            calendar,
            forecast: Series::default(),
            readings: Series::default(),
            daily_energy: Vec::new(),
            screened: Screened::default(),
        }
    }

    pub fn cause(&self, period: Period) -> Option<Cause> {
        self.screened.cause(period, Period::MAX)
    }

    /// A reading that has not been excluded.
    pub fn usable(&self, period: Period) -> Option<f64> {
        self.readings
            .get(period)
            .filter(|_| self.cause(period).is_none())
    }

    /// The forecast of a usual day lately, in full-load hours; NaN if there has been none.
    pub fn usual_energy(&self) -> f64 {
        mean(self.daily_energy.iter().rev().take(USUAL_DAYS).copied())
    }

    pub fn hours(&self, periods: usize) -> f64 {
        periods as f64 * self.calendar.step().0
    }

    /// The energy forecast and the energy read, in full-load hours, over those of `periods` that have both.
    pub fn energies(&self, periods: impl Iterator<Item = Period>) -> Energies {
        let mut sums = Energies::default();
        for (forecast, reading) in
            periods.filter_map(|period| self.forecast.get(period).zip(self.readings.get(period)))
        {
            sums.forecast += forecast * self.hours(1);
            sums.read += reading * self.hours(1);
        }
        sums
    }
}

#[derive(Debug, Clone, Copy, Default)]
pub struct Energies {
    pub forecast: f64,
    pub read: f64,
}

impl Energies {
    pub fn ratio(self) -> f64 {
        self.read / self.forecast
    }

    pub fn plus(self, other: Self, weight: f64) -> Self {
        Self {
            forecast: self.forecast + weight * other.forecast,
            read: self.read + weight * other.read,
        }
    }
}

/// How many days back `periods` had the very same values. Only periods in which the value moves
/// count, since nights and plateaus repeat by nature.
pub fn repeats(
    calendar: &Calendar,
    periods: Range<Period>,
    value: impl Fn(Period) -> Option<f64>,
) -> Option<usize> {
    let moving: Vec<(Period, f64)> = periods
        .filter_map(|period| {
            Some((
                period,
                value(period)
                    .filter(|&own| value(period - 1).is_some_and(|before| before != own))?,
            ))
        })
        .collect();
    // A few coarse values, as on a dark winter's day, repeat by chance.
    let mut values = sorted(moving.iter().map(|&(_, value)| value));
    values.dedup();
    if values.len() < 6 {
        return None;
    }
    // Across a clock change, a copy lies an hour nearer or further.
    let (slots, hour) = (calendar.slots() as i64, calendar.per_hour() as i64);
    (1..=REPEAT_DAYS).find(|&days| {
        [0, hour, -hour].into_iter().any(|slip| {
            let mut different = moving
                .iter()
                .filter(|&&(period, own)| value(period - days as i64 * slots + slip) != Some(own));
            different.nth(moving.len() / 5).is_none()
        })
    })
}
