//! A model fitted to every site of a portfolio.

use std::ops::Range;

use jiff::Timestamp;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::day::Day;
use super::factors;
use super::model::{FEWEST_DAYS, Model, SiteModel, Training};
use crate::calendar::Period;
use crate::error::{Error, Result};
use crate::series::{SiteView, View, column};
use crate::settings::Technology;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Fitted {
    pub model: Model,
    /// Nothing measured from this time on was used.
    pub measured_until: Timestamp,
    pub sites: Vec<FittedSite>,
    /// For `calibrated`, a model of a portfolio's total as one plant.
    pub(super) total: Option<SiteModel>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct FittedSite {
    pub name: String,
    pub technology: Technology,
    pub capacity: f64,
    pub loadings: Vec<f64>,
    pub fit: SiteModel,
}

impl Fitted {
    /// Sites with too short a history are left out, and borrow another's model when forecast.
    pub fn new(model: Model, view: &View, training: &Training) -> Result<Self> {
        let all = view.sites();
        let days: Vec<usize> = all.par_iter().map(|&site| training.days_of_history(site)).collect();
        let ready: Vec<SiteView> =
            all.iter().zip(&days).filter(|(_, days)| **days >= FEWEST_DAYS).map(|(site, _)| *site).collect();
        if ready.is_empty() {
            let found = days.into_iter().max().unwrap_or(0);
            return Err(Error::ShortHistory {
                what: format!("`{model}`"),
                day: view.day(),
                needed: FEWEST_DAYS,
                found,
            });
        }
        let loadings = if ready.len() > 1 { factors::loadings(&ready) } else { vec![vec![]] };
        let fit = |(&site, loadings): (&SiteView, Vec<f64>)| {
            let capacity = latest_capacity(site);
            Ok(FittedSite {
                name: site.name().into(),
                technology: site.technology(),
                capacity,
                loadings,
                fit: SiteModel::fit(model, site, training)?,
            })
        };
        let sites =
            ready.par_iter().zip(loadings).map(fit).collect::<Vec<Result<_>>>().into_iter().collect::<Result<_>>()?;
        let has_total =
            model == Model::Calibrated && ready.len() > 1 && training.days_of_history(view.total()) >= FEWEST_DAYS;
        let total = has_total.then(|| SiteModel::fit(model, view.total(), training).ok()).flatten();
        Ok(Self { model, measured_until: view.calendar().start(view.measured_until()), sites, total })
    }

    /// The day as it looks at gate closure. `warnings` hears of sites that are missing or borrow a model.
    pub fn day<'a>(&'a self, view: &View<'a>, warnings: &mut Vec<String>) -> Result<Day<'a>> {
        let view = view.earlier(view.day());
        let forecasts = |site: &SiteView, periods: Range<Period>| {
            periods.filter(|&period| site.forecast_share(period).is_some()).count()
        };
        let whole = forecasts(&view.total(), view.periods());
        if whole == 0 {
            return Err(Error::NotCovered { column: column::FORECAST.into(), day: view.day() });
        }
        let mut members = Vec::new();
        for (index, site) in view.sites().into_iter().enumerate() {
            let (today, start) = (forecasts(&site, view.periods()), view.periods().start);
            if today < whole && (today > 0 || forecasts(&site, start - 3 * view.calendar().slots() as i64..start) > 0) {
                warnings.push(format!(
                    "{} lacks a forecast for all or part of the day, and is left out of the total there",
                    site.name()
                ));
            }
            if today > 0 {
                let fitted = self.closest(site);
                if fitted.name != site.name() {
                    warnings.push(format!(
                        "{} has no fitted model of its own yet, and borrows that of {}",
                        site.name(),
                        fitted.name
                    ));
                }
                members.push((index, site, fitted));
            }
        }
        // The total's own model knows only the sites that it was fitted on.
        let is_unchanged =
            members.len() == self.sites.len() && members.iter().all(|(_, site, fitted)| site.name() == fitted.name);
        let total = self.total.as_ref().filter(|_| is_unchanged).map(|model| model.prospect(view.total()));
        let sites = members
            .into_par_iter()
            .map(|(index, site, fitted)| (index, fitted.fit.prospect(site), &fitted.loadings[..]))
            .collect();
        Ok(Day { sites, total })
    }

    /// The site's own model, or else that of the site most like it in technology and then in size.
    fn closest(&self, site: SiteView) -> &FittedSite {
        let capacity = latest_capacity(site);
        let distance = |fitted: &FittedSite| {
            (fitted.name != site.name(), fitted.technology != site.technology(), (fitted.capacity - capacity).abs())
        };
        self.sites
            .iter()
            .fold(&self.sites[0], |best, other| if distance(other) < distance(best) { other } else { best })
    }
}

fn latest_capacity(site: SiteView) -> f64 {
    site.capacity().present().next_back().map_or(0.0, |(_, capacity)| capacity)
}
