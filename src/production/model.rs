//! The production models by name, and one site's fitted model.

use std::fmt;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::calibrated::Calibrated;
use super::curve::Curve;
use super::diffusion;
use super::empirical::Empirical;
use super::memory::Memory;
use crate::calendar::Period;
use crate::error::{Error, Result};
use crate::sde::{Drift, Estimate};
use crate::series::SiteView;
use crate::settings::{Likelihood, Settings, Technology};

/// The days of history that any model needs.
pub const FEWEST_DAYS: usize = 14;
/// A solar forecast below this share of capacity means night.
const NIGHT: f64 = 1e-6;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Model {
    Calibrated,
    Tracking,
    Reverting,
    Empirical,
}

impl Model {
    pub const ALL: [Self; 4] = [Self::Calibrated, Self::Tracking, Self::Reverting, Self::Empirical];
    const NAMES: [&str; 4] = ["calibrated", "tracking", "reverting", "empirical"];

    pub fn named(name: &str) -> Result<Self> {
        let index = Self::NAMES.iter().position(|known| known.eq_ignore_ascii_case(name));
        index
            .map(|index| Self::ALL[index])
            .ok_or_else(|| Error::unknown("model", "production model", name, &Self::NAMES))
    }

    /// What to fall back on if this one cannot be fitted.
    pub fn simpler(self) -> Option<Self> {
        match self {
            Self::Calibrated => Some(Self::Tracking),
            Self::Tracking | Self::Reverting => Some(Self::Empirical),
            Self::Empirical => None,
        }
    }
}

impl fmt::Display for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(Self::NAMES[*self as usize])
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Training {
    pub window_days: usize,
    pub likelihood: Option<Likelihood>,
    pub drop_error_above: Option<f64>,
}

impl Training {
    pub fn new(settings: &Settings) -> Self {
        Self {
            window_days: settings.window_days,
            likelihood: settings.likelihood,
            drop_error_above: settings.drop_error_above,
        }
    }

    /// The periods of the window that have both a forecast and a usable measurement, with their shares.
    pub(super) fn pairs<'a>(&self, site: SiteView<'a>) -> impl Iterator<Item = (Period, f64, f64)> + 'a {
        pairs(site, site.past(self.window_days))
    }

    /// Such periods as whole days. A meter that logs only by day counts its days in full.
    pub fn days_of_history(&self, site: SiteView) -> usize {
        let slots = site.view.calendar().slots() as i64;
        let end = site.view.measured_until();
        let mut days: Vec<i64> = self.pairs(site).map(|(period, ..)| (end - 1 - period) / slots).collect();
        days.dedup();
        days.len()
    }
}

pub(super) fn pairs<'a>(site: SiteView<'a>, periods: Range<Period>) -> impl Iterator<Item = (Period, f64, f64)> + 'a {
    periods.filter_map(move |period| Some((period, site.forecast_share(period)?, site.actual_share(period)?)))
}

pub(super) fn is_night(site: SiteView, forecast: f64) -> bool {
    site.technology() == Technology::Solar && forecast < NIGHT
}

#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum SiteModel {
    Diffusion(Estimate),
    Calibrated(Calibrated),
    Empirical(Empirical),
}

/// A site's day, ready to be simulated.
pub(super) enum Prospect<'a> {
    Diffusion(&'a Estimate),
    /// Each period's quantile curve, and how ranks carry over in time. A night has no curve.
    Ranked(Vec<Option<Curve>>, &'a Memory),
}

impl SiteModel {
    pub(super) fn fit(model: Model, site: SiteView, training: &Training) -> Result<Self> {
        let fitted = match model {
            Model::Calibrated => Calibrated::fit(site, training).map(Self::Calibrated),
            Model::Tracking => diffusion::fit(site, Drift::Tracking, training).map(Self::Diffusion),
            Model::Reverting => diffusion::fit(site, Drift::Reverting, training).map(Self::Diffusion),
            Model::Empirical => Ok(Self::Empirical(Empirical::fit(site, training))),
        };
        fitted.map_err(|reason| Error::fit(&model.to_string(), format!("{reason} ({})", site.name())))
    }

    pub(super) fn prospect(&self, site: SiteView) -> Prospect<'_> {
        match self {
            Self::Diffusion(estimate) => Prospect::Diffusion(estimate),
            Self::Calibrated(model) => Prospect::Ranked(model.curves(site), &model.memory),
            Self::Empirical(model) => Prospect::Ranked(model.curves(site), &model.memory),
        }
    }

    /// Whether a stored model has the shape that this version and these drivers need.
    pub(super) fn is_sound(&self, drivers: usize) -> bool {
        match self {
            Self::Diffusion(estimate) => estimate.diffusion.theta > 0.0 && estimate.diffusion.c > 0.0,
            Self::Calibrated(model) => model.is_sound(drivers),
            Self::Empirical(model) => model.is_sound(),
        }
    }
}
