//! `given`: the user's own orders, as a policy that a backtest clears and settles like any other.

use crate::base::calendar::label;
use crate::base::findings::{AlertCode, Finding};
use crate::base::text::counted;
use crate::base::units::{Mw, Price};
use crate::data::price_book::PriceBook;
use crate::data::series::Panel;
use crate::market::{Asset, AuctionTerms, Order, PriceStep};
use crate::trading::given_orders::{GivenCurve, GivenOrders, battery_sale};
use crate::trading::ledger::Setpoint;
use crate::trading::policy::{
    BatteryPlanner, BidContext, Bids, Policy, SteerContext, follow_limit_prices,
};
use crate::trading::portfolio::Portfolio;
use crate::trading::product::Product;

/// A product whose forecast is below this share of capacity needs no order.
const IDLE_SHARE: f64 = 0.01;
/// An order may exceed what the assets can do by this share before it gets an alert.
const CAPACITY_TOLERANCE: f64 = 0.05;

/// Sends the user's orders, and runs the assets so as to deliver them.
pub struct GivenPolicy<'a> {
    pub orders: &'a GivenOrders,
    pub auction: &'a AuctionTerms,
    /// Missing if the run has no battery.
    pub planner: Option<&'a BatteryPlanner>,
    /// It serves only to deliver the orders, which are fixed before the run.
    pub panel: &'a Panel,
}

impl Policy for GivenPolicy<'_> {
    fn bid(&self, context: &BidContext) -> Bids {
        let portfolio = context.portfolio;
        let mut bids = Bids::default();
        let mut battery_sales = Vec::new();
        for product in context.products() {
            let mut sold = 0.0;
            for curve in self.orders.within(product.seconds.clone()) {
                let of_batteries = self.battery_steps(curve, portfolio);
                let share = curve.total.hours().0 / product.hours(context.rules().step).0;
                sold += share * battery_sale(&of_batteries, self.clearing(product)).0;
                bids.orders.push(curve.of_plants(&of_batteries));
                bids.orders
                    .extend(battery_orders(curve, &of_batteries, portfolio));
            }
            battery_sales.push(Mw(sold));
        }

        let findings = &mut bids.decision.findings;
        findings.extend(self.alerts(context));
        if let Some(planner) = self.planner {
            for (id, installed) in portfolio.batteries() {
                let share = installed.battery.power.0 / portfolio.battery_power().0;
                let traded: Vec<Mw> = battery_sales.iter().map(|&sale| sale * share).collect();
                let plan = planner.plan_for_trades(context, id, &traded, findings);
                bids.decision.battery_plans.push(plan);
            }
        }
        bids
    }

    fn steer(&self, context: &SteerContext) -> Vec<Setpoint> {
        follow_limit_prices(context, self.auction)
    }
}

impl GivenPolicy<'_> {
    /// A product's price. A battery's plan may use it, since it starts after the auction.
    fn clearing(&self, product: &Product) -> Option<Price> {
        PriceBook::of_panel(None, self.panel).clearing(product.periods.clone())
    }

    /// The batteries' part of a curve. Without a plant it is all theirs.
    fn battery_steps(&self, curve: &GivenCurve, portfolio: &Portfolio) -> Vec<PriceStep> {
        if portfolio.batteries.is_empty() {
            Vec::new()
        } else if self.panel.has_plant() {
            curve.of_batteries.clone().unwrap_or_default()
        } else {
            curve.total.steps.clone()
        }
    }

    /// Whether the plants or the batteries could not deliver their part of a curve at some price.
    fn exceeds_assets(&self, curve: &GivenCurve, product: &Product, portfolio: &Portfolio) -> bool {
        let of_batteries = Order {
            steps: self.battery_steps(curve, portfolio),
            ..curve.total.clone()
        };
        let battery_power = portfolio.battery_power() * (1.0 + CAPACITY_TOLERANCE);
        let slack = product.capacity() * CAPACITY_TOLERANCE;
        let of_plants = curve.of_plants(&of_batteries.steps);
        of_plants.can_leave(-slack, product.capacity() + slack)
            || of_batteries.can_leave(-battery_power, battery_power)
    }

    /// Alerts to the products that lack an order, and to orders that the assets cannot deliver.
    fn alerts(&self, context: &BidContext) -> impl Iterator<Item = Finding> {
        let curves = |product: &Product| self.orders.within(product.seconds.clone());
        let is_missing = |product: &Product| {
            let covered: f64 = curves(product).map(|curve| curve.total.hours().0).sum();
            let is_whole = covered >= product.hours(context.rules().step).0 - 1e-9;
            !is_whole && product.forecast > product.capacity() * IDLE_SHARE
        };
        let is_too_large = |product: &Product| {
            curves(product).any(|curve| self.exceeds_assets(curve, product, context.portfolio))
        };
        let alert = |code, is_faulty: &dyn Fn(&Product) -> bool, problem: &str, effect: &str| {
            let mut faulty = context
                .products()
                .iter()
                .filter(|product| is_faulty(product));
            let first = label(self.panel.calendar.zone(), faulty.next()?.seconds.start);
            let products = counted(1 + faulty.count(), "product");
            let message =
                format!("the given bids {problem} {products}, first at {first}; {effect}");
            Some(Finding::alert(code, message))
        };
        let alerts = [
            alert(
                AlertCode::GivenBidsMissing,
                &is_missing,
                "have no row for",
                "nothing is sold there, so the output is settled as imbalance",
            ),
            alert(
                AlertCode::GivenBidsTooLarge,
                &is_too_large,
                "ask more than the plants or the batteries can deliver in",
                "they are settled as they are, so check that they are in MW",
            ),
        ];
        alerts.into_iter().flatten()
    }
}

/// An order for each battery, with its share by power of the batteries' `steps`.
fn battery_orders(curve: &GivenCurve, steps: &[PriceStep], portfolio: &Portfolio) -> Vec<Order> {
    let mut orders = Vec::new();
    for (id, installed) in portfolio.batteries() {
        let share = installed.battery.power.0 / portfolio.battery_power().0;
        let part = |step: &PriceStep| PriceStep {
            power: step.power * share,
            ..*step
        };
        orders.push(Order {
            asset: Asset::Battery(id),
            steps: steps.iter().map(part).collect(),
            ..curve.total.clone()
        });
    }
    orders
}
