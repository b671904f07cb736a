//! `empirical`, the baseline: the quantiles of past errors, binned by the size of the forecast.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::copula::{COPULA_DAYS, Copula};
use super::marginal::{KNOT_LEVELS, KNOTS, Marginal};
use super::model::{Fitting, Model, Predictive, SiteModel, TrainingSettings, read};
use super::ramps::Case;
use crate::base::calendar::Calendar;
use crate::base::numeric::{quantile, sorted};
use crate::data::series::{Observation, SiteView};

pub const MODEL: Model = Model {
    name: "empirical",
    simpler: None,
    fits_total: false,
    is_steady: false,
    fit,
    stored_as: "empirical",
    read: read::<Empirical>,
};

const MOST_BINS: usize = 10;
const FEWEST_HOURS_IN_BIN: usize = 100;

#[derive(Debug, Serialize, Deserialize)]
struct Empirical {
    bins: Vec<Bin>,
    #[serde(rename = "memory")]
    copula: Copula,
}

/// Its highest forecast, and the quantiles of its errors. It is stored as a pair.
#[derive(Debug, Serialize, Deserialize)]
struct Bin(f64, [f64; KNOTS]);

/// Cannot fail, which makes it the last resort.
fn fit(site: SiteView, training: &TrainingSettings) -> Fitting {
    let calendar = site.view.calendar();
    let mut history: Vec<Observation> = training.daylight(site).collect();
    history.sort_by(|a, b| a.forecast.total_cmp(&b.forecast));
    let count = (history.len() / (FEWEST_HOURS_IN_BIN * calendar.per_hour())).clamp(1, MOST_BINS);
    let bins: Vec<Bin> = history
        .chunks(history.len().div_ceil(count).max(1))
        .map(bin)
        .collect();

    let recent = site.observations(site.past(COPULA_DAYS.min(training.window_days)));
    let cases: Vec<Case> = recent
        .filter_map(|seen| {
            Some(Case {
                seen,
                marginal: marginal(&bins, site, seen.forecast)?,
            })
        })
        .collect();
    Ok(Arc::new(Empirical {
        copula: Copula::fit(&cases, calendar),
        bins,
    }))
}

/// It knows no errors, so it serves only where marginals come from elsewhere.
pub fn without_history(calendar: &Calendar) -> Arc<dyn SiteModel> {
    Arc::new(Empirical {
        bins: Vec::new(),
        copula: Copula::generic(calendar),
    })
}

fn bin(ascending: &[Observation]) -> Bin {
    let errors = sorted(ascending.iter().map(Observation::error));
    Bin(
        ascending[ascending.len() - 1].forecast,
        KNOT_LEVELS.map(|level| quantile(&errors, level)),
    )
}

fn marginal(bins: &[Bin], site: SiteView, forecast: f64) -> Option<Marginal> {
    let own = bins
        .iter()
        .find(|Bin(top, _)| forecast <= *top)
        .or(bins.last());
    let errors = own.map_or([0.0; KNOTS], |&Bin(_, errors)| errors);
    (!site.is_night(forecast)).then(|| Marginal::new(errors.map(|error| forecast + error)))
}

impl SiteModel for Empirical {
    fn predictive(&self, site: SiteView) -> Predictive<'_> {
        let marginals = site
            .view
            .periods()
            .map(|period| marginal(&self.bins, site, site.forecast_share(period)?));
        Predictive::Joined(marginals.collect(), &self.copula)
    }

    fn speed(&self) -> f64 {
        self.copula.speed
    }

    fn is_sound(&self, _drivers: usize) -> bool {
        self.copula.is_sound()
    }

    fn store(&self) -> serde_json::Result<serde_json::Value> {
        serde_json::to_value(self)
    }
}
