//! The walk over delivery days: each is decided from its view, and then scored with hindsight.

use jiff::civil::Date;
use rayon::prelude::*;

use super::day::{DayEnergy, DayResult, ModelDay, SiteDay};
use super::hindsight;
use super::intraday::score_leads;
use crate::base::calendar::{Period, days};
use crate::base::error::Result;
use crate::base::findings::{AlertCode, Finding};
use crate::base::numeric::quantile;
use crate::base::progress::Progress;
use crate::base::text::{counted, distinct};
use crate::base::units::{Mw, Mwh};
use crate::data::screening::{
    Screening, doubtful_outages, far_from_vendor, late_prices, no_forecast, outage_within_period,
};
use crate::data::series::{Panel, Site, Timetable, View};
use crate::forecast::production::{CachedFit, Ensemble, Forecaster, PortfolioModel};
use crate::forecast::scoring::{LEVELS, P50, PathScores, PeriodForecast};
use crate::market::Offer;
use crate::trading::bidding::{Bidder, Decision, Product, Role};

/// The energy and variogram scores use this many of a day's paths.
const SCORED_PATHS: usize = 200;

pub struct Walk<'a> {
    pub panel: &'a Panel,
    pub timetable: Timetable,
    /// Missing if it is turned off.
    pub screening: Option<&'a Screening>,
    pub forecaster: &'a Forecaster,
    pub bidder: Option<&'a Bidder>,
    /// A Unix second within the delivery day, to forecast the rest of it from.
    pub as_of: Option<i64>,
    pub keeps_percentiles: bool,
    pub keep: Keep,
}

/// What to keep of each day, beyond its quantiles and bids.
#[derive(Debug, Clone, Default)]
pub struct Keep {
    pub paths: bool,
    pub scores: bool,
    pub per_site: bool,
    /// The leads at which intraday forecasts are scored.
    pub lead_hours: Vec<usize>,
}

type Walked = (Date, Result<DayResult>);

impl Walk<'_> {
    /// The days from `first` to `last`. Those from `replay_from` on are bid too, but only for the
    /// sake of a monthly charge.
    pub fn run(
        &self,
        replay_from: Date,
        first: Date,
        last: Date,
        progress: &Progress,
    ) -> Vec<Walked> {
        let all: Vec<Date> = days(replay_from, last).collect();
        progress.expect(all.len());
        let blocks: Vec<&[Date]> = all
            .chunk_by(|&a, &b| self.block_of(a) == self.block_of(b))
            .collect();

        // A few blocks at a time, or idle threads would start ever more days and hold their paths.
        let mut walked = Vec::new();
        for batch in blocks.chunks(3 * rayon::current_num_threads()) {
            walked.par_extend(
                batch
                    .par_iter()
                    .with_max_len(1)
                    .flat_map_iter(|days| self.block(days, first, progress)),
            );
        }
        walked.retain(|(day, _)| *day >= first);
        walked
    }

    pub fn one_day(&self, replay_from: Date, day: Date, progress: &Progress) -> Result<DayResult> {
        let (_, result) = self
            .run(replay_from, day, day, progress)
            .pop()
            .expect("a replay starts no later than its day");
        result
    }

    /// The days of a block share their fits, or a monthly charge, and so are walked in order.
    fn block_of(&self, day: Date) -> Date {
        let has_charge = self
            .bidder
            .is_some_and(|bidder| bidder.rules.greek.is_some());
        if has_charge {
            day.first_of_month()
        } else {
            self.forecaster.block_start(day)
        }
    }

    fn block(&self, days: &[Date], first_kept: Date, progress: &Progress) -> Vec<Walked> {
        let (mut fits, mut walked, nothing) = (Vec::new(), Vec::new(), Keep::default());
        for &day in days {
            let result = self.day(
                day,
                &mut fits,
                &walked,
                if day >= first_kept {
                    &self.keep
                } else {
                    &nothing
                },
            );
            walked.push((day, result));
            progress.advance();
        }
        walked
    }

    fn day(
        &self,
        day: Date,
        fits: &mut Vec<CachedFit>,
        earlier: &[Walked],
        keep: &Keep,
    ) -> Result<DayResult> {
        let view = View::at_gate_closure(self.panel, self.timetable, day);
        let mut findings = self
            .screening
            .map_or(Vec::new(), |screening| screening.alerts(day).to_vec());
        findings.extend(
            view.sites()
                .iter()
                .flat_map(|site| site.findings())
                .cloned(),
        );
        findings.extend(doubtful_outages(&view));
        let total = view.total();
        let covered = view
            .periods()
            .filter(|&period| total.forecast_share(period).is_some())
            .count();
        let products = self
            .bidder
            .map_or(Vec::new(), |bidder| Product::all(&view, &bidder.rules));
        let in_products = products
            .iter()
            .map(|product| product.periods.clone().count())
            .sum();
        let covered = if self.bidder.is_some() {
            in_products
        } else {
            covered
        };
        if covered == 0 {
            return Err(no_forecast(&view, self.screening));
        }
        let missing = view.periods().count() - covered;
        if missing > 0 {
            let message = format!(
                "no forecast, and so no bid, for {} of the day; add it",
                counted(missing, "period")
            );
            findings.push(Finding::alert(AlertCode::BidsIncomplete, message));
        }

        self.forecaster.refit(&view, fits)?;
        let (mut models, mut ensembles) = (Vec::new(), Vec::new());
        for fit in fits.iter() {
            findings.extend(
                fit.fallback
                    .clone()
                    .map(|message| Finding::alert(AlertCode::ModelFallback, message)),
            );
            let (model, ensemble) = self.forecast(&fit.fitted, &view, keep, &mut findings);
            models.push(model);
            ensembles.push(ensemble);
        }

        let mut decisions = Vec::new();
        if let Some(bidder) = self.bidder {
            decisions = bidder.decide(
                &view,
                &products,
                &ensembles,
                &|plan, period| plant_offer(earlier, plan, period),
                &mut findings,
            );
            let product_minutes = bidder
                .rules
                .auction
                .products
                .minutes_on(day, view.calendar());
            findings.extend(outage_within_period(&view, product_minutes));
            hindsight::add_offers(self.panel, bidder, &products, &mut decisions);
            if bidder.rules.market.is_some() {
                findings.extend(late_prices(
                    &view,
                    &bidder.rules.price_book(|name| view.column(name)),
                ));
            }
            if self.screening.is_some() && missing == 0 {
                findings.extend(last_check(&view, bidder, &products, &models, &decisions));
            }
        }
        if keep.paths {
            models
                .iter_mut()
                .zip(ensembles)
                .for_each(|(model, ensemble)| model.ensemble = ensemble);
        }
        let findings = distinct(findings);
        Ok(DayResult {
            day,
            models,
            products,
            decisions,
            findings,
        })
    }

    fn forecast(
        &self,
        fitted: &PortfolioModel,
        view: &View,
        keep: &Keep,
        findings: &mut Vec<Finding>,
    ) -> (ModelDay, Ensemble) {
        let (forecast, draw) = (fitted.day(view, findings), self.forecaster.draw);
        let now = self
            .as_of
            .map_or(*view, |second| self.within(view.day(), second));
        let mut sites = Vec::new();
        let ensemble = forecast.simulate(&now, view.periods().end, draw, |place, ensemble| {
            let site = &self.panel.sites[place];
            if keep.per_site || keep.paths {
                let outlooks = if keep.per_site {
                    self.outlooks(ensemble, site, false)
                } else {
                    Vec::new()
                };
                sites.push(SiteDay {
                    name: site.name.clone(),
                    outlooks,
                    energy: DayEnergy::of(ensemble, view.calendar().step()),
                });
            }
        });

        let outlooks = self.outlooks(&ensemble, self.panel.total(), keep.scores);
        let paths = if keep.scores {
            path_scores(view.day(), &ensemble, &outlooks)
        } else {
            None
        };
        let hourly: Vec<View> = (view.periods().step_by(view.calendar().per_hour()).skip(1))
            .filter(|_| !keep.lead_hours.is_empty())
            .map(|period| self.within(view.day(), view.calendar().second(period)))
            .collect();
        let leads = score_leads(&forecast, &hourly, &keep.lead_hours, draw, &outlooks);
        (
            ModelDay {
                used: fitted.model,
                outlooks,
                paths,
                leads,
                sites,
                ensemble: Vec::new(),
            },
            ensemble,
        )
    }

    fn outlooks(&self, ensemble: &Ensemble, site: &Site, is_scored: bool) -> Vec<PeriodForecast> {
        let percents = 1..if self.keeps_percentiles { 100 } else { 1 };
        (ensemble.par_iter())
            .map(|members| {
                // The forecast is of what the weather allows, which a stopped plant's meter does not show.
                let actual = site
                    .actual
                    .get(members.period)
                    .filter(|_| !site.was_held_back(members.period));
                let capacity = Some(members.capacity.0);
                let percentiles = percents
                    .clone()
                    .map(|percent| quantile(&members.sorted, f64::from(percent) / 100.0) as f32);
                let usual = PeriodForecast::of_members(
                    members.period,
                    &members.sorted,
                    &LEVELS,
                    actual.filter(|_| is_scored),
                    capacity,
                );
                PeriodForecast {
                    actual,
                    percentiles: percentiles.collect(),
                    ..usual
                }
            })
            .collect()
    }

    fn within(&self, day: Date, second: i64) -> View<'_> {
        View::at(self.panel, self.timetable.with_live_meter(), day, second)
    }
}

/// Looks at the most refined plan that was asked for and uses a model.
fn last_check(
    view: &View,
    bidder: &Bidder,
    products: &[Product],
    models: &[ModelDay],
    decisions: &[Decision],
) -> Option<Finding> {
    let place = bidder
        .plans
        .iter()
        .rposition(|plan| plan.role == Role::Listed && plan.model == Some(0))?;
    let step = bidder.rules.step;
    let medians = models[0]
        .outlooks
        .iter()
        .map(|outlook| Mw(outlook.quantiles[P50]).min(bidder.rules.grid_limit()));
    let median: Mwh = medians.map(|power| power.over(step)).sum();
    far_from_vendor(
        view.total(),
        bidder.rules.grid_limit(),
        median,
        decisions[place].offered_by_plant(products, step),
    )
}

fn plant_offer(walked: &[Walked], plan: usize, period: Period) -> Option<Offer> {
    walked
        .iter()
        .find_map(|(_, result)| result.as_ref().ok()?.plant_offer(plan, period))
        .cloned()
}

fn path_scores(day: Date, ensemble: &Ensemble, outlooks: &[PeriodForecast]) -> Option<PathScores> {
    let outcomes: Vec<f64> = outlooks
        .iter()
        .map(PeriodForecast::outcome)
        .collect::<Option<_>>()?;
    let periods: Vec<&[f32]> = ensemble.iter().map(|members| &members.paths[..]).collect();
    Some(PathScores::new(day, &periods, &outcomes, SCORED_PATHS))
}
