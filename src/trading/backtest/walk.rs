//! The walk forward over delivery days.
//!
//! Forecasts depend only on the data, so they are made in parallel. Each policy then goes through
//! the days in order, since its decisions may depend on its own earlier ones. A day's paths are
//! large, so only a few days are forecast ahead of the policies.
//!
//! A day's last intraday gate comes before the next day's day-ahead gate. So taking each day's
//! auctions in turn keeps all events in the order of time, with deliveries between the gates.

use std::collections::BTreeMap;
use std::sync::Arc;

use jiff::civil::Date;
use rayon::prelude::*;

use super::ahead::make_ahead;
use super::alerts;
use super::day::DayResult;
use super::desk::Desk;
use super::execution::{Execution, PolicyRun};
use super::forecasting::{DayFits, Forecasting, Retain};
use super::intraday::{IntradayAuction, OpenAuction};
use super::outcome::PeriodOutcome;
use crate::base::calendar::{Period, days};
use crate::base::error::{Error, Result};
use crate::base::findings::Finding;
use crate::base::progress::Progress;
use crate::base::text::distinct;
use crate::data::series::View;
use crate::market::Order;
use crate::trading::policy::{
    BidContext, DayForecasts, Decision, Policy, PolicySpec, Role, Strategy,
};
use crate::trading::product::Product;

/// A run over delivery days, each of which is decided from its own view.
pub struct WalkForward<'a> {
    pub forecasting: Forecasting<'a>,
    pub retain: Retain,
    /// Without a desk, the days are only forecast.
    pub desk: Option<&'a Desk>,
    /// For each policy, the orders that its ledger starts with. It may be empty.
    pub earlier_orders: &'a [Vec<Order>],
    /// The intraday auctions that follow each day-ahead one, in the order of their gates.
    pub intraday: &'a [IntradayAuction<'a>],
}

/// A day that could not be forecast.
pub struct SkippedDay {
    pub day: Date,
    pub reason: Error,
}

/// What a walk leaves behind.
pub struct WalkResult {
    /// There is at least one.
    pub days: Arc<[DayResult]>,
    pub skipped: Vec<SkippedDay>,
    /// For each of the desk's policies.
    pub runs: Arc<[PolicyRun]>,
    /// The fits that the last day was forecast by.
    pub last_fits: DayFits,
}

/// A day that is forecast, and waits for the policies.
struct OpenDay<'a> {
    result: DayResult,
    /// Missing if there is no desk.
    forecasts: Option<DayForecasts<'a>>,
    intraday: Vec<OpenAuction<'a>>,
    /// Whether it is bid only for the sake of later days.
    is_replay: bool,
}

impl<'a> WalkForward<'a> {
    /// Walks from `first` to `last`. The days from `replay_from` on are bid too, but only because a
    /// monthly charge depends on them. It fails if no day can be forecast, or if a setting is at fault.
    pub fn run(
        &self,
        replay_from: Date,
        first: Date,
        last: Date,
        progress: &Progress,
    ) -> Result<WalkResult> {
        let all_days: Vec<Date> = days(replay_from, last).collect();
        // Each day counts twice: when its models are fitted, and when it is decided.
        progress.expect(2 * all_days.len());
        let fits = self
            .forecasting
            .fits(&all_days, |view| self.has_forecast(view), progress);

        let intraday_fits = self.intraday_fits(first, last, progress)?;
        progress.check_cancelled()?;

        let mut fitted_days = Vec::new();
        let mut skipped = Vec::new();
        for (day, fits) in all_days.into_iter().zip(fits) {
            match fits {
                Ok(fits) => fitted_days.push((day, fits)),
                Err(error) if day >= first && error.is_usage() => return Err(error),
                Err(reason) => {
                    progress.advance();
                    skipped.extend((day >= first).then_some(SkippedDay { day, reason }));
                }
            }
        }
        if fitted_days.iter().all(|(day, _)| *day < first)
            && let Some(latest) = skipped.pop()
        {
            return Err(latest.reason);
        }

        let mut runs = self.new_runs();
        for (run, orders) in runs.iter_mut().zip(self.earlier_orders) {
            run.submit(orders.clone());
        }
        let mut results = Vec::new();
        let forecast = |(day, fits): &(Date, DayFits)| {
            let mut open = self.forecast(*day, fits, *day < first);
            self.forecast_intraday(&mut open, &intraday_fits);
            open
        };
        progress.check_cancelled()?;
        make_ahead(&fitted_days, forecast, |open_days| {
            results.extend(self.trade(open_days, &mut runs, progress));
            self.desk.map_or(Ok(()), Desk::check_policies)?;
            progress.check_cancelled()
        })?;
        self.deliver_the_rest(&mut runs);
        self.desk.map_or(Ok(()), Desk::check_policies)?;
        Ok(WalkResult {
            days: results.into(),
            skipped,
            runs: runs.into(),
            last_fits: fitted_days.pop().map_or(Vec::new(), |(_, fits)| fits),
        })
    }

    /// For each intraday auction, the fits of the days that have any.
    fn intraday_fits(
        &self,
        first: Date,
        last: Date,
        progress: &Progress,
    ) -> Result<Vec<BTreeMap<Date, DayFits>>> {
        let traded_days: Vec<Date> = days(first, last).collect();
        let mut by_auction = Vec::new();
        for auction in self.intraday {
            let mut by_day = BTreeMap::new();
            for (&day, fits) in traded_days.iter().zip(auction.fits(&traded_days, progress)) {
                match fits {
                    Ok(fits) => drop(by_day.insert(day, fits)),
                    Err(error) if error.is_usage() => return Err(error),
                    Err(_) => {}
                }
            }
            by_auction.push(by_day);
        }
        Ok(by_auction)
    }

    /// Forecasts a day again at each intraday gate.
    fn forecast_intraday(&self, day: &mut OpenDay<'a>, fits: &[BTreeMap<Date, DayFits>]) {
        let result = &mut day.result;
        for (auction, fits) in self.intraday.iter().zip(fits) {
            let Some(fits) = fits.get(&result.day) else {
                continue;
            };
            let is_traded = |period| {
                let index = result
                    .outcomes
                    .binary_search_by_key(&period, |outcome| outcome.period);
                index.is_ok_and(|index| result.outcomes[index].clearing.is_some())
            };
            let traded = |product: &Product| product.periods.clone().all(is_traded);
            let retain = Retain {
                first_paths: self.retain.first_paths,
                ..Retain::default()
            };
            let made = auction.forecast(result.day, fits, &retain, traded);
            let alerts = made.findings.into_iter().filter(Finding::is_alert);
            result.findings.extend(alerts);
            let panel = self.forecasting.panel;
            day.intraday
                .push(OpenAuction::new(auction, made.forecasts, panel));
        }
    }

    /// Delivers the periods after the last gate closure.
    fn deliver_the_rest(&self, runs: &mut [PolicyRun]) {
        let Some(desk) = self.desk else { return };
        for (spec, run) in desk.policies.iter().zip(runs) {
            let policy = desk.policy(spec, self.forecasting.panel);
            run.deliver_until(Period::MAX, |context| policy.steer(context));
        }
    }

    fn new_runs(&self) -> Vec<PolicyRun> {
        let new_run = |spec: &PolicySpec| {
            let execution = if spec.strategy == Strategy::Sent {
                Execution::Historical
            } else {
                Execution::Simulated
            };
            let mut run = PolicyRun::new(
                spec.portfolio.clone(),
                &self.forecasting.panel.calendar,
                execution,
            );
            if spec.steering.is_some() || matches!(spec.role, Role::Unsteered(_)) {
                run.keep_checkpoints();
            }
            run
        };
        self.desk
            .iter()
            .flat_map(|desk| &desk.policies)
            .map(new_run)
            .collect()
    }

    fn products(&self, view: &View) -> Vec<Product> {
        self.desk.map_or(Vec::new(), |desk| {
            Product::all(view, desk.rules(), &desk.portfolio)
        })
    }

    /// How many of the day's periods can be bid, or without a desk, forecast.
    fn covered_periods(&self, view: &View, products: &[Product]) -> usize {
        if self.desk.is_some() {
            return products
                .iter()
                .map(|product| product.periods.clone().count())
                .sum();
        }
        let total = view.total();
        view.periods()
            .filter(|&period| total.forecast_share(period).is_some())
            .count()
    }

    fn has_forecast(&self, view: &View) -> bool {
        self.covered_periods(view, &self.products(view)) > 0
    }

    /// Does all of a day's work that is the same for every policy.
    fn forecast(&self, day: Date, fits: &DayFits, is_replay: bool) -> OpenDay<'a> {
        let view = self.forecasting.view(day);
        let products = self.products(&view);
        let uncovered = view.periods().count() - self.covered_periods(&view, &products);
        let mut findings = alerts::on_inputs(&view, self.forecasting.screening, uncovered);

        let nothing = Retain::default();
        let retain = if is_replay { &nothing } else { &self.retain };
        let portfolio = self.desk.map(|desk| &desk.portfolio);
        let (models, feed_ins) =
            self.forecasting
                .simulate_each(fits, &view, retain, portfolio, &mut findings);

        let mut outcomes = Vec::new();
        let mut forecasts = None;
        if let Some(desk) = self.desk {
            outcomes = PeriodOutcome::all(
                self.forecasting.panel,
                desk.rules(),
                &desk.portfolio,
                &products,
            );
            let day_forecasts = DayForecasts::new(view, &desk.market, products.clone(), feed_ins);
            // Scenarios are drawn here, so that a lone policy does not have to draw every day's itself.
            for spec in desk
                .policies
                .iter()
                .filter(|spec| spec.models.production.is_some() && spec.custom.is_none())
            {
                day_forecasts.scenarios(spec.models);
            }
            forecasts = Some(day_forecasts);
        }
        let result = DayResult {
            day,
            periods: view.periods(),
            models,
            products,
            decisions: Vec::new(),
            outcomes,
            intraday: Vec::new(),
            findings,
        };
        OpenDay {
            result,
            forecasts,
            intraday: Vec::new(),
            is_replay,
        }
    }

    /// Runs every policy through some days, and closes them.
    fn trade(
        &self,
        mut open_days: Vec<OpenDay>,
        runs: &mut [PolicyRun],
        progress: &Progress,
    ) -> Vec<DayResult> {
        if let Some(desk) = self.desk {
            let run_policy = |(spec, run): (&PolicySpec, &mut PolicyRun)| {
                let policy = desk.policy(spec, self.forecasting.panel);
                open_days
                    .iter()
                    .map(|day| day.trade(&*policy, spec, run))
                    .collect()
            };
            let by_policy: Vec<Vec<Decision>> = desk
                .policies
                .par_iter()
                .zip(runs)
                .with_max_len(1)
                .map(run_policy)
                .collect();
            for decisions in by_policy {
                for (day, decision) in open_days.iter_mut().zip(decisions) {
                    day.result.decisions.push(decision);
                }
            }
        }

        let mut results = Vec::new();
        for OpenDay {
            mut result,
            forecasts,
            intraday,
            is_replay,
        } in open_days
        {
            result.intraday = intraday.into_iter().map(|auction| auction.result).collect();
            if let Some((desk, forecasts)) = self.desk.zip(forecasts) {
                let is_screened = self.forecasting.screening.is_some();
                result
                    .findings
                    .extend(alerts::on_bids(desk, &forecasts, &result, is_screened));
            }
            result.findings = distinct(result.findings);
            results.extend((!is_replay).then_some(result));
            progress.advance();
        }
        results
    }
}

impl OpenDay<'_> {
    /// One policy's events up to this day's last auction. At each gate the periods that have ended are
    /// delivered, then the policy bids, and then its orders are cleared.
    fn trade(&self, policy: &dyn Policy, spec: &PolicySpec, run: &mut PolicyRun) -> Decision {
        let Some(forecasts) = &self.forecasts else {
            return Decision::default();
        };
        let view = &forecasts.view;
        let deliver_until = |run: &mut PolicyRun, gate: &View| {
            let end = gate.calendar().containing(gate.now());
            run.deliver_until(end, |context| policy.steer(context));
        };
        deliver_until(run, view);
        let mut bids = policy.bid(&BidContext {
            forecasts,
            models: spec.models,
            portfolio: &run.portfolio,
            ledger: &run.ledger,
            batteries: &run.batteries,
        });
        run.submit(bids.orders);
        if !self.is_replay {
            run.clear_day(&self.result, &bids.decision.battery_plans);
        }
        for auction in &self.intraday {
            if spec.takes_part_in(auction.result.auction) {
                deliver_until(run, auction.view());
                let findings = auction.trade(policy, spec, run);
                bids.decision.findings.extend(findings);
            }
        }
        bids.decision
    }
}
