//! The production models of a run, and when they are refitted.

use jiff::civil::Date;

use super::day::Sampling;
use super::model::{Model, TrainingSettings};
use super::portfolio::PortfolioModel;
use super::stored::ModelFile;
use crate::base::calendar::cycle_start;
use crate::base::error::{Error, Result};
use crate::data::series::{SiteView, View};

const REFIT_DAYS: usize = 7;
/// For a steady model, once every site has the second number of days behind it.
const STEADY_REFIT_DAYS: usize = 28;
const LONG_HISTORY_DAYS: usize = 180;

pub struct Forecaster {
    pub models: Vec<Model>,
    pub training: TrainingSettings,
    /// As the user has set it.
    pub refit_days: Option<usize>,
    pub draw: Sampling,
    /// Used in place of fitting.
    pub stored: Option<ModelFile>,
    /// A missed auction costs more than a plain forecast, so a failed fit may give way to a simpler model.
    pub falls_back: bool,
}

/// A model in use, kept from day to day until it is due for a refit.
pub struct CachedFit {
    pub fitted: PortfolioModel,
    /// Why a simpler model stands in, if one does.
    pub fallback: Option<String>,
    /// The day whose view it was fitted on.
    as_of: Date,
    /// How many exclusions that view had. Screening may find more in the same past later on.
    exclusions: usize,
}

impl Forecaster {
    /// The first of the days that may share a fit with `day`.
    pub fn block_start(&self, day: Date) -> Date {
        let is_steady = self.stored.is_none() && self.models.iter().any(|model| model.is_steady);
        cycle_start(
            day,
            self.refit_days.unwrap_or(if is_steady {
                STEADY_REFIT_DAYS
            } else {
                REFIT_DAYS
            }),
        )
    }

    /// The day from which a model's fit for the view's day dates.
    fn anchor(&self, model: Model, view: &View) -> Date {
        let (seldom, slots) = (
            cycle_start(view.day(), STEADY_REFIT_DAYS),
            view.calendar().slots(),
        );
        let is_old = |site: &SiteView| {
            site.earlier(seldom)
                .actual()
                .present()
                .nth(LONG_HISTORY_DAYS * slots)
                .is_some()
        };
        match self.refit_days {
            None if model.is_steady && view.sites().iter().all(is_old) => seldom,
            days => cycle_start(view.day(), days.unwrap_or(REFIT_DAYS)),
        }
    }

    /// Brings `fits`, one for each model, up to the view's day.
    pub fn refit(&self, view: &View, fits: &mut Vec<CachedFit>) -> Result<()> {
        let mut kept = std::mem::take(fits).into_iter();
        let current = self.models.iter().map(|&model| {
            let anchor = self.anchor(model, view);
            let is_current = |fit: &CachedFit| {
                fit.as_of == anchor && fit.exclusions == view.earlier(anchor).count_exclusions()
            };
            kept.next()
                .filter(is_current)
                .map_or_else(|| self.fit_at_anchor(model, anchor, view), Ok)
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

    /// As of the start of the refit cycle, or of the day itself if history was too short then.
    fn fit_at_anchor(&self, model: Model, anchor: Date, view: &View) -> Result<CachedFit> {
        let fit = match self.fit(model, &view.earlier(anchor)) {
            Err(Error::ShortHistory { .. }) if anchor < view.day() => self.fit(model, view),
            other => other,
        };
        match fit {
            Err(short @ Error::ShortHistory { .. }) if self.falls_back => {
                // It serves this day alone, so it is dated so as never to count as current.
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

    fn fit(&self, model: Model, view: &View) -> Result<CachedFit> {
        let stored = self
            .stored
            .iter()
            .flat_map(|stored| &stored.models)
            .find(|fitted| fitted.model == model);
        let fitted = stored.map_or_else(
            || PortfolioModel::new(model, view, &self.training),
            |fitted| Ok(fitted.clone()),
        );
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
