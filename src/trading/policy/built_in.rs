//! The policy behind the built-in strategies. A strategy chooses the plants' quantities. This turns
//! them into orders, adds the batteries' trades, and says what the day should bring.

use super::battery_plan::BatteryPlanner;
use super::context::{BidContext, SteerContext};
use super::decision::{Bids, Decision};
use super::interface::Policy;
use super::intraday::{self, IntradayBids, IntradayContext};
use super::steering::{Steerer, follow_clearing};
use super::strategies::{Method, StrategySettings};
use crate::base::units::{Money, Mw, Mwh};
use crate::market::{Asset, PriceStep, total_power};
use crate::trading::bidding::{PriceSummary, RevenueForecast};
use crate::trading::ledger::Setpoint;

/// A backtest keeps each day's distribution of results as so many means.
const KEPT_RESULTS: usize = 100;

/// How much of its reasoning a policy keeps.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Detail {
    /// All that the report of a single day shows.
    Full,
    /// What a backtest needs to score the promised figures.
    Promises,
}

/// A built-in strategy, ready to be run.
pub struct BuiltIn<'a> {
    pub(super) method: Method,
    pub(super) settings: StrategySettings,
    /// Missing if the run has no battery.
    pub(super) planner: Option<&'a BatteryPlanner>,
    pub(super) detail: Detail,
    /// Without one, the assets follow the clearing.
    pub(super) steerer: Option<Steerer>,
}

impl Policy for BuiltIn<'_> {
    fn bid(&self, context: &BidContext) -> Bids {
        let quantities = (self.method.quantities)(context, &self.settings);
        let plant_steps = self.plant_steps(context, &quantities);
        let totals: Vec<Mw> = plant_steps.iter().map(|steps| total_power(steps)).collect();

        let mut bids = Bids::default();
        let mut battery_profits = Vec::new();
        if let Some(planner) = self.planner {
            let planned = planner.plan(context, self.settings.risk, &plant_steps);
            bids.orders = planned.orders;
            bids.decision.battery_plans = planned.plans;
            bids.decision.findings = planned.findings;
            battery_profits = planned.profits;
        }
        for (product, steps) in context.products().iter().zip(plant_steps) {
            bids.orders.extend(product.orders(Asset::Plants, steps));
        }
        bids.orders.sort_by_key(|order| order.delivery.start);
        bids.decision.offered_by_plants = energy(context, &totals);

        if self.method.uses_model && context.forecasts.can_forecast_revenue() {
            self.promise(context, &totals, &battery_profits, &mut bids.decision);
        }
        if self.detail == Detail::Full {
            self.explain(context, &quantities, &mut bids.decision);
        }
        bids
    }

    fn bid_intraday(&self, context: &IntradayContext) -> IntradayBids {
        if !self.method.trades_intraday {
            return IntradayBids::default();
        }
        let quantities = (self.method.quantities)(&context.bid, &self.settings);
        intraday::bids(context, &self.before_grid_limit(&context.bid, &quantities))
    }

    fn steer(&self, context: &SteerContext) -> Vec<Setpoint> {
        match &self.steerer {
            Some(steerer) => steerer.decide(context).setpoints(),
            None => follow_clearing(context),
        }
    }
}

impl BuiltIn<'_> {
    /// The steps of the plants' order for each product.
    fn plant_steps(&self, context: &BidContext, quantities: &[Mw]) -> Vec<Vec<PriceStep>> {
        let shape = context.order_shape();
        let products = context.products().iter();
        products
            .zip(self.before_grid_limit(context, quantities))
            .map(|(product, quantity)| product.supply.steps(quantity, &shape))
            .collect()
    }

    /// The quantities that an order's steps are shares of.
    fn before_grid_limit(&self, context: &BidContext, quantities: &[Mw]) -> Vec<Mw> {
        if !self.method.uses_model {
            return quantities.to_vec();
        }
        let auction = context.auction();
        let products = context.products().iter().zip(quantities);
        products
            .map(|(product, &quantity)| auction.before_grid_limit(quantity, product))
            .collect()
    }

    /// Adds the revenue and the prices that the scenarios expect.
    fn promise(
        &self,
        context: &BidContext,
        totals: &[Mw],
        battery_profits: &[Money],
        decision: &mut Decision,
    ) {
        let scenarios = context.scenarios();
        let mut revenue =
            RevenueForecast::new(scenarios, totals, self.settings.risk.basis, battery_profits);
        if self.detail == Detail::Promises {
            revenue.thin(KEPT_RESULTS);
        }
        decision.revenue = Some(revenue);
        if self.detail == Detail::Full || context.models.production == Some(0) {
            decision.prices = scenarios
                .clearing
                .iter()
                .map(|prices| PriceSummary::of(prices))
                .collect();
        }
    }

    /// Adds the expected costs of an imbalance, and the reason for the bids.
    fn explain(&self, context: &BidContext, quantities: &[Mw], decision: &mut Decision) {
        if context.models.spread.is_some() {
            let auction = context.auction();
            decision.costs = context
                .products()
                .iter()
                .map(|product| auction.costs(product))
                .collect();
        }
        decision.reason = self
            .method
            .explain
            .map(|explain| explain(context, &self.settings, quantities));
    }
}

/// The energy of one volume for each product.
fn energy(context: &BidContext, volumes: &[Mw]) -> Mwh {
    let step = context.rules().step;
    let products = context.products().iter().zip(volumes);
    products
        .map(|(product, volume)| volume.over(product.hours(step)))
        .sum()
}
