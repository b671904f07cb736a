//! The regression's design matrix. Each row holds only what was known at its own day's gate
//! closure.

use std::f64::consts::TAU;
use std::ops::Range;

use jiff::civil::Date;
use serde::{Deserialize, Serialize};

use super::features::{PeriodContext, REACH_HOURS};
use super::recent::RecentErrors;
use crate::base::calendar::{Period, days, shift};
use crate::base::choices::Technology;
use crate::base::numeric::{deviation, fill_gaps, mean};
use crate::data::series::{Known, SiteView};

/// The solar envelope is the highest forecast at a time of day over this many days.
const ENVELOPE_DAYS: i64 = 21;
/// The averages of recent errors start this many days before the first row.
const WARM_UP_DAYS: i64 = 75;
/// A solar period forecast as night still gets a row if its envelope reaches this level.
const DAYLIGHT_ENVELOPE: f64 = 0.02;
/// A driver's residual is clamped to this many standard deviations.
const LARGEST_RESIDUAL: f64 = 5.0;
/// A floor on the envelope, so that it can be divided by.
const LEAST_ENVELOPE: f64 = 1e-6;
/// A cap on a day's mean forecast over its mean envelope.
const HIGHEST_DAILY_LEVEL: f64 = 1.5;

/// The least-squares line of a driver on the point forecast. The driver's residual from that line
/// is the information that the forecast does not already hold.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct DriverScale {
    intercept: f64,
    slope: f64,
    /// The residuals' standard deviation, or zero if the driver adds nothing.
    deviation: f64,
}

impl DriverScale {
    pub fn fit(site: SiteView, driver: Known, window_days: usize) -> Self {
        let pairs: Vec<(f64, f64)> = site
            .past(window_days)
            .filter_map(|period| Some((site.forecast().get(period)?, driver.get(period)?)))
            .collect();
        let x_mean = mean(pairs.iter().map(|&(x, _)| x));
        let y_mean = mean(pairs.iter().map(|&(_, y)| y));
        let covariance = mean(pairs.iter().map(|(x, y)| (x - x_mean) * (y - y_mean)));
        let variance = mean(pairs.iter().map(|(x, _)| (x - x_mean).powi(2)));
        let slope = covariance / variance;
        let intercept = y_mean - slope * x_mean;
        let residuals: Vec<f64> = pairs
            .iter()
            .map(|(x, y)| y - intercept - slope * x)
            .collect();
        let deviation = deviation(&residuals);
        if deviation > 1e-9 * y_mean.abs() {
            Self {
                intercept,
                slope,
                deviation,
            }
        } else {
            Self::default()
        }
    }

    /// The driver's residual in standard deviations, or zero if the driver is missing.
    fn standardised_residual(&self, forecast: f64, driver: Option<f64>) -> f64 {
        let driver = driver.filter(|_| self.deviation > 0.0);
        driver.map_or(0.0, |driver| {
            let residual = driver - self.intercept - self.slope * forecast;
            (residual / self.deviation).clamp(-LARGEST_RESIDUAL, LARGEST_RESIDUAL)
        })
    }
}

/// The period that a row of the matrix stands for. Values are shares of capacity.
#[derive(Debug, Clone, Copy)]
pub struct Row {
    pub period: Period,
    pub forecast: f64,
    pub actual: Option<f64>,
    /// How far a weather model's P2, P10, P90 and P98 lie from its forecast.
    pub learned_spread: Option<[f64; 4]>,
}

/// The features of a list of periods.
#[derive(Debug, Default)]
pub struct Design {
    pub rows: Vec<Row>,
    /// The matrix, in row-major order.
    pub inputs: Vec<f32>,
}

impl Design {
    /// A row for each `wanted` period from the day `first` through the view's day, except at night.
    pub fn new(
        site: SiteView,
        technology: Technology,
        drivers: &[DriverScale],
        first: Date,
        wanted: impl Fn(Period) -> bool,
    ) -> Self {
        let calendar = site.view.calendar();
        let shares = ForecastShares::new(site, technology, first);
        let mut recent = RecentErrors::new(site, calendar.day(shift(first, -WARM_UP_DAYS)).start);
        let mut design = Self::default();
        for day in days(first, site.view.day()) {
            let at_gate_closure = site.earlier(day);
            recent.catch_up(at_gate_closure);
            let periods = at_gate_closure.view.periods();
            let shape = DayShape::new(&shares, periods.clone(), calendar.per_hour());

            for (offset, period) in periods.enumerate().filter(|&(_, period)| wanted(period)) {
                let forecast = shares.at(period);
                let envelope = shares.envelope(period);
                let is_daytime_solar =
                    technology == Technology::Solar && envelope >= DAYLIGHT_ENVELOPE;
                if forecast.is_nan() || site.is_night(forecast) && !is_daytime_solar {
                    continue;
                }
                let slot = calendar.sun_slot(period);
                let context = PeriodContext {
                    around: shape.around(offset),
                    per_hour: calendar.per_hour(),
                    envelope: envelope.max(LEAST_ENVELOPE),
                    daily_mean: shape.mean,
                    daily_level: shape.level,
                    angle: TAU * (slot as f64 + 0.5) / calendar.slots() as f64,
                    errors_at_time: recent.at_time(slot),
                    errors_at_size: recent.at_size(forecast),
                    relative_mae: recent.relative_mae(),
                };
                let forecast_mw = site.forecast().get(period).unwrap_or(0.0);
                let residuals =
                    drivers
                        .iter()
                        .zip(at_gate_closure.regressors())
                        .map(|(scale, driver)| {
                            scale.standardised_residual(forecast_mw, driver.get(period))
                        });
                context.features(residuals, |_, values| {
                    design
                        .inputs
                        .extend(values.iter().map(|&value| value as f32))
                });
                design.rows.push(Row {
                    period,
                    forecast,
                    actual: site.actual_share(period),
                    learned_spread: site.learned_spread(period),
                });
            }
        }
        design
    }
}

/// One day's forecast, as the features of all its periods need it.
struct DayShape {
    /// The day's forecasts, with `reach` more periods on each side.
    padded: Vec<f64>,
    reach: usize,
    mean: f64,
    /// The mean forecast over the mean envelope.
    level: f64,
}

impl DayShape {
    fn new(shares: &ForecastShares, day: Range<Period>, per_hour: usize) -> Self {
        let reach = REACH_HOURS * per_hour;
        let padded = shares.padded(day.clone(), reach);
        let daily_mean = mean(padded[reach..padded.len() - reach].iter().copied());
        let mean_envelope = mean(day.step_by(per_hour).map(|period| shares.envelope(period)));
        Self {
            padded,
            reach,
            mean: daily_mean,
            level: (daily_mean / mean_envelope.max(LEAST_ENVELOPE)).min(HIGHEST_DAILY_LEVEL),
        }
    }

    /// The forecasts within `reach` of the day's period at `offset`.
    fn around(&self, offset: usize) -> &[f64] {
        &self.padded[offset..=offset + 2 * self.reach]
    }
}

/// The forecast as a share of capacity, or NaN where it is missing. It starts early enough for the
/// first day's envelope.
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

    /// For solar, the highest recent forecast at this time of day, which is a proxy for the
    /// clear-sky output. For other technologies it is 1.
    fn envelope(&self, period: Period) -> f64 {
        if !self.is_solar {
            return 1.0;
        }
        (0..ENVELOPE_DAYS)
            .map(|back| self.at(period - back * self.slots))
            .fold(0.0, f64::max)
    }

    /// A day's forecasts with `reach` more periods on each side. The next day's forecast is not yet
    /// issued at gate closure, so the day's last value is repeated.
    fn padded(&self, day: Range<Period>, reach: usize) -> Vec<f64> {
        let known = (day.start - reach as i64..day.end).map(|period| self.at(period));
        let mut padded: Vec<f64> = known.chain(vec![f64::NAN; reach]).collect();
        fill_gaps(&mut padded);
        padded
    }
}
