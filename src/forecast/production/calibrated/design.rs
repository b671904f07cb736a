//! The design matrix. Each row holds only what was known at its own day's gate closure.

use std::f64::consts::TAU;
use std::ops::Range;

use jiff::civil::Date;
use serde::{Deserialize, Serialize};

use super::feature_row::{FeatureRow, REACH_HOURS};
use super::recent::RecentErrors;
use crate::base::calendar::{Period, days, shift};
use crate::base::choices::Technology;
use crate::base::numeric::{deviation, fill_gaps, mean};
use crate::data::series::{Known, SiteView};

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
        let centre = (
            mean(pairs.iter().map(|pair| pair.0)),
            mean(pairs.iter().map(|pair| pair.1)),
        );
        let slope = mean(pairs.iter().map(|(x, y)| (x - centre.0) * (y - centre.1)))
            / mean(pairs.iter().map(|(x, _)| (x - centre.0).powi(2)));
        let intercept = centre.1 - slope * centre.0;
        let deviation = deviation(
            &pairs
                .iter()
                .map(|(x, y)| y - intercept - slope * x)
                .collect::<Vec<_>>(),
        );
        if deviation > 1e-9 * centre.1.abs() {
            Self {
                intercept,
                slope,
                deviation,
            }
        } else {
            Self {
                intercept: 0.0,
                slope: 0.0,
                deviation: 0.0,
            }
        }
    }

    /// A missing driver adds nothing.
    fn surprise(&self, forecast: f64, driver: Option<f64>) -> f64 {
        let driver = driver.filter(|_| self.deviation > 0.0);
        driver.map_or(0.0, |driver| {
            ((driver - self.intercept - self.slope * forecast) / self.deviation).clamp(-5.0, 5.0)
        })
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Row {
    pub period: Period,
    pub forecast: f64,
    pub actual: Option<f64>,
    pub learned_spread: Option<[f64; 4]>,
}

#[derive(Debug, Default)]
pub struct Design {
    pub rows: Vec<Row>,
    /// Row after row.
    pub inputs: Vec<f32>,
}

impl Design {
    /// Rows for the wanted periods from day `first` through the view's day, less nights.
    pub fn new(
        site: SiteView,
        technology: Technology,
        drivers: &[DriverScale],
        first: Date,
        wanted: impl Fn(Period) -> bool,
    ) -> Self {
        let calendar = site.view.calendar();
        let (per_hour, reach) = (calendar.per_hour(), REACH_HOURS * calendar.per_hour());
        let shares = ForecastShares::new(site, technology, first);
        let mut recent = RecentErrors::new(site, calendar.day(shift(first, -WARM_UP_DAYS)).start);
        let mut design = Self::default();
        for day in days(first, site.view.day()) {
            let known = site.earlier(day);
            recent.catch_up(known);
            let periods = known.view.periods();
            let padded = shares.padded(periods.clone(), reach);
            let daily_mean = mean(padded[reach..padded.len() - reach].iter().copied());
            let mean_envelope = mean(
                periods
                    .clone()
                    .step_by(per_hour)
                    .map(|period| shares.envelope(period)),
            );

            for (offset, period) in periods.enumerate().filter(|&(_, period)| wanted(period)) {
                let (forecast, envelope) = (shares.at(period), shares.envelope(period));
                if forecast.is_nan()
                    || site.is_night(forecast)
                        && (envelope < 0.02 || technology != Technology::Solar)
                {
                    continue;
                }
                let slot = calendar.sun_slot(period);
                let features = FeatureRow {
                    around: &padded[offset..=offset + 2 * reach],
                    per_hour,
                    envelope: envelope.max(1e-6),
                    daily_mean,
                    daily_level: (daily_mean / mean_envelope.max(1e-6)).min(1.5),
                    angle: TAU * (slot as f64 + 0.5) / calendar.slots() as f64,
                    at_this_time: recent.at(slot),
                    at_this_size: recent.at_size(forecast),
                    unreliability: recent.unreliability(),
                };
                let power = site.forecast().get(period).unwrap_or(0.0);
                let surprises = drivers
                    .iter()
                    .zip(known.regressors())
                    .map(|(scale, driver)| scale.surprise(power, driver.get(period)));
                features.inputs(surprises, |_, values| {
                    design
                        .inputs
                        .extend(values.iter().map(|&value| value as f32))
                });
                let (actual, learned_spread) =
                    (site.actual_share(period), site.learned_spread(period));
                design.rows.push(Row {
                    period,
                    forecast,
                    actual,
                    learned_spread,
                });
            }
        }
        design
    }
}

/// The forecast as a share of capacity, from early enough for the first day's envelope. NaN if missing.
struct ForecastShares {
    start: Period,
    values: Vec<f64>,
    slots: i64,
    is_solar: bool,
}

impl ForecastShares {
    fn new(site: SiteView, technology: Technology, first: Date) -> Self {
        let slots = site.view.calendar().slots() as i64;
        let start = site.view.calendar().day(first).start - ENVELOPE_DAYS * slots;
        // A vendor who knows of a full outage forecasts zero, which says nothing of the weather.
        let tells_weather =
            |period, share: f64| share > 0.0 || site.capacity().get(period) != Some(0.0);
        let values = (start..site.view.periods().end).map(|period| {
            site.forecast_share(period)
                .filter(|&share| tells_weather(period, share))
                .unwrap_or(f64::NAN)
        });
        Self {
            start,
            values: values.collect(),
            slots,
            is_solar: technology == Technology::Solar,
        }
    }

    fn at(&self, period: Period) -> f64 {
        self.values[(period - self.start) as usize]
    }

    /// For solar, the highest forecast at this time of day lately: a stand-in for the clear-sky output.
    fn envelope(&self, period: Period) -> f64 {
        if !self.is_solar {
            return 1.0;
        }
        (0..ENVELOPE_DAYS)
            .map(|back| self.at(period - back * self.slots))
            .fold(0.0, f64::max)
    }

    /// A day with `reach` periods on each side. The next day's forecast is not yet issued, so the last value is held.
    fn padded(&self, day: Range<Period>, reach: usize) -> Vec<f64> {
        let known = (day.start - reach as i64..day.end).map(|period| self.at(period));
        let mut padded: Vec<f64> = known.chain(vec![f64::NAN; reach]).collect();
        fill_gaps(&mut padded);
        padded
    }
}
