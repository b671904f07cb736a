//! A backtest's accounts: each policy's ledger, settled day by day and month by month.

use std::collections::BTreeMap;
use std::sync::Arc;

use jiff::civil::Date;
use rayon::prelude::*;

use super::day::DayResult;
use super::execution::{Execution, PolicyRun};
use super::hindsight::clairvoyant_orders;
use super::outcome::SettledPeriod;
use super::walk::WalkResult;
use crate::base::calendar::Calendar;
use crate::base::units::{Money, Mwh};
use crate::market::{Asset, Deviations, Order, Rules};
use crate::trading::ledger::Ledger;
use crate::trading::policy::follow_clearing;
use crate::trading::portfolio::Portfolio;
use crate::trading::settlement::Settlement;

/// A day of which at least one period can be settled.
#[derive(Clone)]
pub struct SettledDay {
    pub day: Date,
    /// Its index among the backtest's results.
    pub index: usize,
    /// How many of its periods are settled.
    pub periods: usize,
    /// What those would have made had nothing stopped.
    pub energy: Mwh,
    /// Whether every period that was bid is settled.
    pub is_whole: bool,
}

/// A finished walk over past days, ready to be settled.
#[derive(Clone)]
pub struct Backtest {
    pub rules: Rules,
    pub calendar: Calendar,
    /// Every day that was bid.
    pub results: Arc<[DayResult]>,
    /// For each policy.
    pub runs: Arc<[PolicyRun]>,
    pub days: Vec<SettledDay>,
}

/// One way of trading, settled.
#[derive(Default)]
pub struct Account {
    pub total: Settlement,
    /// Each settled day, before the monthly charge.
    pub days: Vec<Settlement>,
    /// Each settled day's net, with its month's charge spread evenly over the days.
    pub daily: Vec<Money>,
    /// Each month's charge, by its first day.
    pub charges: BTreeMap<Date, Money>,
}

/// The settled days of one calendar month.
struct SettledMonth {
    first_day: Date,
    /// Before the charge.
    days: Vec<Settlement>,
    charge: Money,
}

impl Account {
    pub fn net(&self) -> Money {
        self.daily.iter().copied().sum()
    }
}

impl Backtest {
    pub fn new(walked: &WalkResult, rules: Rules, calendar: &Calendar) -> Self {
        let mut days = Vec::new();
        for (index, result) in walked.days.iter().enumerate() {
            let periods = result.settled_periods().count();
            if periods > 0 {
                let energies = result
                    .settled_periods()
                    .map(|settled| settled.output.total().over(rules.step));
                days.push(SettledDay {
                    day: result.day,
                    index,
                    periods,
                    energy: energies.sum(),
                    is_whole: periods == result.outcomes.len(),
                });
            }
        }
        Self {
            rules,
            calendar: calendar.clone(),
            results: walked.days.clone(),
            runs: walked.runs.clone(),
            days,
        }
    }

    /// The same trades and deliveries, to be settled at another price impact.
    pub fn with_impact(&self, impact: f64) -> Self {
        let mut other = self.clone();
        other.rules.impact = impact;
        other
    }

    /// What the settled periods would have made had nothing stopped.
    pub fn energy(&self) -> Mwh {
        self.days.iter().map(|day| day.energy).sum()
    }

    pub fn settled_periods(&self) -> impl Iterator<Item = SettledPeriod<'_>> {
        self.results.iter().flat_map(DayResult::settled_periods)
    }

    /// The energy for which a forecast stands in for a reading.
    pub fn estimated_energy(&self) -> Mwh {
        self.settled_periods()
            .map(|settled| settled.output.estimated.over(self.rules.step))
            .sum()
    }

    /// The forecast for the periods that have their prices, but too few readings to be settled.
    pub fn unmeasured_energy(&self) -> Mwh {
        let mut energy = Mwh::ZERO;
        for result in self.results.iter() {
            for outcome in &result.outcomes {
                if outcome.prices.is_some() && !outcome.output.is_measured {
                    energy += result.products[outcome.product]
                        .forecast
                        .over(self.rules.step);
                }
            }
        }
        energy
    }

    pub fn unsettled_days(&self) -> impl Iterator<Item = Date> {
        let unsettled = self
            .results
            .iter()
            .filter(|result| result.settled_periods().next().is_none());
        unsettled.map(|result| result.day)
    }

    pub fn account(&self, run: &PolicyRun) -> Account {
        self.account_by_month(|month| self.settle_month(run, month))
    }

    /// Months are settled in parallel, and added up in order.
    fn account_by_month(&self, settle: impl Fn(&[SettledDay]) -> SettledMonth + Sync) -> Account {
        let same_month =
            |a: &SettledDay, b: &SettledDay| a.day.first_of_month() == b.day.first_of_month();
        let months: Vec<SettledMonth> = self.days.par_chunk_by(same_month).map(&settle).collect();
        let mut account = Account::default();
        for month in months {
            let daily_charge = month.charge / month.days.len() as f64;
            for day in month.days {
                account.total += day;
                account.daily.push(day.net() - daily_charge);
                account.days.push(day);
            }
            account.charges.insert(month.first_day, month.charge);
        }
        account
    }

    fn settle_month(&self, run: &PolicyRun, month: &[SettledDay]) -> SettledMonth {
        let mut deviations = Deviations::default();
        let mut days = Vec::new();
        for day in month {
            let mut sum = Settlement::default();
            for settled in self.results[day.index].settled_periods() {
                let settlement = run.settle(&settled, &self.rules);
                deviations.record(settlement.delivered, settlement.sold);
                sum += settlement;
            }
            days.push(sum);
        }
        let greek = self.rules.greek;
        SettledMonth {
            first_day: month[0].day.first_of_month(),
            days,
            charge: greek.map_or(Money::ZERO, |greek| greek.charge(&deviations)),
        }
    }

    /// The account of a policy's trades for the plants, had there been no battery.
    pub fn account_of_plants(&self, run: &PolicyRun) -> Account {
        let orders = |day: &DayResult| plant_orders(run, day).cloned().collect();
        self.replay(run.portfolio.without_batteries(), Some(&run.ledger), orders)
    }

    /// The same, had they traded only day-ahead.
    pub fn day_ahead_account_of_plants(&self, run: &PolicyRun) -> Account {
        let orders = |day: &DayResult| plant_orders(run, day).cloned().collect();
        self.replay(run.portfolio.without_batteries(), None, orders)
    }

    /// The account of the same volumes, had they been offered at any price by plants that never stop.
    pub fn account_at_any_price(&self, run: &PolicyRun) -> Account {
        let portfolio = run.portfolio.without_batteries().without_curtailment();
        self.replay(portfolio, None, |day| {
            plant_orders(run, day).map(Order::at_any_price).collect()
        })
    }

    /// The account of the plants' best bids, for one who knew both output and prices.
    pub fn clairvoyant_account(&self, portfolio: &Portfolio) -> Account {
        self.replay(portfolio.without_batteries(), None, |day| {
            clairvoyant_orders(day, &self.rules, portfolio)
        })
    }

    /// Executes and settles other day-ahead orders than a policy's. The plants keep their trades in
    /// the `intraday` ledger, if there is one. Without batteries nothing carries over from day to
    /// day, so each month has a short ledger of its own.
    fn replay(
        &self,
        portfolio: Portfolio,
        intraday: Option<&Ledger>,
        orders: impl Fn(&DayResult) -> Vec<Order> + Sync,
    ) -> Account {
        self.account_by_month(|month| {
            let mut run = PolicyRun::new(portfolio.clone(), &self.calendar, Execution::Simulated);
            for day in month.iter().map(|day| &self.results[day.index]) {
                run.submit(orders(day));
                run.clear_day(day, &[]);
                if let Some(ledger) = intraday.filter(|ledger| ledger.has_intraday_orders()) {
                    run.ledger.copy_plants_intraday(ledger, day.periods.clone());
                }
                run.deliver_until(day.periods.end, follow_clearing);
            }
            self.settle_month(&run, month)
        })
    }
}

fn plant_orders<'a>(
    run: &'a PolicyRun,
    day: &DayResult,
) -> impl Iterator<Item = &'a Order> + use<'a> {
    let orders = run.ledger.orders(day.periods.clone()).iter();
    orders.filter(|order| order.asset == Asset::Plants)
}
