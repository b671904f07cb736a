//! The walk over delivery days: each is decided from its view, and then scored with hindsight.

use std::collections::BTreeMap;

use jiff::civil::Date;
use rayon::prelude::*;

use super::desk::{Bids, Desk, Fits, Job};
use crate::bidding::Product;
use crate::calendar::{Period, cycle_start, days};
use crate::error::{Error, Result};
use crate::market::Offer;
use crate::numeric::mean;
use crate::production::{Day, Draw, Ensemble, Members, Model};
use crate::progress::Progress;
use crate::scoring::{LEVELS, Outlook, PathMarks, crps};
use crate::series::{Dataset, Gate, Site, View, column};
use crate::settings::Strategy;
use crate::text::counted;
use crate::units::Mw;

/// The energy and variogram scores use this many of a day's paths.
const SCORED_PATHS: usize = 200;
/// Intraday forecasts are many, so each has at most this many paths.
const INTRADAY_PATHS: usize = 1000;

pub struct DayResult {
    pub day: Date,
    pub models: Vec<ModelDay>,
    pub products: Vec<Product>,
    /// For each plan.
    pub bids: Vec<Bids>,
    pub warnings: Vec<String>,
}

pub struct ModelDay {
    /// Differs from the model asked for after a fallback.
    pub used: Model,
    pub outlooks: Vec<Outlook>,
    pub paths: Option<PathMarks>,
    /// For each lead: the summed CRPS as of then and at gate closure, and the number of periods.
    pub leads: Vec<[f64; 3]>,
    pub sites: Vec<(String, Vec<Outlook>)>,
    /// Kept only where a single day is asked for.
    pub ensemble: Ensemble,
}

impl DayResult {
    pub fn offer(&self, plan: usize, period: Period) -> Option<Offer> {
        let product = self.products.partition_point(|product| product.periods.end <= period);
        self.products.get(product).filter(|product| product.periods.contains(&period))?;
        self.bids[plan].offers.get(product).copied()
    }
}

pub struct Walk<'a> {
    pub data: &'a Dataset,
    pub desk: &'a Desk<'a>,
    /// For `forecast --as-of`: the first period that is not yet measured.
    pub as_of: Option<Period>,
}

impl Walk<'_> {
    /// Under the Greek charge a bid depends on the month's earlier ones, so those are replayed.
    pub fn start(desk: &Desk, data: &Dataset, first: Date) -> Date {
        let replays = desk.rules.greek.is_some()
            && desk.job != Job::Forecast
            && !(desk.job == Job::Bid && data.has(column::SCHEDULED));
        if replays { first.first_of_month() } else { first }
    }

    pub fn run(&self, first: Date, last: Date, progress: &Progress) -> Vec<(Date, Result<DayResult>)> {
        let all: Vec<Date> = days(Self::start(self.desk, self.data, first), last).collect();
        progress.expect(all.len());
        let block = |day: &Date| {
            if self.desk.rules.greek.is_some() {
                day.first_of_month()
            } else {
                cycle_start(*day, self.desk.refit_days())
            }
        };
        let blocks: Vec<&[Date]> = all.chunk_by(|a, b| block(a) == block(b)).collect();
        let walk_block = |days: &&[Date]| {
            let (mut fits, mut results) = (Fits::default(), Vec::<(Date, Result<DayResult>)>::new());
            for &day in *days {
                let scheduled =
                    |plan, period| results.iter().find_map(|(_, result)| result.as_ref().ok()?.offer(plan, period));
                let result = self.day(day, &mut fits, &scheduled, day >= first);
                results.push((day, result));
                progress.advance();
            }
            results
        };
        // A few blocks at a time, or idle threads would start ever more days and hold their paths.
        let batches = blocks.chunks(3 * rayon::current_num_threads());
        let results =
            batches.flat_map(|batch| batch.par_iter().with_max_len(1).flat_map_iter(walk_block).collect::<Vec<_>>());
        results.filter(|(day, _)| *day >= first).collect()
    }

    fn day(
        &self,
        day: Date,
        fits: &mut Fits,
        scheduled: &dyn Fn(usize, Period) -> Option<Offer>,
        is_shown: bool,
    ) -> Result<DayResult> {
        let (desk, gate) = (self.desk, Gate::new(self.desk.settings));
        let view = View::new(self.data, gate, day);
        let mut warnings = Vec::new();
        let products = Product::all(&view, &desk.rules);
        if products.is_empty() {
            return Err(Error::NotCovered { column: column::FORECAST.into(), day });
        }
        let missing =
            view.periods().count() - products.iter().map(|product| product.periods.clone().count()).sum::<usize>();
        if missing > 0 {
            warnings.push(format!("no forecast, and so no bid, for {} of the day", counted(missing, "period")));
        }
        desk.refit(&view, fits, &mut warnings)?;
        let now = self.as_of.map_or(view, |period| View::intraday(self.data, gate, day, period));
        let (mut models, mut ensembles) = (Vec::new(), Vec::new());
        for fitted in (0..desk.models.len()).map(|model| fits.get(model)) {
            let prospect = fitted.day(&view, &mut warnings)?;
            let mut sites = Vec::new();
            let ensemble = prospect.simulate(&now, view.periods().end, desk.draw(), |site, ensemble| {
                let own = self.data.sites.iter().find(|own| desk.settings.per_site && own.name == site.name());
                sites.extend(own.map(|own| (own.name.clone(), outlooks(ensemble, own, false))));
            });
            let is_scored = desk.job == Job::Backtest && is_shown;
            let outlooks = outlooks(&ensemble, self.data.total(), is_scored);
            let paths = is_scored.then(|| path_marks(day, &ensemble, &outlooks)).flatten();
            let leads = if is_scored { self.leads(&prospect, &view, &outlooks) } else { Vec::new() };
            models.push(ModelDay { used: fitted.model, outlooks, paths, leads, sites, ensemble: Vec::new() });
            ensembles.push(ensemble);
        }
        let mut bids = desk.decide(&view, &products, &ensembles, scheduled, &mut warnings);
        for (bids, _) in bids.iter_mut().zip(&desk.plans).filter(|(_, plan)| plan.strategy == Strategy::Perfect) {
            let output = |product: &Product| {
                mean(product.periods.clone().filter_map(|period| self.data.total().actual.get(period)))
            };
            let known = |product: &Product| {
                Some(Mw(output(product))).filter(|output| output.0.is_finite()).unwrap_or(product.forecast)
            };
            bids.offers = products.iter().map(|product| desk.rules.offer(known(product), product.capacity)).collect();
        }
        if desk.job != Job::Backtest && is_shown {
            models.iter_mut().zip(ensembles).for_each(|(model, ensemble)| model.ensemble = ensemble);
        }
        warnings.sort();
        warnings.dedup();
        Ok(DayResult { day, models, products, bids, warnings })
    }

    /// From every full hour of the day, forecasts the period that ends each lead later.
    fn leads(&self, prospect: &Day, view: &View, outlooks: &[Outlook]) -> Vec<[f64; 3]> {
        let (hours, per_hour) = (&self.desk.settings.lead_hours, view.calendar().per_hour());
        let Some(longest) = hours.iter().max() else { return Vec::new() };
        let draw = Draw { paths: self.desk.settings.paths.min(INTRADAY_PATHS), ..self.desk.draw() };
        let by_period: BTreeMap<Period, &Outlook> = outlooks.iter().map(|outlook| (outlook.period, outlook)).collect();
        let mut sums = vec![[0.0; 3]; hours.len()];
        for origin in view.periods().step_by(per_hour).skip(1) {
            let now = View::intraday(self.data, Gate::new(self.desk.settings), view.day(), origin);
            let ensemble =
                prospect.simulate(&now, view.periods().end.min(origin + (longest * per_hour) as i64), draw, |_, _| {});
            for (sum, lead) in sums.iter_mut().zip(hours) {
                let members = ensemble.iter().find(|members| members.period == origin + (lead * per_hour) as i64 - 1);
                let scored = members.and_then(|members| Some((members, *by_period.get(&members.period)?)));
                if let Some((members, (outcome, marks))) = scored
                    .and_then(|(members, outlook)| Some((members, outlook.outcome().zip(outlook.marks.as_ref())?)))
                {
                    *sum = [
                        sum[0] + crps(&members.sorted, outcome).empirical,
                        sum[1] + marks.crps.empirical,
                        sum[2] + 1.0,
                    ];
                }
            }
        }
        sums
    }
}

fn outlooks(ensemble: &Ensemble, site: &Site, is_scored: bool) -> Vec<Outlook> {
    let outlook = |members: &Members| {
        let actual = site.actual.get(members.period);
        Outlook {
            actual,
            ..Outlook::of_members(
                members.period,
                &members.sorted,
                &LEVELS,
                actual.filter(|_| is_scored),
                Some(members.capacity.0),
            )
        }
    };
    ensemble.par_iter().map(outlook).collect()
}

fn path_marks(day: Date, ensemble: &Ensemble, outlooks: &[Outlook]) -> Option<PathMarks> {
    let outcomes: Vec<f64> = outlooks.iter().map(Outlook::outcome).collect::<Option<_>>()?;
    Some(PathMarks::new(
        day,
        &ensemble.iter().map(|members| &members.paths[..]).collect::<Vec<_>>(),
        &outcomes,
        SCORED_PATHS,
    ))
}
