//! A model fitted to every site of a portfolio.

use std::sync::Arc;

use jiff::Timestamp;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::catalogue::SiteFit;
use super::day::{DayForecast, SiteForecast};
use super::empirical::{self, Empirical};
use super::model::{FEWEST_DAYS, Model, TrainingSettings};
use super::{factors, given};
use crate::base::cache::Cache;
use crate::base::choices::Technology;
use crate::base::error::{Error, Result};
use crate::base::findings::{AlertCode, Finding};
use crate::data::series::{SiteView, View};

/// New sites have no errors to correlate, so one factor is assumed to explain half of their
/// variance.
const NEW_SITE_LOADING: f64 = 0.7;
/// With more than this share of its capacity out, a portfolio no longer behaves like the one that
/// the total's model was fitted on.
const LARGE_OUTAGE_SHARE: f64 = 0.02;

/// One kind of model, fitted to each site that has enough history.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct PortfolioModel {
    pub model: Model,
    /// Nothing measured from this time on was used.
    pub measured_until: Timestamp,
    pub sites: Vec<FittedSite>,
    /// For `calibrated`, a model of a portfolio's total as one plant.
    pub(super) total: Option<SiteFit>,
}

/// One site's fit, with what is needed to lend it to a similar site.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct FittedSite {
    pub name: String,
    pub technology: Technology,
    pub capacity: f64,
    /// The site's loadings on the portfolio's common factors of noise.
    pub loadings: Vec<f64>,
    pub fit: SiteFit,
}

impl PortfolioModel {
    /// Sites with too short a history are left out, and borrow another's model when forecast.
    pub fn new(
        model: Model,
        view: &View,
        training: &TrainingSettings,
        cache: &Cache,
    ) -> Result<Self> {
        let all = view.plants();
        let days: Vec<usize> = all
            .par_iter()
            .map(|&site| training.days_of_history(site))
            .collect();
        let is_given = model == given::MODEL;
        let ready: Vec<SiteView> = all
            .iter()
            .zip(&days)
            .filter(|(_, days)| is_given || **days >= FEWEST_DAYS)
            .map(|(site, _)| *site)
            .collect();
        if ready.is_empty() && !all.is_empty() {
            let found = days.into_iter().max().unwrap_or(0);
            return Err(Error::ShortHistory {
                what: format!("`{model}`"),
                day: view.day(),
                needed: FEWEST_DAYS,
                found,
            });
        }
        let loadings = if is_given && ready.len() > 1 {
            loadings_of_all(&all, &days)
        } else if ready.len() > 1 {
            factors::loadings(&ready)
        } else {
            vec![vec![]]
        };
        let fits: Vec<Result<FittedSite>> = ready
            .par_iter()
            .zip(loadings)
            .map(|(&site, loadings)| FittedSite::new(model, site, loadings, training, cache))
            .collect();
        let sites = fits.into_iter().collect::<Result<_>>()?;

        let has_total = model.fits_total
            && ready.len() > 1
            && if is_given {
                view.total().given().is_some()
            } else {
                training.days_of_history(view.total()) >= FEWEST_DAYS
            };
        let total = if has_total {
            SiteFit::new(model, view.total(), training, cache).ok()
        } else {
            None
        };
        Ok(Self {
            model,
            measured_until: view.calendar().start(view.measured_until()),
            sites,
            total,
        })
    }

    /// The model for a day on which every site is new, or nothing if one is not. New sites have
    /// stand-in marginals, so this model supplies only the dependence between periods and sites.
    pub(super) fn for_new_sites(view: &View) -> Option<Self> {
        let forecast_sites: Vec<SiteView> = view
            .plants()
            .into_iter()
            .filter(|site| has_forecast(*site))
            .collect();
        let sites = forecast_sites.iter().map(|&site| FittedSite {
            name: site.name().into(),
            technology: site.technology(),
            capacity: latest_capacity(site),
            loadings: if forecast_sites.len() > 1 {
                vec![NEW_SITE_LOADING]
            } else {
                Vec::new()
            },
            fit: SiteFit::of(
                empirical::MODEL,
                Arc::new(Empirical::without_history(view.calendar())),
            ),
        });
        let measured_until = view.calendar().start(view.measured_until());
        (!forecast_sites.is_empty() && forecast_sites.iter().all(SiteView::is_new)).then(|| Self {
            model: empirical::MODEL,
            measured_until,
            sites: sites.collect(),
            total: None,
        })
    }

    /// The predictive distribution of the view's day, as of gate closure. Adds an alert to
    /// `findings` for each site that borrows another's model.
    pub fn day<'a>(&'a self, view: &View<'a>, findings: &mut Vec<Finding>) -> DayForecast<'a> {
        let view = view.earlier(view.day());
        let mut assignments = Vec::new();
        for (site_index, site) in view.plants().into_iter().enumerate() {
            if !has_forecast(site) {
                continue;
            }
            let fitted = self.closest(site);
            if fitted.name != site.name() && !site.is_new() {
                let message = format!(
                    "it has no fitted model of its own yet, and borrows that of {}; add its history if there is any",
                    fitted.name
                );
                findings.push(site.attribute(Finding::alert(AlertCode::ModelBorrowed, message)));
            }
            assignments.push((site_index, site, fitted));
        }

        // The total's model holds only for the sites that it was fitted on, while they are running
        // and have their usual forecasts.
        let is_unchanged = assignments.len() == self.sites.len()
            && !has_large_outage(&view)
            && assignments
                .iter()
                .all(|(_, site, fitted)| site.name() == fitted.name && !has_stand_in(*site));
        let is_given = self.model == given::MODEL;
        if is_given {
            findings.extend(given::alerts(&view));
        }
        let total = self
            .total
            .as_ref()
            .filter(|_| is_unchanged || is_given)
            .map(|fit| fit.model.predictive(view.total()));
        let sites = assignments
            .into_par_iter()
            .map(|(site_index, site, fitted)| SiteForecast {
                site_index,
                predictive: fitted.fit.model.predictive(site),
                loadings: &fitted.loadings,
            });
        DayForecast {
            sites: sites.collect(),
            total,
            is_given,
        }
    }

    /// The site's own model, or else that of the site most like it in technology and then in size.
    fn closest(&self, site: SiteView) -> &FittedSite {
        let capacity = latest_capacity(site);
        let mismatches = |fitted: &FittedSite| {
            (
                fitted.name != site.name(),
                fitted.technology != site.technology(),
            )
        };
        let size_gap = |fitted: &FittedSite| (fitted.capacity - capacity).abs();
        let nearest = self.sites.iter().min_by(|a, b| {
            let by_size = size_gap(a).total_cmp(&size_gap(b));
            mismatches(a).cmp(&mismatches(b)).then(by_size)
        });
        nearest.expect("a fit has at least one site")
    }
}

impl FittedSite {
    fn new(
        model: Model,
        site: SiteView,
        loadings: Vec<f64>,
        training: &TrainingSettings,
        cache: &Cache,
    ) -> Result<Self> {
        let fit = SiteFit::new(model, site, training, cache)?;
        Ok(Self {
            name: site.name().into(),
            technology: site.technology(),
            capacity: latest_capacity(site),
            loadings,
            fit,
        })
    }
}

/// Loadings for every site, whatever its `days` of history. A site with too few has those of the
/// first site that has enough.
fn loadings_of_all(sites: &[SiteView], days: &[usize]) -> Vec<Vec<f64>> {
    let has_history = days.iter().map(|&days| days >= FEWEST_DAYS);
    let with_history = sites.iter().zip(has_history.clone());
    let measured: Vec<SiteView> = with_history
        .filter_map(|(&site, has_history)| has_history.then_some(site))
        .collect();
    if measured.len() < 2 {
        return vec![vec![NEW_SITE_LOADING]; sites.len()];
    }
    let fitted = factors::loadings(&measured);
    let mut remaining = fitted.iter();
    let of_site = |has_history: bool| {
        let loadings = has_history.then(|| remaining.next()).flatten();
        loadings.unwrap_or(&fitted[0]).clone()
    };
    has_history.map(of_site).collect()
}

fn has_forecast(site: SiteView) -> bool {
    site.view
        .periods()
        .any(|period| site.forecast_share(period).is_some())
}

fn has_large_outage(view: &View) -> bool {
    let sites = view.plants();
    view.periods().any(|period| {
        let forecast_sites = || {
            sites
                .iter()
                .filter(|site| site.forecast().get(period).is_some())
        };
        let available: f64 = forecast_sites()
            .filter_map(|site| site.capacity().get(period))
            .sum();
        let installed: f64 = forecast_sites()
            .filter_map(|site| site.installed(period))
            .sum();
        available < (1.0 - LARGE_OUTAGE_SHARE) * installed
    })
}

/// Whether a stand-in replaces the model's marginal in any period of the day.
fn has_stand_in(site: SiteView) -> bool {
    site.view
        .periods()
        .any(|period| site.stand_in(period).is_some() || site.unlearned_ceiling(period).is_some())
}

fn latest_capacity(site: SiteView) -> f64 {
    site.capacity()
        .present()
        .next_back()
        .map_or(0.0, |(_, capacity)| capacity)
}
