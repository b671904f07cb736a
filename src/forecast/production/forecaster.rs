//! The production models of a run, and when they are refitted.

use std::sync::Arc;

use jiff::civil::Date;

use super::day::Sampling;
use super::model::{Model, TrainingSettings};
use super::model_file::ModelFile;
use super::portfolio::PortfolioModel;
use crate::base::cache::Cache;
use crate::base::calendar::cycle_start;
use crate::base::error::{Error, Result};
use crate::data::series::{SiteView, View};

const REFIT_DAYS: usize = 7;
/// The days between fits of a model that refits rarely, once every site has a long history.
const RARE_REFIT_DAYS: usize = 28;
const LONG_HISTORY_DAYS: usize = 180;

/// Fits a run's production models on fixed days of the calendar, so that a day's forecast does not
/// depend on where the run starts.
pub struct Forecaster {
    pub models: Vec<Model>,
    pub training: TrainingSettings,
    /// The days between fits, if the user has set them.
    pub refit_days: Option<usize>,
    pub draw: Sampling,
    /// Models from a file, which are used instead of fitting.
    pub stored: Option<ModelFile>,
    /// Whether a simpler model replaces one that cannot be fitted. A missed auction costs more than
    /// a cruder forecast does.
    pub falls_back: bool,
    pub cache: Cache,
}

/// A model in use, kept from day to day until it is due for a refit.
pub struct CachedFit {
    pub fitted: PortfolioModel,
    /// Why a simpler model stands in, if one does.
    pub fallback: Option<String>,
    /// The day at whose gate closure it was fitted.
    as_of: Date,
    /// How many exclusions screening had made in its history. If screening later finds more in the
    /// same history, the fit is stale.
    exclusions: usize,
}

impl Forecaster {
    /// The first of the days that may share a fit with `day`.
    pub fn block_start(&self, day: Date) -> Date {
        let refits_rarely =
            self.stored.is_none() && self.models.iter().any(|model| model.refits_rarely);
        let default_days = if refits_rarely {
            RARE_REFIT_DAYS
        } else {
            REFIT_DAYS
        };
        cycle_start(day, self.refit_days.unwrap_or(default_days))
    }

    /// The latest day, up to the view's, on which `model` is due to be fitted.
    fn refit_day(&self, model: Model, view: &View) -> Date {
        let rare_refit_day = cycle_start(view.day(), RARE_REFIT_DAYS);
        let long_history = LONG_HISTORY_DAYS * view.calendar().slots();
        let has_long_history = |site: &SiteView| {
            site.earlier(rare_refit_day)
                .actual()
                .present()
                .nth(long_history)
                .is_some()
        };
        match self.refit_days {
            None if model.refits_rarely && view.plants().iter().all(has_long_history) => {
                rare_refit_day
            }
            days => cycle_start(view.day(), days.unwrap_or(REFIT_DAYS)),
        }
    }

    /// Brings `fits`, one for each model, up to the view's day.
    pub fn refit(&self, view: &View, fits: &mut Vec<Arc<CachedFit>>) -> Result<()> {
        let mut cached = std::mem::take(fits).into_iter();
        let current = self.models.iter().map(|&model| {
            let refit_day = self.refit_day(model, view);
            let is_current = |fit: &Arc<CachedFit>| {
                fit.as_of == refit_day
                    && fit.exclusions == view.earlier(refit_day).count_exclusions()
            };
            cached
                .next()
                .filter(is_current)
                .map_or_else(|| self.fit_as_of(model, refit_day, view).map(Arc::new), Ok)
        });
        *fits = current.collect::<Result<_>>()?;
        let known_until = view.calendar().start(view.measured_until());
        if fits
            .iter()
            .any(|fit| fit.fitted.measured_until > known_until)
        {
            let problem = format!(
                "it has seen measurements that are unknown at gate closure for {}; fit with an earlier --day",
                view.day()
            );
            return Err(Error::setting("fitted", problem));
        }
        Ok(())
    }

    /// Fits on what was known on `refit_day`. If the history was too short then, it fits on what is
    /// known on the view's day.
    fn fit_as_of(&self, model: Model, refit_day: Date, view: &View) -> Result<CachedFit> {
        let fit = match self.fit(model, &view.earlier(refit_day)) {
            Err(Error::ShortHistory { .. }) if refit_day < view.day() => self.fit(model, view),
            other => other,
        };
        match fit {
            Err(short @ Error::ShortHistory { .. }) if self.falls_back => {
                // This stand-in serves one day only, so it gets a date that is never current.
                let fitted = PortfolioModel::for_new_sites(view).ok_or(short)?;
                Ok(CachedFit {
                    fitted,
                    fallback: None,
                    as_of: Date::MIN,
                    exclusions: 0,
                })
            }
            other => other,
        }
    }

    /// Takes the stored model or fits one, and falls back on a simpler model if that is allowed.
    fn fit(&self, model: Model, view: &View) -> Result<CachedFit> {
        let stored = self
            .stored
            .iter()
            .flat_map(|stored| &stored.models)
            .find(|fitted| fitted.model == model);
        let fitted = match stored {
            Some(fitted) => Ok(fitted.clone()),
            None => PortfolioModel::new(model, view, &self.training, &self.cache),
        };
        match (fitted, model.simpler) {
            (Err(Error::Fit { reason, .. }), Some(&simpler)) if self.falls_back => {
                let fit = self.fit(simpler, view)?;
                let used = fit.fitted.model;
                let fallback = format!(
                    "FALLBACK: `{model}` could not be fitted, since {reason}; `{used}` stands in. Check the history with `jacobid check`"
                );
                Ok(CachedFit {
                    fallback: Some(fallback),
                    ..fit
                })
            }
            (fitted, _) => Ok(CachedFit {
                fitted: fitted?,
                fallback: None,
                as_of: view.day(),
                exclusions: view.count_exclusions(),
            }),
        }
    }
}
