//! `given`: the user's own quantiles, with tails beyond them and a copula that joins them in time.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::calibrated::Recalibration;
use super::copula::{COPULA_DAYS, Copula};
use super::empirical::Empirical;
use super::marginal::Marginal;
use super::model::{FEWEST_DAYS, FitResult, Model, Predictive, SiteModel, TrainingSettings, read};
use super::ramps::Case;
use crate::base::calendar::Period;
use crate::base::findings::{AlertCode, Finding};
use crate::base::text::counted;
use crate::data::series::{KnownGiven, SiteView, View};

pub const MODEL: Model = Model {
    name: "given",
    simpler: None,
    fits_total: true,
    refits_rarely: false,
    is_cached: false,
    fit,
    stored_as: "given",
    read: read::<GivenModel>,
};

/// Outcomes older than this have next to no weight in the recalibration.
const RECALIBRATION_DAYS: usize = 60;

#[derive(Debug, Serialize, Deserialize)]
struct GivenModel {
    copula: Copula,
    /// The errors of the point forecast, for the periods that have no quantiles.
    fallback: Empirical,
    recalibrates: bool,
}

/// The quantiles are ready to use, so this needs no history. With little, the copula is generic.
fn fit(site: SiteView, training: &TrainingSettings) -> FitResult {
    let calendar = site.view.calendar();
    let cases = cases(site, COPULA_DAYS.min(training.window_days));
    let date = |case: &Case| calendar.date(case.observation.period);
    let days = cases.chunk_by(|a, b| date(a) == date(b)).count();
    let fallback = if training.days_of_history(site) >= FEWEST_DAYS {
        Empirical::fit(site, training)
    } else {
        Empirical::without_history(calendar)
    };
    let copula = if days >= FEWEST_DAYS {
        Copula::fit(&cases, calendar)
    } else {
        fallback.copula.clone()
    };
    Ok(Arc::new(GivenModel {
        copula,
        fallback,
        recalibrates: training.recalibrates_given,
    }))
}

/// The measured periods of the last `days` days whose quantiles leave any doubt.
fn cases(site: SiteView, days: usize) -> Vec<Case> {
    let observations = site.observations(site.past(days));
    let cases = observations.filter_map(|observation| {
        Some(Case {
            observation,
            marginal: marginal(site, observation.period)?,
        })
    });
    cases.filter(|case| case.marginal.width() > 0.0).collect()
}

/// Whether a period has quantiles to go by. Where their median is the point forecast, screening
/// judges them as it would a vendor's.
pub(super) fn has_quantiles(site: SiteView, period: Period) -> bool {
    site.given().is_some_and(|given| {
        let is_refused = given.replaces_vendor() && site.stand_in(period).is_some();
        given.point().get(period).is_some() && !is_refused
    })
}

/// Missing where there are no quantiles, or they say that nothing is produced.
fn marginal(site: SiteView, period: Period) -> Option<Marginal> {
    let given = site.given().filter(|_| has_quantiles(site, period))?;
    let capacity = site.modelled_capacity(period).filter(|&mw| mw > 0.0)?;
    let quantiles = given.quantiles(period)?;
    let shares: Vec<f64> = quantiles.iter().map(|power| power / capacity).collect();
    let has_output = shares.iter().any(|&share| share > 0.0);
    has_output.then(|| Marginal::through(given.scores(), &shares))
}

impl SiteModel for GivenModel {
    fn predictive(&self, site: SiteView) -> Predictive<'_> {
        let correction = self.recalibrates.then(|| {
            let mut recalibration = Recalibration::default();
            let days = 1.0 / site.view.calendar().slots() as f64;
            for case in cases(site, RECALIBRATION_DAYS) {
                recalibration.add(&case.marginal, case.observation.actual, days);
            }
            recalibration.correction(false)
        });
        let of_period = |period| {
            if !has_quantiles(site, period) {
                return self.fallback.marginal(site, period);
            }
            let mut marginal = marginal(site, period)?;
            if let Some(correction) = &correction {
                correction.apply(&mut marginal);
            }
            Some(marginal)
        };
        Predictive::Marginals(site.view.periods().map(of_period).collect(), &self.copula)
    }

    fn speed(&self) -> f64 {
        self.copula.speed
    }

    fn is_valid(&self, drivers: usize) -> bool {
        self.copula.is_valid() && self.fallback.is_valid(drivers)
    }

    fn store(&self) -> serde_json::Result<serde_json::Value> {
        serde_json::to_value(self)
    }
}

/// Alerts to the holes and the crossed quantiles of the view's day. With quantiles for the total, a
/// site need have none of its own.
pub(super) fn alerts(view: &View) -> Vec<Finding> {
    let mut sites = view.plants();
    if sites.len() > 1 && view.total().given().is_some() {
        sites.retain(|site| site.given().is_some());
        sites.push(view.total());
    }
    let mut alerts = Vec::new();
    for site in sites {
        let crossed = site
            .given()
            .and_then(|given| crossed_alert(view, given, "quantiles"));
        let found = [hole_alert(site), crossed].into_iter().flatten();
        alerts.extend(found.map(|alert| site.attribute(alert)));
    }
    alerts
}

/// Holes in a median that is the point forecast are left to screening, which reports them.
fn hole_alert(site: SiteView) -> Option<Finding> {
    if site.given().is_some_and(|given| given.replaces_vendor()) {
        return None;
    }
    let is_hole = |&period: &Period| {
        let is_lit = site
            .forecast_share(period)
            .is_some_and(|share| !site.is_night(share));
        is_lit && !has_quantiles(site, period)
    };
    let holes: Vec<Period> = site.view.periods().filter(is_hole).collect();
    let first = *holes.first()?;
    let message = format!(
        "the given quantiles are missing, late or impossible in {}, first at {}; the point forecast \
         and its past errors stand in",
        counted(holes.len(), "period"),
        site.view.calendar().label(first)
    );
    Some(
        Finding::alert(AlertCode::QuantilesMissing, message)
            .over(first..holes[holes.len() - 1] + 1),
    )
}

/// An alert if any quantiles of the view's day had to be sorted. `what` names them.
pub fn crossed_alert(view: &View, given: KnownGiven, what: &str) -> Option<Finding> {
    let crossed = given.crossed(view.periods());
    let message = format!(
        "the given {what} cross in {}, first at {}, and are sorted; a higher level should have \
         the higher value",
        counted(crossed.len(), "period"),
        view.calendar().label(*crossed.first()?)
    );
    Some(Finding::alert(AlertCode::QuantilesCrossed, message))
}
