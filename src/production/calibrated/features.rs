//! The regression's rows. Each holds only what was known at its own day's gate closure.

use std::f64::consts::TAU;

use jiff::civil::Date;
use serde::{Deserialize, Serialize};

use super::moment::{Moment, REACH_HOURS};
use super::recent::Recent;
use crate::calendar::{Period, days, shift};
use crate::numeric::{deviation, fill_gaps, mean};
use crate::production::model::is_night;
use crate::series::{Known, SiteView};
use crate::settings::Technology;

const ENVELOPE_DAYS: i64 = 21;
/// Days of errors taken in before the first row.
const WARM_UP_DAYS: i64 = 75;

/// Turns a driver into what it adds to the point forecast, in standard deviations.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct DriverScale {
    intercept: f64,
    slope: f64,
    deviation: f64,
}

impl DriverScale {
    pub fn fit(site: SiteView, driver: Known, window_days: usize) -> Self {
        let pairs: Vec<(f64, f64)> = site
            .past(window_days)
            .filter_map(|period| Some((site.forecast().get(period)?, driver.get(period)?)))
            .collect();
        let centre = (mean(pairs.iter().map(|pair| pair.0)), mean(pairs.iter().map(|pair| pair.1)));
        let slope = mean(pairs.iter().map(|(x, y)| (x - centre.0) * (y - centre.1)))
            / mean(pairs.iter().map(|(x, _)| (x - centre.0).powi(2)));
        let intercept = centre.1 - slope * centre.0;
        let deviation = deviation(&pairs.iter().map(|(x, y)| y - intercept - slope * x).collect::<Vec<_>>());
        if deviation > 1e-9 * centre.1.abs() {
            Self { intercept, slope, deviation }
        } else {
            Self { intercept: 0.0, slope: 0.0, deviation: 0.0 }
        }
    }

    /// A missing driver adds nothing.
    fn surprise(&self, forecast: f64, driver: Option<f64>) -> f64 {
        let driver = driver.filter(|_| self.deviation > 0.0);
        driver
            .map_or(0.0, |driver| ((driver - self.intercept - self.slope * forecast) / self.deviation).clamp(-5.0, 5.0))
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Row {
    pub period: Period,
    pub forecast: f64,
    pub actual: Option<f64>,
}

#[derive(Debug, Default)]
pub struct Design {
    pub rows: Vec<Row>,
    /// Row after row.
    pub inputs: Vec<f32>,
}

/// Rows for the wanted periods from day `first` through the view's day, less nights.
pub fn design(
    site: SiteView,
    technology: Technology,
    drivers: &[DriverScale],
    first: Date,
    wanted: impl Fn(Period) -> bool,
) -> Design {
    let calendar = site.view.calendar();
    let (per_hour, slots) = (calendar.per_hour(), calendar.slots() as i64);
    let reach = REACH_HOURS * per_hour;
    let start = calendar.day(first).start - ENVELOPE_DAYS * slots;
    let shares: Vec<f64> =
        (start..site.view.periods().end).map(|period| site.forecast_share(period).unwrap_or(f64::NAN)).collect();
    let share = |period: Period| shares[(period - start) as usize];
    let envelope = |period: Period| match technology {
        Technology::Solar => (0..ENVELOPE_DAYS).map(|back| share(period - back * slots)).fold(0.0, f64::max),
        _ => 1.0,
    };
    let mut recent = Recent::new(site, calendar.day(shift(first, -WARM_UP_DAYS)).start);
    let mut design = Design::default();
    for day in days(first, site.view.day()) {
        let known = site.earlier(day);
        recent.catch_up(known);
        let periods = known.view.periods();
        // The next day's forecast is not yet issued, so the day's last value is held.
        let mut padded: Vec<f64> =
            (periods.start - reach as i64..periods.end).map(share).chain(vec![f64::NAN; reach]).collect();
        fill_gaps(&mut padded);
        let daily_mean = mean(padded[reach..padded.len() - reach].iter().copied());
        let daily_level = daily_mean / mean(periods.clone().step_by(per_hour).map(envelope)).max(1e-6);
        for (offset, period) in periods.enumerate().filter(|&(_, period)| wanted(period) && !share(period).is_nan()) {
            let envelope = envelope(period);
            if is_night(site, share(period)) && (envelope < 0.02 || technology != Technology::Solar) {
                continue;
            }
            let slot = calendar.sun_slot(period);
            let moment = Moment {
                around: &padded[offset..=offset + 2 * reach],
                per_hour,
                envelope: envelope.max(1e-6),
                daily_mean,
                daily_level: daily_level.min(1.5),
                angle: TAU * (slot as f64 + 0.5) / slots as f64,
                at_this_time: recent.at(slot),
                at_this_size: recent.at_size(share(period)),
                unreliability: recent.unreliability(),
            };
            let power = site.forecast().get(period).unwrap_or(0.0);
            let surprises =
                drivers.iter().zip(known.drivers()).map(|(scale, driver)| scale.surprise(power, driver.get(period)));
            moment.inputs(surprises, |_, values| design.inputs.extend(values.iter().map(|&value| value as f32)));
            design.rows.push(Row { period, forecast: share(period), actual: site.actual_share(period) });
        }
    }
    design
}
