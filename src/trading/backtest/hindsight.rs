//! The benchmarks that see what no bidder can: the output that came, and the prices too.

use super::day::DayResult;
use super::outcome::{Output, PeriodOutcome, by_product, site_totals};
use crate::base::units::Mw;
use crate::data::series::Panel;
use crate::market::{Asset, Order, Rules};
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
            let outputs = outcomes.iter().filter_map(PeriodOutcome::measured_output);
            let feed_in = |output: &Output| output.within_site_limits(context.portfolio).sum();
            let mean_output = Mw::mean(outputs.clone().map(feed_in));
            let quantity = if mean_output.0.is_nan() {
                product.forecast
            } else {
                mean_output
            };
            let supply =
                product.supply_given(context.portfolio, &site_totals(context.portfolio, outputs));
            bids.orders
                .extend(product.orders(Asset::Plants, supply.steps(quantity, &shape)));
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
            .map(|period| {
                (
                    period.output.within_site_limits(portfolio).sum(),
                    period.prices,
                )
            })
            .collect();
        if !known.is_empty() {
            let supply = product.supply_given(
                portfolio,
                &site_totals(portfolio, settled.map(|period| period.output)),
            );
            let quantity = best_in_hindsight(rules, &known, &supply);
            orders.extend(product.orders(Asset::Plants, supply.steps(quantity, &shape)));
        }
    }
    orders
}
