//! The forecasts of output in a walk over days: the models' fits, each day's paths, and their scores.

use std::sync::Arc;

use jiff::civil::Date;
use rayon::prelude::*;

use super::day::{DayEnergy, ModelDay, SiteDay};
use super::leads::{LeadScore, score_leads};
use crate::base::error::Result;
use crate::base::findings::{AlertCode, Finding};
use crate::base::numeric::quantile;
use crate::base::progress::Progress;
use crate::data::screening::{Screening, no_forecast};
use crate::data::series::{Panel, Site, Timetable, View};
use crate::forecast::production::{
    CachedFit, DayForecast, Ensemble, Forecaster, Members, PortfolioModel, SAMPLE_PATHS, Sampling,
};
use crate::forecast::scoring::{LEVELS, PathScores, PeriodForecast};

use crate::market::SiteId;
use crate::trading::feed_in::{FeedIn, FeedInBuilder};
use crate::trading::portfolio::Portfolio;

/// The energy and variogram scores use this many of a day's paths.
const SCORED_PATHS: usize = 200;

/// The data and the production models of a run.
#[derive(Clone)]
pub struct Forecasting<'a> {
    pub panel: &'a Panel,
    pub timetable: Timetable,
    /// Missing if it is turned off.
    pub screening: Option<&'a Screening>,
    pub forecaster: &'a Forecaster,
    /// A Unix second within the delivery day, to forecast the rest of it from.
    pub as_of: Option<i64>,
    /// Whether all 99 percentiles are kept, besides the usual quantiles.
    pub keeps_percentiles: bool,
}

/// What to retain of each day's forecast, beyond its quantiles.
#[derive(Debug, Clone, Default)]
pub struct Retain {
    pub paths: bool,
    pub scores: bool,
    pub per_site: bool,
    /// The lead times at which intraday forecasts are scored.
    pub lead_hours: Vec<usize>,
    /// Set if the policies read no more than this many of the first paths.
    pub first_paths: Option<usize>,
}

/// The fit of each production model that is in force on a day. Days share a fit until it is renewed.
pub type DayFits = Vec<Arc<CachedFit>>;

impl<'a> Forecasting<'a> {
    pub(super) fn view(&self, day: Date) -> View<'a> {
        View::at_gate_closure(self.panel, self.timetable, day)
    }

    /// The fits for each day, or why it has none. `has_forecast` says whether there is anything to
    /// forecast on a view's day. Refit cycles are independent, and are fitted in parallel.
    pub(super) fn fits(
        &self,
        days: &[Date],
        has_forecast: impl Fn(&View) -> bool + Sync,
        progress: &Progress,
    ) -> Vec<Result<DayFits>> {
        let same_cycle =
            |&a: &Date, &b: &Date| self.forecaster.block_start(a) == self.forecaster.block_start(b);
        let cycles: Vec<&[Date]> = days.chunk_by(same_cycle).collect();
        let fit_cycle = |days: &&[Date]| {
            let mut current = Vec::new();
            let mut by_day = Vec::new();
            for &day in *days {
                if let Err(cancelled) = progress.check_cancelled() {
                    by_day.push(Err(cancelled));
                    continue;
                }
                let view = self.view(day);
                by_day.push(if has_forecast(&view) {
                    self.forecaster
                        .refit(&view, &mut current)
                        .map(|()| current.clone())
                } else {
                    Err(no_forecast(&view, self.screening))
                });
                progress.advance();
            }
            by_day
        };
        cycles
            .par_iter()
            .with_max_len(1)
            .flat_map_iter(fit_cycle)
            .collect()
    }

    /// Simulates a day by each model. With a portfolio, it also gives each one's forecast of the feed-in.
    pub(super) fn simulate_each(
        &self,
        fits: &DayFits,
        view: &View,
        retain: &Retain,
        portfolio: Option<&Portfolio>,
        findings: &mut Vec<Finding>,
    ) -> (Vec<ModelDay>, Vec<FeedIn>) {
        // Sites' daily energies and grid limits are worked out on every path.
        let reads_all_paths =
            retain.paths || retain.per_site || portfolio.is_some_and(Portfolio::has_site_limits);
        let sampling = Sampling {
            first_paths: retain.first_paths.filter(|_| !reads_all_paths),
            ..self.forecaster.draw
        };
        let mut models = Vec::new();
        let mut feed_ins = Vec::new();
        for fit in fits {
            let fallback = fit.fallback.clone();
            findings
                .extend(fallback.map(|message| Finding::alert(AlertCode::ModelFallback, message)));
            let mut feed_in = portfolio.map(FeedInBuilder::new);
            let add_site = |site, ensemble: &_| {
                if let Some(feed_in) = &mut feed_in {
                    feed_in.add_site(site, ensemble);
                }
            };
            let (mut model, ensemble) =
                self.simulate(&fit.fitted, view, sampling, retain, findings, add_site);
            if retain.paths {
                model.ensemble = ensemble.clone();
            }
            models.push(model);
            feed_ins.extend(feed_in.map(|feed_in| feed_in.finish(ensemble)));
        }
        (models, feed_ins)
    }

    /// Simulates a day by one model. The summary leaves its `ensemble` empty, as that comes beside it.
    /// `each_site` is shown every site's own ensemble.
    fn simulate(
        &self,
        model: &PortfolioModel,
        view: &View,
        sampling: Sampling,
        retain: &Retain,
        findings: &mut Vec<Finding>,
        mut each_site: impl FnMut(SiteId, &Ensemble),
    ) -> (ModelDay, Ensemble) {
        let forecast = model.day(view, findings);
        let now = self
            .as_of
            .map_or(*view, |second| self.live_view(view.day(), second));
        let mut sites = Vec::new();
        let ensemble = forecast.simulate(&now, view.periods().end, sampling, |index, ensemble| {
            each_site(SiteId(index), ensemble);
            if retain.per_site || retain.paths {
                let site = &self.panel.sites[index];
                sites.push(SiteDay {
                    name: site.name.clone(),
                    forecasts: if retain.per_site {
                        self.summarise(ensemble, site, false)
                    } else {
                        Vec::new()
                    },
                    energy: DayEnergy::of(ensemble, view.calendar().step()),
                });
            }
        });

        let forecasts = self.summarise(&ensemble, self.panel.total(), retain.scores);
        let summary = ModelDay {
            used: model.model,
            paths: if retain.scores {
                path_scores(view.day(), &ensemble, &forecasts)
            } else {
                None
            },
            leads: self.lead_scores(&forecast, view, &retain.lead_hours, &forecasts),
            forecasts,
            sites,
            ensemble: Vec::new(),
        };
        (summary, ensemble)
    }

    /// Each period's quantiles, with the site's outcome.
    fn summarise(&self, ensemble: &Ensemble, site: &Site, is_scored: bool) -> Vec<PeriodForecast> {
        let summarise = |members: &Members| {
            // The forecast is of what the weather allows, which a stopped plant's meter does not show.
            let actual = site
                .actual
                .get(members.period)
                .filter(|_| !site.was_held_back(members.period));
            let scored_against = actual.filter(|_| is_scored);
            let mut forecast = PeriodForecast::of_members(
                members.period,
                &members.sorted,
                &LEVELS,
                scored_against,
                Some(members.capacity.0),
            );
            forecast.actual = actual;
            if self.keeps_percentiles {
                let percentile =
                    |percent| quantile(&members.sorted, f64::from(percent) / 100.0) as f32;
                forecast.percentiles = (1..100).map(percentile).collect();
            }
            forecast
        };
        ensemble.par_iter().map(summarise).collect()
    }

    /// Scores the forecasts that could have been made at each full hour of the day.
    fn lead_scores(
        &self,
        forecast: &DayForecast,
        view: &View,
        lead_hours: &[usize],
        at_gate: &[PeriodForecast],
    ) -> Vec<LeadScore> {
        if lead_hours.is_empty() {
            return Vec::new();
        }
        let calendar = view.calendar();
        let full_hours = view.periods().step_by(calendar.per_hour()).skip(1);
        let views: Vec<View> = full_hours
            .map(|period| self.live_view(view.day(), calendar.second(period)))
            .collect();
        score_leads(forecast, &views, lead_hours, self.forecaster.draw, at_gate)
    }

    fn live_view(&self, day: Date, second: i64) -> View<'a> {
        View::at(self.panel, self.timetable.with_live_meter(), day, second)
    }
}

/// The scores of the first [`SAMPLE_PATHS`] paths. Missing unless the whole day is measured.
fn path_scores(day: Date, ensemble: &Ensemble, forecasts: &[PeriodForecast]) -> Option<PathScores> {
    let outcomes: Vec<f64> = forecasts
        .iter()
        .map(PeriodForecast::outcome)
        .collect::<Option<_>>()?;
    let periods: Vec<&[f32]> = ensemble
        .iter()
        .map(|members| members.first_paths(SAMPLE_PATHS))
        .collect();
    Some(PathScores::new(day, &periods, &outcomes, SCORED_PATHS))
}
