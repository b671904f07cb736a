//! The benchmarks that see what no bidder can: the policies `perfect` and `sent`, and the best
//! that bids or a battery could have earned.

use super::day::DayResult;
use super::outcome::{Output, PeriodOutcome, SettledPeriod, by_product, site_totals};
use crate::base::units::{Money, Mw};
use crate::data::series::{Panel, column};
use crate::market::{Asset, Order, PriceStep, Rules};
use crate::trading::battery::{Battery, Programme, Slot};
use crate::trading::bidding::best_in_hindsight;
use crate::trading::policy::{BidContext, Bids, Policy};
use crate::trading::portfolio::Portfolio;

/// `perfect` bids the output that then came, or the forecast where there is no reading.
pub struct PerfectForesight<'a> {
    pub panel: &'a Panel,
}

impl Policy for PerfectForesight<'_> {
    fn bid(&self, context: &BidContext) -> Bids {
        let outcomes = PeriodOutcome::all(
            self.panel,
            context.rules(),
            context.portfolio,
            context.products(),
        );
        let shape = context.order_shape();
        let mut bids = Bids::default();
        for (product, outcomes) in context.products().iter().zip(by_product(&outcomes)) {
            let outputs = outcomes
                .iter()
                .filter_map(|outcome| outcome.output.as_ref());
            let mean_output = Mw::mean(outputs.clone().map(Output::total));
            let quantity = if mean_output.0.is_nan() {
                product.forecast
            } else {
                mean_output
            };
            let supply = product.supply_given(context.portfolio, &site_totals(outputs));
            bids.orders
                .extend(product.orders(Asset::Plants, supply.steps(quantity, &shape)));
        }
        bids
    }
}

/// `sent` bids what was really sold at any price, or the forecast where that is not known.
pub struct Sent<'a> {
    pub panel: &'a Panel,
}

impl Policy for Sent<'_> {
    fn bid(&self, context: &BidContext) -> Bids {
        let schedule = self.panel.column(column::SCHEDULED);
        let mut shape = context.order_shape();
        shape.has_firm_step = true;
        let mut bids = Bids::default();
        for product in context.products() {
            let sold: Option<Vec<Mw>> = product
                .periods
                .clone()
                .map(|period| schedule.get(period).map(Mw))
                .collect();
            let steps = match sold {
                Some(sold) => {
                    let mut steps = product.supply.steps(Mw::ZERO, &shape);
                    steps[0] = PriceStep::at_any_price(Mw::mean(sold));
                    steps
                }
                None => product.supply.steps(product.forecast, &shape),
            };
            bids.orders.extend(product.orders(Asset::Plants, steps));
        }
        bids
    }
}

/// The best orders for a bidder who knew both the day's output and its prices.
pub fn clairvoyant_orders(day: &DayResult, rules: &Rules, portfolio: &Portfolio) -> Vec<Order> {
    let shape = portfolio.order_shape(&rules.auction, day.day);
    let mut orders = Vec::new();
    for (product, outcomes) in day.products.iter().zip(by_product(&day.outcomes)) {
        let settled = outcomes.iter().filter_map(PeriodOutcome::settled);
        let known: Vec<_> = settled
            .clone()
            .map(|period| (period.output.total(), period.prices))
            .collect();
        if !known.is_empty() {
            let supply =
                product.supply_given(portfolio, &site_totals(settled.map(|period| period.output)));
            let quantity = best_in_hindsight(rules, &known, &supply);
            orders.extend(product.orders(Asset::Plants, supply.steps(quantity, &shape)));
        }
    }
    orders
}

/// A battery's day-ahead arbitrage with true prices and output. Each day is planned together with the next.
pub fn battery_profit(
    battery: &Battery,
    rules: &Rules,
    portfolio: &Portfolio,
    days: &[DayResult],
) -> Money {
    let by_day: Vec<Vec<Slot>> = days
        .iter()
        .map(|day| true_slots(battery, rules, portfolio, day))
        .collect();
    let mut start = battery.start.unwrap_or(battery.least);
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
fn true_slots(
    battery: &Battery,
    rules: &Rules,
    portfolio: &Portfolio,
    day: &DayResult,
) -> Vec<Slot> {
    let mut slots = Vec::new();
    for (product, outcomes) in day.products.iter().zip(by_product(&day.outcomes)) {
        let settled: Option<Vec<SettledPeriod>> =
            outcomes.iter().map(PeriodOutcome::settled).collect();
        let Some(settled) = settled else { continue };
        let outputs = settled.iter().map(|period| period.output);
        let totals: Vec<Mw> = outputs.clone().map(Output::total).collect();
        let supply = product.supply_given(portfolio, &site_totals(outputs));
        let price = settled[0].prices.day_ahead;
        slots.push(Slot::new(
            battery,
            &supply,
            &totals,
            vec![price],
            product.hours(rules.step),
        ));
    }
    slots
}
