//! Applies a site's declared outages to its capacity and its forecast.

use crate::base::calendar::{Calendar, Period};
use crate::data::input::tracks::track::Track;
use crate::data::series::Site;

/// One site's outages, as they were known at each day's gate.
pub struct DeclaredOutages<'a> {
    /// The joined track of `available_mw`.
    pub available: &'a Track,
    pub calendar: &'a Calendar,
    /// Whether the vendor forecasts the whole plant, so that its forecast must be scaled down.
    pub forecast_ignores_outages: bool,
}

/// A part of a period in which availability is constant.
struct Stretch {
    share_of_period: f64,
    available: f64,
}

impl DeclaredOutages<'_> {
    /// Lowers the site's capacity from the installed one to each period's mean availability.
    pub fn apply(&self, site: &mut Site) {
        site.installed = site.capacity.clone();
        site.outages.doubts = self.available.doubts.clone();
        site.outages.has_scaled_forecast = self.forecast_ignores_outages;
        let forecast = &mut site.forecast;
        let first_forecast = forecast
            .whole()
            .span()
            .map_or(Period::MAX, |span| span.start);
        for (period, installed) in site.installed.whole().present() {
            let stretches = self.stretches(period, installed);
            let is_constant_at = |level| stretches.iter().all(|stretch| stretch.available == level);
            if is_constant_at(installed) {
                continue;
            }
            let is_split = !is_constant_at(stretches[0].available);
            let available = if is_split {
                site.outages.split_periods.insert(period);
                mean_deliverable(&stretches, installed)
            } else {
                stretches[0].available
            };
            site.capacity.set(period, available);

            match forecast.get(period) {
                // A plant that is out needs no forecast to be bid at zero.
                None if available == 0.0 && period > first_forecast => forecast.set(period, 0.0),
                // In a full outage the forecast is kept as it is, since it still shows the weather.
                Some(power) if self.forecast_ignores_outages && available > 0.0 => {
                    forecast.set(period, power * available / installed);
                }
                Some(power) if is_split => {
                    forecast.set(period, mean_deliverable(&stretches, power))
                }
                _ => {}
            }
        }
    }

    /// Splits a period wherever its availability changes.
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

/// The mean over a period of `power`, capped in each stretch at what is available.
fn mean_deliverable(stretches: &[Stretch], power: f64) -> f64 {
    stretches
        .iter()
        .map(|stretch| stretch.share_of_period * stretch.available.min(power))
        .sum()
}
