//! `empirical`, the baseline: the quantiles of past errors, binned by the size of the forecast.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::copula::{COPULA_DAYS, Copula};
use super::marginal::{KNOT_LEVELS, KNOTS, Marginal};
use super::model::{FitResult, Model, Predictive, SiteModel, TrainingSettings, read};
use super::ramps::Case;
use crate::base::calendar::{Calendar, Period};
use crate::base::numeric::{quantile, sorted};
use crate::data::series::{Observation, SiteView};

pub const MODEL: Model = Model {
    name: "empirical",
    simpler: None,
    fits_total: false,
    refits_rarely: false,
    is_cached: true,
    fit,
    stored_as: "empirical",
    read: read::<Empirical>,
};

const MOST_BINS: usize = 10;
const FEWEST_HOURS_IN_BIN: usize = 100;

#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Empirical {
    /// In ascending order of forecast.
    bins: Vec<Bin>,
    #[serde(rename = "memory")]
    pub copula: Copula,
}

/// A bin's highest forecast, and the quantiles of its errors. `model.json` holds it as a pair.
#[derive(Debug, Serialize, Deserialize)]
struct Bin(f64, [f64; KNOTS]);

/// This fit cannot fail, so it is the last fallback of the other models.
fn fit(site: SiteView, training: &TrainingSettings) -> FitResult {
    Ok(Arc::new(Empirical::fit(site, training)))
}

impl Empirical {
    pub fn fit(site: SiteView, training: &TrainingSettings) -> Self {
        let calendar = site.view.calendar();
        let mut history: Vec<Observation> = training.daylight(site).collect();
        history.sort_by(|a, b| a.forecast.total_cmp(&b.forecast));
        let count =
            (history.len() / (FEWEST_HOURS_IN_BIN * calendar.per_hour())).clamp(1, MOST_BINS);
        let bins: Vec<Bin> = history
            .chunks(history.len().div_ceil(count).max(1))
            .map(bin)
            .collect();

        let recent = site.observations(site.past(COPULA_DAYS.min(training.window_days)));
        let cases: Vec<Case> = recent
            .filter_map(|observation| {
                Some(Case {
                    observation,
                    marginal: marginal(&bins, site, observation.forecast)?,
                })
            })
            .collect();
        Self {
            copula: Copula::fit(&cases, calendar),
            bins,
        }
    }

    /// A model with no errors and a generic copula, for a new site whose marginals are all stand-ins.
    pub fn without_history(calendar: &Calendar) -> Self {
        Self {
            bins: Vec::new(),
            copula: Copula::generic(calendar),
        }
    }

    /// Missing at night, and where there is no point forecast.
    pub fn marginal(&self, site: SiteView, period: Period) -> Option<Marginal> {
        marginal(&self.bins, site, site.forecast_share(period)?)
    }
}

fn bin(ascending: &[Observation]) -> Bin {
    let errors = sorted(ascending.iter().map(Observation::error));
    Bin(
        ascending[ascending.len() - 1].forecast,
        KNOT_LEVELS.map(|level| quantile(&errors, level)),
    )
}

/// The forecast plus the errors of its bin, or nothing at night.
fn marginal(bins: &[Bin], site: SiteView, forecast: f64) -> Option<Marginal> {
    let matching_bin = bins
        .iter()
        .find(|Bin(highest, _)| forecast <= *highest)
        .or(bins.last());
    let errors = matching_bin.map_or([0.0; KNOTS], |&Bin(_, errors)| errors);
    (!site.is_night(forecast)).then(|| Marginal::new(errors.map(|error| forecast + error)))
}

impl SiteModel for Empirical {
    fn predictive(&self, site: SiteView) -> Predictive<'_> {
        let marginals = site
            .view
            .periods()
            .map(|period| self.marginal(site, period));
        Predictive::Marginals(marginals.collect(), &self.copula)
    }

    fn speed(&self) -> f64 {
        self.copula.speed
    }

    fn is_valid(&self, _drivers: usize) -> bool {
        self.copula.is_valid()
    }

    fn store(&self) -> serde_json::Result<serde_json::Value> {
        serde_json::to_value(self)
    }
}
