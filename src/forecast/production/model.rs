//! The interface of a production model, and the settings for fitting one.

use std::fmt;
use std::sync::Arc;

use serde::de::DeserializeOwned;
use serde_json::Value;

use super::copula::Copula;
use super::marginal::Marginal;
use crate::base::choices::Likelihood;
use crate::data::series::{Observation, SiteView};
use crate::forecast::sde::{Estimate, SteppedDiffusion};

/// No model is fitted on fewer days of history than this.
pub const FEWEST_DAYS: usize = 14;

/// A site's fitted model, or the reason why the fit failed.
pub type FitResult = Result<Arc<dyn SiteModel>, &'static str>;

/// A kind of production model, as the catalogue lists it: its name, and how to fit and load it.
#[derive(Debug, Clone, Copy)]
pub struct Model {
    pub name: &'static str,
    /// The model to fall back on if this one cannot be fitted.
    pub simpler: Option<&'static Model>,
    /// Whether a portfolio's total also gets a fit of its own, as one plant.
    pub(super) fits_total: bool,
    /// Whether it has so few parameters that another week adds nothing to a long history. Such a
    /// model is refitted less often.
    pub(super) refits_rarely: bool,
    /// Whether its fits are kept in the cache. Its `fit` must then read no more of a site than
    /// [`SiteView::describe_history`] covers.
    pub(super) is_cached: bool,
    pub(super) fit: fn(SiteView, &TrainingSettings) -> FitResult,
    /// The key under which `model.json` holds a fit.
    pub(super) stored_as: &'static str,
    /// Deserialises the value under that key.
    pub(super) read: fn(Value) -> serde_json::Result<Arc<dyn SiteModel>>,
}

impl PartialEq for Model {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

impl fmt::Display for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name)
    }
}

pub(super) fn read<M: SiteModel + DeserializeOwned + 'static>(
    stored: Value,
) -> serde_json::Result<Arc<dyn SiteModel>> {
    Ok(Arc::new(serde_json::from_value::<M>(stored)?))
}

/// A model fitted to one site.
pub trait SiteModel: fmt::Debug + Send + Sync {
    /// The predictive distribution of the day that `site` is viewed for.
    fn predictive(&self, site: SiteView) -> Predictive<'_>;

    /// θ₀, the speed per hour at which errors, or their ranks, revert to their mean.
    fn speed(&self) -> f64;

    /// The maximum-likelihood estimate, for a model that is fitted that way.
    fn estimate(&self) -> Option<&Estimate> {
        None
    }

    /// Whether a stored model's parameters are in range, and suit this number of drivers.
    fn is_valid(&self, drivers: usize) -> bool;

    /// The model as `model.json` holds it.
    fn store(&self) -> serde_json::Result<Value>;
}

/// The predictive distribution of a site's day.
pub enum Predictive<'a> {
    /// Output follows this diffusion around the point forecast.
    Diffusion(SteppedDiffusion),
    /// Each period's marginal, and the copula that joins them in time. A night has no marginal.
    Marginals(Vec<Option<Marginal>>, &'a Copula),
}

/// The user's settings for fitting any production model.
#[derive(Debug, Clone, Copy)]
pub struct TrainingSettings {
    /// How many of the latest days are fitted on.
    pub window_days: usize,
    /// A diffusion's likelihood, if not the usual one for its drift.
    pub likelihood: Option<Likelihood>,
    /// A diffusion's fit leaves out the days with an error above this share of capacity.
    pub drop_error_above: Option<f64>,
    /// Whether the user's quantiles are corrected by their recent outcomes.
    pub recalibrates_given: bool,
}

impl TrainingSettings {
    /// The observations in the training window, without solar nights.
    pub(super) fn daylight<'a>(
        &self,
        site: SiteView<'a>,
    ) -> impl Iterator<Item = Observation> + 'a {
        site.observations(site.past(self.window_days))
            .filter(move |observation| !site.is_night(observation.forecast))
    }

    /// The number of days in the window that have any observation, so that a meter that logs only
    /// in daylight is not at a disadvantage.
    pub fn days_of_history(&self, site: SiteView) -> usize {
        let slots = site.view.calendar().slots() as i64;
        let end = site.view.measured_until();
        let mut days: Vec<i64> = site
            .observations(site.past(self.window_days))
            .map(|observation| (end - 1 - observation.period) / slots)
            .collect();
        days.dedup();
        days.len()
    }
}
