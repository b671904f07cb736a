//! Stand-ins for a forecast that is missing or refused. These are the kinds, from best to worst,
//! and the first that is available is used:
//!
//! 1. linear interpolation across a short hole;
//! 2. the vendor's issue of the day before;
//! 3. a ridge regression on the drivers (other vendors or weather), if it beats climatology;
//! 4. the site's climatology.

use std::ops::Range;

use nalgebra::DMatrix;

use crate::base::calendar::Period;
use crate::base::choices::Technology;
use crate::base::numeric::{deviation, fill_gaps, mean, quantile, ridge, sorted};
use crate::data::series::{Cause, SiteView};

const LONGEST_INTERPOLATED_HOURS: usize = 3;
/// A stand-in distribution is stored as the quantiles at the levels 0, 1/`LEVELS`, …, 1.
const LEVELS: usize = 200;
const REGRESSION_DAYS: usize = 90;
const FEWEST_REGRESSION_DAYS: usize = 7;
/// The regression is used only if its MAE is below this share of climatology's.
const MAX_RELATIVE_MAE: f64 = 0.85;
/// A solar climatology covers few days, because the sun's path changes with the season.
const SOLAR_DAYS: usize = 21;
const WIND_DAYS: usize = 90;
/// A time of day whose output has never exceeded this share of capacity is night.
const NIGHT_SHARE: f64 = 0.01;
/// Standardised drivers are clamped to this, because a cubic extrapolates badly.
const MAX_Z_SCORE: f64 = 3.0;
const RIDGE_PENALTY: f64 = 1.0;

/// The kinds of stand-in, from best to worst.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum StandInKind {
    Interpolated,
    EarlierIssue,
    Drivers,
    Climatology,
}

impl StandInKind {
    /// Tells the user what was done about the gap.
    pub fn description(self) -> &'static str {
        match self {
            Self::Interpolated => "it is bridged from the values around it",
            Self::EarlierIssue => "the vendor's earlier issue stands in",
            Self::Drivers => "a regression on the drivers stands in",
            Self::Climatology => "the site's climatology stands in, with its wide bands",
        }
    }
}

/// The replacement for one period's forecast.
pub struct StandIn {
    pub period: Period,
    pub kind: StandInKind,
    /// As a share of capacity.
    pub forecast: f64,
    /// Quantiles of output, as shares of capacity at evenly spaced levels. Interpolated values and
    /// earlier issues have none: the production model treats them as an ordinary forecast.
    pub distribution: Option<Vec<f64>>,
}

impl StandIn {
    fn from_distribution(period: Period, kind: StandInKind, distribution: Vec<f64>) -> Self {
        Self {
            period,
            kind,
            forecast: quantile(&distribution, 0.5),
            distribution: Some(distribution),
        }
    }
}

/// Stand-ins for as many of `periods`, which are ascending, as the site's history allows.
pub fn stand_ins(site: SiteView, periods: &[Period]) -> Vec<StandIn> {
    let mut stand_ins = Vec::new();
    let mut unfilled = Vec::new();
    for hole in periods.chunk_by(|period, next| period + 1 == *next) {
        let range = hole[0]..hole[0] + hole.len() as i64;
        match interpolate_hole(site, range).or_else(|| earlier_issue(site, hole)) {
            Some(filled) => stand_ins.extend(filled),
            None => unfilled.extend(hole),
        }
    }
    if unfilled.is_empty() {
        return stand_ins;
    }

    let climatology = Climatology::of(site);
    let regression = Regression::fit(site, &climatology);
    for period in unfilled {
        let by_drivers = regression
            .as_ref()
            .and_then(|regression| regression.predict(site, &climatology, period));
        if let Some(distribution) = by_drivers {
            stand_ins.push(StandIn::from_distribution(
                period,
                StandInKind::Drivers,
                distribution,
            ));
        } else if let Some(quantiles) = climatology.at(site, period) {
            stand_ins.push(StandIn::from_distribution(
                period,
                StandInKind::Climatology,
                quantiles.to_vec(),
            ));
        }
    }
    stand_ins
}

/// A straight line across the hole. At the day's end, where the next forecast is not yet known, the
/// last value is held.
fn interpolate_hole(site: SiteView, hole: Range<Period>) -> Option<Vec<StandIn>> {
    let before = site.forecast_share(hole.start - 1)?;
    let after = site.forecast_share(hole.end);
    let length = hole.clone().count();
    if length > LONGEST_INTERPOLATED_HOURS * site.view.calendar().per_hour() {
        return None;
    }
    let mut line: Vec<f64> = [before]
        .into_iter()
        .chain(vec![f64::NAN; length])
        .chain(after)
        .collect();
    fill_gaps(&mut line);
    Some(
        hole.zip(&line[1..])
            .map(|(period, &forecast)| StandIn {
                period,
                kind: StandInKind::Interpolated,
                forecast,
                distribution: None,
            })
            .collect(),
    )
}

/// The vendor's issue of the day before, if it covers all of `periods`. It is not used if that day
/// had a gap too, because it is then as suspect as today's.
pub fn earlier_issue(site: SiteView, periods: &[Period]) -> Option<Vec<StandIn>> {
    let start = site.view.periods().start;
    let mut day_before = start - site.view.calendar().slots() as i64..start;
    if day_before.any(|period| site.exclusion(period) == Some(Cause::NoForecast)) {
        return None;
    }
    let stand_in = |&period: &Period| {
        Some(StandIn {
            period,
            kind: StandInKind::EarlierIssue,
            forecast: site.earlier_issue(period)?,
            distribution: None,
        })
    };
    periods.iter().map(stand_in).collect()
}

/// The quantiles of some values at evenly spaced levels, or nothing if there are no values.
fn even_quantiles(values: impl IntoIterator<Item = f64>) -> Vec<f64> {
    let values = sorted(values);
    (0..=LEVELS)
        .filter(|_| !values.is_empty())
        .map(|level| quantile(&values, level as f64 / LEVELS as f64))
        .collect()
}

/// The latest periods whose output is usable, newest first, up to so many days' worth.
fn latest_output(site: SiteView, days: usize) -> Vec<(Period, f64)> {
    let measured = site
        .actual()
        .present()
        .rev()
        .filter_map(|(period, _)| Some((period, site.actual_share(period)?)));
    measured.take(days * site.view.calendar().slots()).collect()
}

/// Quantiles of past output: one set for wind, and otherwise one for each time of day.
struct Climatology(Vec<Vec<f64>>);

impl Climatology {
    fn of(site: SiteView) -> Self {
        if site.technology() == Technology::Wind {
            let shares = latest_output(site, WIND_DAYS)
                .into_iter()
                .map(|(_, share)| share);
            return Self(vec![even_quantiles(shares)]);
        }
        let calendar = site.view.calendar();
        let mut by_slot: Vec<Vec<f64>> = vec![Vec::new(); calendar.slots()];
        for (period, share) in latest_output(site, 2 * SOLAR_DAYS) {
            let shares = &mut by_slot[calendar.sun_slot(period)];
            if shares.len() < SOLAR_DAYS {
                shares.push(share);
            }
        }
        // A meter that logs only by day has no readings for the night, when output is zero.
        if by_slot.iter().any(|shares| !shares.is_empty()) {
            for shares in by_slot.iter_mut().filter(|shares| shares.is_empty()) {
                shares.push(0.0);
            }
        }
        Self(by_slot.into_iter().map(even_quantiles).collect())
    }

    fn at(&self, site: SiteView, period: Period) -> Option<&[f64]> {
        let quantiles = &self.0[site.view.calendar().sun_slot(period) % self.0.len()];
        (!quantiles.is_empty()).then_some(quantiles)
    }

    /// The highest past output at a period's time of day. Residuals are taken relative to it, so
    /// that they vanish at night and are widest at noon.
    fn scale(&self, site: SiteView, period: Period) -> Option<f64> {
        self.at(site, period)?.last().copied()
    }
}

/// A regression of output on a cubic in each standardised driver, which can follow a power curve.
struct Regression {
    /// Each driver's mean and deviation.
    scales: Vec<(f64, f64)>,
    coefficients: Vec<f64>,
    /// At even levels, relative to the climatology's scale.
    residuals: Vec<f64>,
}

impl Regression {
    /// Returns nothing without drivers, on too short a history, or if the fit has no skill.
    fn fit(site: SiteView, climatology: &Climatology) -> Option<Self> {
        let mut history = latest_output(site, REGRESSION_DAYS);
        history.retain(|&(period, _)| {
            climatology
                .scale(site, period)
                .is_some_and(|scale| scale > NIGHT_SHARE)
                && site.drivers().all(|driver| driver.get(period).is_some())
        });
        // Half a day's periods count as a day, since a solar site's nights have been left out.
        let fewest_periods = FEWEST_REGRESSION_DAYS * site.view.calendar().slots() / 2;
        if site.drivers().next().is_none() || history.len() < fewest_periods {
            return None;
        }
        let scales = site.drivers().map(|driver| {
            let values: Vec<f64> = history
                .iter()
                .filter_map(|&(period, _)| driver.get(period))
                .collect();
            (mean(values.iter().copied()), deviation(&values).max(1e-9))
        });
        let mut regression = Self {
            scales: scales.collect(),
            coefficients: Vec::new(),
            residuals: Vec::new(),
        };

        let rows: Vec<Vec<f64>> = history
            .iter()
            .filter_map(|&(period, _)| regression.features(site, climatology, period))
            .collect();
        let inputs = DMatrix::from_fn(rows.len(), rows[0].len(), |row, feature| rows[row][feature]);
        let targets = DMatrix::from_fn(rows.len(), 1, |row, _| history[row].1);
        let coefficients = ridge(&inputs, &targets, RIDGE_PENALTY)?;
        let errors = &targets - inputs * &coefficients;

        let climatology_errors = history.iter().filter_map(|&(period, share)| {
            Some(share - quantile(climatology.at(site, period)?, 0.5))
        });
        let mae = mean(errors.iter().map(|error| error.abs()));
        let climatology_mae = mean(climatology_errors.map(f64::abs));
        let has_skill = mae < MAX_RELATIVE_MAE * climatology_mae;
        let relative = history
            .iter()
            .zip(&errors)
            .filter_map(|(&(period, _), error)| Some(error / climatology.scale(site, period)?));
        regression.residuals = even_quantiles(relative);
        regression.coefficients = coefficients.as_slice().to_vec();
        has_skill.then_some(regression)
    }

    fn features(
        &self,
        site: SiteView,
        climatology: &Climatology,
        period: Period,
    ) -> Option<Vec<f64>> {
        let mut features = vec![1.0, climatology.scale(site, period)?];
        for (driver, (centre, deviation)) in site.drivers().zip(&self.scales) {
            let value =
                ((driver.get(period)? - centre) / deviation).clamp(-MAX_Z_SCORE, MAX_Z_SCORE);
            features.extend([value, value.powi(2), value.powi(3)]);
        }
        Some(features)
    }

    /// The distribution of a period's output, as quantiles at evenly spaced levels.
    fn predict(
        &self,
        site: SiteView,
        climatology: &Climatology,
        period: Period,
    ) -> Option<Vec<f64>> {
        let features = self.features(site, climatology, period)?;
        let scale = climatology.scale(site, period)?;
        let centre: f64 = features
            .iter()
            .zip(&self.coefficients)
            .map(|(feature, coefficient)| feature * coefficient)
            .sum();
        let highest = if scale > NIGHT_SHARE { 1.0 } else { scale };
        Some(
            self.residuals
                .iter()
                .map(|residual| (centre + scale * residual).clamp(0.0, highest))
                .collect(),
        )
    }
}
