//! The forecasts, readings and exclusions of one site so far, which all the meter's checks share.

use crate::base::calendar::{Calendar, Period};
use crate::base::numeric::mean;
use crate::data::series::{Cause, Screened, Series};

/// The usual daily energy is the mean of this many days.
const USUAL_DAYS: usize = 28;

/// Forecasts and readings are shares of installed capacity.
pub struct SiteLog<'a> {
    pub calendar: &'a Calendar,
    /// The accepted forecasts, capped at the available capacity.
    pub forecast: Series,
    /// The meter's readings, less those that are declared curtailed or in a full outage.
    pub readings: Series,
    /// Each accepted day's forecast, in full-load hours.
    pub daily_energy: Vec<f64>,
    pub screened: Screened,
}

impl<'a> SiteLog<'a> {
    pub fn new(calendar: &'a Calendar) -> Self {
        Self {
            calendar,
            forecast: Series::default(),
            readings: Series::default(),
            daily_energy: Vec::new(),
            screened: Screened::default(),
        }
    }

    /// Why a period has been excluded, if it has.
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

    /// The energy forecast and the energy read, in full-load hours, over those of `periods` that
    /// have both.
    pub fn energies(&self, periods: impl Iterator<Item = Period>) -> Energies {
        let mut sums = Energies::default();
        for (forecast, reading) in
            periods.filter_map(|period| self.forecast.get(period).zip(self.readings.get(period)))
        {
            sums.forecast += forecast * self.hours(1);
            sums.metered += reading * self.hours(1);
        }
        sums
    }
}

/// Forecast and metered energy over the same periods, in full-load hours.
#[derive(Debug, Clone, Copy, Default)]
pub struct Energies {
    pub forecast: f64,
    pub metered: f64,
}

impl Energies {
    /// Metered energy over forecast energy.
    pub fn ratio(self) -> f64 {
        self.metered / self.forecast
    }

    /// The sum of this and `weight` times `other`.
    pub fn plus(self, other: Self, weight: f64) -> Self {
        Self {
            forecast: self.forecast + weight * other.forecast,
            metered: self.metered + weight * other.metered,
        }
    }
}
