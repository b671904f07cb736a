//! A battery's run through a backtest, on what really happened, and what hindsight would have earned with it.

use std::collections::BTreeMap;

use super::day::DayResult;
use super::hindsight::{Output, shares};
use crate::base::calendar::Period;
use crate::base::units::{Hours, Money, Mw, Mwh, Price};
use crate::data::series::Panel;
use crate::market::Rules;
use crate::trading::battery::{Battery, Flow, Programme, Situation, Slot};
use crate::trading::bidding::Product;

pub struct Operation {
    pub battery: Battery,
    /// For every period that was bid.
    pub flows: BTreeMap<Period, Flow>,
}

impl Operation {
    /// The charge carries over from day to day, so they are run in order, after all have been bid.
    pub fn run(
        battery: Battery,
        plan: usize,
        panel: &Panel,
        rules: &Rules,
        days: &[DayResult],
    ) -> Self {
        let (book, mut flows) = (rules.price_book(|name| panel.column(name)), BTreeMap::new());
        let mut stored = battery.start.unwrap_or(battery.least);
        for day in days {
            let decision = &day.decisions[plan];
            let Some(schedule) = &decision.schedule else {
                continue;
            };
            let (mut budget, mut planned_stored) = (
                battery.daily_budget().unwrap_or(Mwh(f64::MAX)),
                schedule.start,
            );
            for (place, product) in day.products.iter().enumerate() {
                // With no price to go by, everything runs.
                let clearing = book
                    .clearing(product.periods.clone())
                    .unwrap_or(Price(f64::MAX));
                let planned = schedule.moves.get(place).cloned().unwrap_or_default();
                for period in product.periods.clone() {
                    planned_stored += battery.gain(planned.charge(), planned.discharge, rules.step);
                    let (running, stopped) = output(panel, rules, product, period, clearing);
                    let flow = battery.dispatch(&Situation {
                        time: rules.step,
                        stored,
                        budget,
                        planned_charge: planned.charge(),
                        planned_discharge: planned.discharge,
                        planned_stored,
                        running,
                        stopped,
                        sold: rules.sold(&decision.offers[place], clearing),
                        grid_limit: rules.grid_limit(),
                        absorbs: schedule.absorbs,
                    });
                    (stored, budget) = (flow.stored, budget - flow.discharge.over(rules.step));
                    flows.insert(period, flow);
                }
            }
        }
        Self { battery, flows }
    }

    /// What was taken out of store, in units of the battery's energy.
    pub fn cycles(&self, step: Hours) -> f64 {
        let discharged: Mwh = self
            .flows
            .values()
            .map(|flow| flow.discharge.over(step))
            .sum();
        discharged.0 / self.battery.one_way() / self.battery.energy.0
    }
}

/// What runs, and what is stopped. Without readings the forecast stands in, and the period is not settled.
fn output(
    panel: &Panel,
    rules: &Rules,
    product: &Product,
    period: Period,
    clearing: Price,
) -> (Mw, Mw) {
    let forecast = || {
        product
            .shares
            .iter()
            .map(|&share| product.forecast * share)
            .collect()
    };
    let possible: Vec<Mw> =
        Output::of(panel, rules, period).map_or_else(forecast, |output| output.possible);
    let running: Mw = rules.running_outputs(&possible, clearing).sum();
    (
        running,
        (possible.into_iter().sum::<Mw>() - running).max(Mw::ZERO),
    )
}

/// Day-ahead arbitrage with true prices and output. Each day is planned together with the next.
pub fn in_hindsight(battery: &Battery, panel: &Panel, rules: &Rules, days: &[DayResult]) -> Money {
    let book = rules.price_book(|name| panel.column(name));
    let slot = |product: &Product| {
        let settled = |period| {
            book.prices(period, product.periods.clone())
                .and(Output::of(panel, rules, period))
        };
        let outputs: Vec<Output> = product
            .periods
            .clone()
            .map(settled)
            .collect::<Option<_>>()?;
        let (totals, hours): (Vec<Mw>, _) = (
            outputs.iter().map(Output::total).collect(),
            Hours(rules.step.0 * outputs.len() as f64),
        );
        Some(Slot::new(
            battery,
            rules,
            &shares(outputs.iter(), product),
            &totals,
            vec![book.clearing(product.periods.clone())?],
            hours,
        ))
    };
    let by_day: Vec<Vec<Slot>> = days
        .iter()
        .map(|day| day.products.iter().filter_map(slot).collect())
        .collect();

    let (mut start, mut profit) = (battery.start.unwrap_or(battery.least), Money::ZERO);
    for (place, today) in by_day.iter().enumerate() {
        let slots = by_day[place..by_day.len().min(place + 2)].concat();
        let days = vec![0..today.len(), today.len()..slots.len()];
        let moves = Programme {
            battery,
            slots: &slots,
            days,
            start,
            end: None,
            risk: None,
        }
        .solve()
        .unwrap_or_default();
        for (own, slot) in moves.iter().zip(today) {
            (start, profit) = (own.stored, profit + own.profit(battery, slot, 0));
        }
    }
    profit
}
