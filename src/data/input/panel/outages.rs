//! A site's declared outages, laid onto its capacity and its forecast.

use crate::base::calendar::{Calendar, Period};
use crate::data::input::tracks::track::Track;
use crate::data::series::{Outages, Series};

pub struct DeclaredOutages<'a> {
    /// The joined track of `available_mw`.
    pub available: &'a Track,
    pub calendar: &'a Calendar,
    pub forecast_ignores_outages: bool,
}

/// A part of a period in which availability is constant.
struct Stretch {
    share_of_period: f64,
    available: f64,
}

impl DeclaredOutages<'_> {
    /// Lowers `capacity` from the installed one to each period's mean availability.
    pub fn apply(&self, capacity: &mut Series, forecast: &mut Series) -> Outages {
        let mut outages = Outages {
            doubts: self.available.doubts.clone(),
            has_scaled_forecast: self.forecast_ignores_outages,
            ..Outages::default()
        };
        let first_forecast = forecast
            .whole()
            .span()
            .map_or(Period::MAX, |span| span.start);
        for (period, installed) in capacity.clone().whole().present() {
            let stretches = self.stretches(period, installed);
            if stretches
                .iter()
                .all(|stretch| stretch.available == installed)
            {
                continue;
            }
            let is_split = stretches
                .iter()
                .any(|stretch| stretch.available != stretches[0].available);
            let mean_within = |most: f64| -> f64 {
                stretches
                    .iter()
                    .map(|stretch| stretch.share_of_period * stretch.available.min(most))
                    .sum()
            };
            let available = if is_split {
                mean_within(installed)
            } else {
                stretches[0].available
            };
            capacity.set(period, available);
            outages.split_periods.extend(is_split.then_some(period));

            match forecast.get(period) {
                // A plant that is out needs no forecast to be bid at zero.
                None if available == 0.0 && period > first_forecast => forecast.set(period, 0.0),
                // In a full outage the forecast is kept as it is, since it still tells the weather.
                Some(power) if self.forecast_ignores_outages && available > 0.0 => {
                    forecast.set(period, power * available / installed);
                }
                Some(power) if is_split => forecast.set(period, mean_within(power)),
                _ => {}
            }
        }
        outages
    }

    fn stretches(&self, period: Period, installed: f64) -> Vec<Stretch> {
        let start = self.calendar.second(period);
        let end = self.calendar.second(period + 1);
        let share = |seconds: i64| seconds as f64 / (end - start) as f64;
        let first = self
            .available
            .readings
            .partition_point(|reading| reading.end() <= start);

        let mut stretches = Vec::new();
        let mut undeclared = end - start;
        for reading in self.available.readings[first..]
            .iter()
            .take_while(|reading| reading.start < end)
        {
            let seconds = reading.end().min(end) - reading.start.max(start);
            stretches.push(Stretch {
                share_of_period: share(seconds),
                available: reading.value.min(installed),
            });
            undeclared -= seconds;
        }
        if undeclared > 0 {
            stretches.push(Stretch {
                share_of_period: share(undeclared),
                available: installed,
            });
        }
        stretches
    }
}
