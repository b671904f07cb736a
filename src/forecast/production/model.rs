//! What a production model must do.

use std::fmt;
use std::sync::Arc;

use serde::de::DeserializeOwned;
use serde_json::Value;

use super::copula::Copula;
use super::marginal::Marginal;
use crate::base::choices::Likelihood;
use crate::data::series::{Observation, SiteView};
use crate::forecast::sde::{Estimate, Stepped};

/// The days of history that any model needs.
pub const FEWEST_DAYS: usize = 14;

/// A site's fitted model, or why there is none.
pub type Fitting = Result<Arc<dyn SiteModel>, &'static str>;

/// An entry of the catalogue.
#[derive(Debug, Clone, Copy)]
pub struct Model {
    pub name: &'static str,
    /// The model to fall back on if this one cannot be fitted.
    pub simpler: Option<&'static Model>,
    /// Whether a portfolio's total also gets a fit of its own, as one plant.
    pub(super) fits_total: bool,
    /// Whether it has so few parameters that a week adds nothing to a long history.
    pub(super) is_steady: bool,
    pub(super) fit: fn(SiteView, &TrainingSettings) -> Fitting,
    /// Its key in `model.json`, and how to read what stands there.
    pub(super) stored_as: &'static str,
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
    fn predictive(&self, site: SiteView) -> Predictive<'_>;

    /// θ₀: how fast errors, or their ranks, fade. Per hour.
    fn speed(&self) -> f64;

    /// For a model that is fitted by maximum likelihood.
    fn estimate(&self) -> Option<&Estimate> {
        None
    }

    /// Whether a stored model has the shape that this version and so many drivers need.
    fn is_sound(&self, drivers: usize) -> bool;

    fn store(&self) -> serde_json::Result<Value>;
}

/// The predictive distribution of a site's day.
pub enum Predictive<'a> {
    Diffusion(Stepped),
    /// Each period's marginal, and the copula that joins them in time. A night has no marginal.
    Joined(Vec<Option<Marginal>>, &'a Copula),
}

#[derive(Debug, Clone, Copy)]
pub struct TrainingSettings {
    pub window_days: usize,
    pub likelihood: Option<Likelihood>,
    pub drop_error_above: Option<f64>,
}

impl TrainingSettings {
    /// The window's observations, less solar nights.
    pub(super) fn daylight<'a>(
        &self,
        site: SiteView<'a>,
    ) -> impl Iterator<Item = Observation> + 'a {
        site.observations(site.past(self.window_days))
            .filter(move |seen| !site.is_night(seen.forecast))
    }

    /// The days that have any observation. A meter that logs only by day counts its days in full.
    pub fn days_of_history(&self, site: SiteView) -> usize {
        let (slots, end) = (
            site.view.calendar().slots() as i64,
            site.view.measured_until(),
        );
        let mut days: Vec<i64> = site
            .observations(site.past(self.window_days))
            .map(|seen| (end - 1 - seen.period) / slots)
            .collect();
        days.dedup();
        days.len()
    }
}
