//! What a policy's batteries earned by trading, each by itself, and what hindsight would have.

use rayon::prelude::*;

use super::accounts::Backtest;
use super::day::DayResult;
use super::execution::PolicyRun;
use super::outcome::{PeriodOutcome, SettledPeriod, by_product, site_totals};
use crate::base::units::{Money, Mw};
use crate::market::{Asset, BatteryId};
use crate::trading::battery::{Flow, Programme, Slot};

/// For each battery and each settled day, what its flows were worth at the day-ahead price, after
/// wear. That includes the output which it saved from a stop or a spill, and what its intraday trades
/// made beyond that price.
pub fn trading_gains(backtest: &Backtest, run: &PolicyRun) -> Vec<Vec<Money>> {
    let mut gains = vec![vec![Money::ZERO; backtest.days.len()]; run.portfolio.batteries.len()];
    if gains.is_empty() {
        return gains;
    }
    let step = backtest.rules.step;
    for (day_index, day) in backtest.days.iter().enumerate() {
        for settled in backtest.results[day.index].settled_periods() {
            let price = settled.prices.day_ahead;
            let flows: Vec<Flow> = run
                .battery_flows
                .iter()
                .map(|flows| flows[&settled.period])
                .collect();
            let with_batteries = run.production(&settled, &flows);
            let without = run.production(&settled, &[]);
            for (id, installed) in run.portfolio.batteries() {
                let flow = flows[id.0];
                let gain = &mut gains[id.0][day_index];
                *gain += (flow.discharge - flow.charge).over(step) * price;
                *gain += -(flow.discharge.over(step) * installed.battery.wear);
                if run.ledger.has_intraday_orders() {
                    let position = run.ledger.position(Asset::Battery(id), settled.period);
                    *gain += position.intraday_revenue - position.sold_intraday.over(step) * price;
                }
                for site in &run.portfolio.connection(installed.connection).sites {
                    let saved = (with_batteries[site.0] - without[site.0]).over(step);
                    *gain +=
                        saved * (price + run.portfolio.sites[site.0].terms.production_value(price));
                }
            }
        }
    }
    gains
}

/// For each battery of the policy with this index, its day-ahead arbitrage with true prices and output.
pub fn hindsight_profits(backtest: &Backtest, policy: usize) -> Vec<Money> {
    let batteries = 0..backtest.runs[policy].portfolio.batteries.len();
    batteries
        .into_par_iter()
        .map(|index| hindsight_profit(backtest, policy, BatteryId(index)))
        .collect()
}

/// Each day is planned together with the next.
fn hindsight_profit(backtest: &Backtest, policy: usize, id: BatteryId) -> Money {
    let battery = &backtest.runs[policy].portfolio.batteries[id.0].battery;
    let days = backtest.results.iter();
    let by_day: Vec<Vec<Slot>> = days
        .map(|day| true_slots(backtest, policy, id, day))
        .collect();
    let mut start = backtest.results[0].decisions[policy].battery_plans[id.0].start;
    let mut profit = Money::ZERO;
    for (index, today) in by_day.iter().enumerate() {
        let slots = by_day[index..by_day.len().min(index + 2)].concat();
        let days = vec![0..today.len(), today.len()..slots.len()];
        let programme = Programme {
            battery,
            slots: &slots,
            days,
            start,
            end: None,
            risk: None,
        };
        for (flow, slot) in programme.solve().unwrap_or_default().iter().zip(today) {
            start = flow.stored;
            profit += flow.profit(battery, slot, 0);
        }
    }
    profit
}

/// A slot for each of the day's products whose periods are all settled.
fn true_slots(backtest: &Backtest, policy: usize, id: BatteryId, day: &DayResult) -> Vec<Slot> {
    let portfolio = &backtest.runs[policy].portfolio;
    let installed = &portfolio.batteries[id.0];
    let plan = &day.decisions[policy].battery_plans[id.0];
    if plan.is_retired {
        return Vec::new();
    }
    let site = portfolio.dedicated_site(installed.connection);
    let mut slots = Vec::new();
    for (product, outcomes) in day.products.iter().zip(by_product(&day.outcomes)) {
        let settled: Option<Vec<SettledPeriod>> =
            outcomes.iter().map(PeriodOutcome::settled).collect();
        let Some(settled) = settled else { continue };
        let outputs = settled.iter().map(|period| period.output);
        let (supply, powers): (_, Vec<Mw>) = match site {
            Some(site) => (
                product.supply_behind(portfolio, installed.connection),
                outputs.map(|output| output.possible[site.0]).collect(),
            ),
            None => (
                product.supply_given(portfolio, &site_totals(portfolio, outputs.clone())),
                outputs
                    .map(|output| output.within_site_limits(portfolio).sum())
                    .collect(),
            ),
        };
        let reserve = plan.targets[&product.periods.start].reserve;
        let prices = vec![settled[0].prices.day_ahead];
        slots.push(Slot::new(
            &installed.battery,
            &supply,
            &powers,
            reserve,
            prices,
            product.hours(backtest.rules.step),
        ));
    }
    slots
}
