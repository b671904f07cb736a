//! What stands in for a forecast that is missing or refused. The first rung that holds is taken:
//!
//! 1. a short hole is bridged;
//! 2. the vendor's issue of the day before;
//! 3. a ridge regression on the drivers, which are other vendors or weather, if it has had skill;
//! 4. the site's climatology.

use std::ops::Range;

use nalgebra::DMatrix;

use crate::base::calendar::Period;
use crate::base::choices::Technology;
use crate::base::numeric::{deviation, fill_gaps, mean, quantile, ridge, sorted};
use crate::data::series::{Cause, SiteView};

const LONGEST_BRIDGE_HOURS: usize = 3;
/// A stand-in distribution is kept at so many levels, less one.
const LEVELS: usize = 200;
const REGRESSION_DAYS: usize = 90;
const FEWEST_REGRESSION_DAYS: usize = 7;
/// The drivers must leave less than this share of the error that climatology leaves.
const MOST_RELATIVE_ERROR: f64 = 0.85;
/// The sun moves, so a solar climatology is short.
const SOLAR_DAYS: usize = 21;
const WIND_DAYS: usize = 90;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rung {
    Bridge,
    EarlierIssue,
    Drivers,
    Climatology,
}

impl Rung {
    pub fn remedy(self) -> &'static str {
        match self {
            Self::Bridge => "it is bridged from the values around it",
            Self::EarlierIssue => "the vendor's earlier issue stands in",
            Self::Drivers => "a regression on the drivers stands in",
            Self::Climatology => "the site's climatology stands in, with its wide bands",
        }
    }
}

pub struct StandIn {
    pub period: Period,
    pub rung: Rung,
    /// As a share of capacity.
    pub forecast: f64,
    /// Ascending shares at evenly spaced levels. A bridge or an issue has none, and leaves the rest to the model.
    pub distribution: Option<Vec<f64>>,
}

impl StandIn {
    fn of(period: Period, rung: Rung, distribution: Vec<f64>) -> Self {
        Self {
            period,
            rung,
            forecast: quantile(&distribution, 0.5),
            distribution: Some(distribution),
        }
    }
}

/// For as many of `periods` as the site's history allows.
pub fn stand_ins(site: SiteView, periods: &[Period]) -> Vec<StandIn> {
    let (mut stand_ins, mut long) = (Vec::new(), Vec::new());
    for hole in periods.chunk_by(|a, b| a + 1 == *b) {
        match bridge(site, hole[0]..hole[0] + hole.len() as i64)
            .or_else(|| earlier_issue(site, hole))
        {
            Some(bridged) => stand_ins.extend(bridged),
            None => long.extend(hole),
        }
    }
    if long.is_empty() {
        return stand_ins;
    }

    let climatology = Climatology::of(site);
    let regression = Regression::fit(site, &climatology);
    for period in long {
        let by_drivers = regression
            .as_ref()
            .and_then(|regression| regression.predict(site, &climatology, period));
        stand_ins.extend(match by_drivers {
            Some(distribution) => Some(StandIn::of(period, Rung::Drivers, distribution)),
            None => climatology
                .at(site, period)
                .map(|own| StandIn::of(period, Rung::Climatology, own.to_vec())),
        });
    }
    stand_ins
}

/// A straight line across the hole. At the day's end, where the next forecast is not yet known, the last value is held.
fn bridge(site: SiteView, hole: Range<Period>) -> Option<Vec<StandIn>> {
    let (before, after) = (
        site.forecast_share(hole.start - 1)?,
        site.forecast_share(hole.end),
    );
    let length = hole.clone().count();
    if length > LONGEST_BRIDGE_HOURS * site.view.calendar().per_hour() {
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
                rung: Rung::Bridge,
                forecast,
                distribution: None,
            })
            .collect(),
    )
}

/// An issue whose own day had to be stood in for is no better than today's.
pub fn earlier_issue(site: SiteView, periods: &[Period]) -> Option<Vec<StandIn>> {
    let start = site.view.periods().start;
    let mut day_before = start - site.view.calendar().slots() as i64..start;
    if day_before.any(|period| site.exclusion(period) == Some(Cause::NoForecast)) {
        return None;
    }
    let stand_in = |&period: &Period| {
        Some(StandIn {
            period,
            rung: Rung::EarlierIssue,
            forecast: site.earlier_issue(period)?,
            distribution: None,
        })
    };
    periods.iter().map(stand_in).collect()
}

fn at_even_levels(values: impl IntoIterator<Item = f64>) -> Vec<f64> {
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

/// Past output: by time of day where the sun matters, and else all together.
struct Climatology(Vec<Vec<f64>>);

impl Climatology {
    fn of(site: SiteView) -> Self {
        if site.technology() == Technology::Wind {
            return Self(vec![at_even_levels(
                latest_output(site, WIND_DAYS)
                    .into_iter()
                    .map(|(_, share)| share),
            )]);
        }
        let calendar = site.view.calendar();
        let mut by_slot = vec![Vec::new(); calendar.slots()];
        for (period, share) in latest_output(site, 2 * SOLAR_DAYS) {
            let own: &mut Vec<f64> = &mut by_slot[calendar.sun_slot(period)];
            own.extend((own.len() < SOLAR_DAYS).then_some(share));
        }
        // A meter that logs only by day has no readings for the night.
        let is_measured = by_slot.iter().any(|own| !own.is_empty());
        Self(
            by_slot
                .into_iter()
                .map(|own| {
                    at_even_levels(if own.is_empty() && is_measured {
                        vec![0.0]
                    } else {
                        own
                    })
                })
                .collect(),
        )
    }

    fn at(&self, site: SiteView, period: Period) -> Option<&[f64]> {
        let own = &self.0[site.view.calendar().sun_slot(period) % self.0.len()];
        (!own.is_empty()).then_some(own)
    }

    /// What errors are measured against: nothing at night, and most at noon.
    fn scale(&self, site: SiteView, period: Period) -> Option<f64> {
        self.at(site, period)?.last().copied()
    }
}

/// Output on a cubic in each standardised driver, which can follow a power curve.
struct Regression {
    /// Each driver's mean and deviation.
    scales: Vec<(f64, f64)>,
    coefficients: Vec<f64>,
    /// At even levels, relative to the climatology's scale.
    residuals: Vec<f64>,
}

impl Regression {
    fn fit(site: SiteView, climatology: &Climatology) -> Option<Self> {
        let mut history = latest_output(site, REGRESSION_DAYS);
        history.retain(|&(period, _)| {
            climatology
                .scale(site, period)
                .is_some_and(|scale| scale > 0.01)
                && site.drivers().all(|driver| driver.get(period).is_some())
        });
        if site.drivers().next().is_none()
            || history.len() < FEWEST_REGRESSION_DAYS * site.view.calendar().slots() / 2
        {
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
        let coefficients = ridge(&inputs, &targets, 1.0)?;
        let errors = &targets - inputs * &coefficients;

        let plain_errors = history.iter().filter_map(|&(period, share)| {
            Some(share - quantile(climatology.at(site, period)?, 0.5))
        });
        let has_skill = mean(errors.iter().map(|error| error.abs()))
            < MOST_RELATIVE_ERROR * mean(plain_errors.map(f64::abs));
        let relative = history
            .iter()
            .zip(&errors)
            .filter_map(|(&(period, _), error)| Some(error / climatology.scale(site, period)?));
        regression.residuals = at_even_levels(relative);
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
            let value = ((driver.get(period)? - centre) / deviation).clamp(-3.0, 3.0);
            features.extend([value, value.powi(2), value.powi(3)]);
        }
        Some(features)
    }

    fn predict(
        &self,
        site: SiteView,
        climatology: &Climatology,
        period: Period,
    ) -> Option<Vec<f64>> {
        let (features, scale) = (
            self.features(site, climatology, period)?,
            climatology.scale(site, period)?,
        );
        let centre: f64 = features
            .iter()
            .zip(&self.coefficients)
            .map(|(feature, coefficient)| feature * coefficient)
            .sum();
        let highest = if scale > 0.01 { 1.0 } else { scale };
        Some(
            self.residuals
                .iter()
                .map(|residual| (centre + scale * residual).clamp(0.0, highest))
                .collect(),
        )
    }
}
