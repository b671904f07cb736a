//! Checks a user's orders, and turns them into what the loop expects of any policy.

use std::collections::BTreeMap;

use super::context::BidContext;
use super::order::Order;
use crate::base::calendar::label;
use crate::base::units::{Mw, Price, ROUNDING};
use crate::market::forms::OrderBook;
use crate::market::{self, Asset, PriceStep};
use crate::trading::intraday_result::StopLimit;
use crate::trading::policy::{
    self as inner, BatteryPlan, BatteryPlanner, Bids, IntradayBids, IntradayContext,
};
use crate::trading::portfolio::Portfolio;

/// An order for each product and asset, in order of delivery, or else why the auction would refuse
/// one. An asset that the policy has given no order gets one without steps.
pub fn validate_and_merge(
    context: &BidContext,
    portfolio: &Portfolio,
    orders: Vec<Order>,
) -> Result<Vec<market::Order>, String> {
    let view = context.gate.data.view();
    let refusal = |start, fault: &str| {
        format!(
            "the order from {} {fault}",
            label(view.calendar().zone(), start)
        )
    };
    let mut curves = empty_curves(context, portfolio);
    for order in orders {
        let start = order.0.delivery.start;
        add(&mut curves, order).map_err(|fault| refusal(start, fault))?;
    }

    let terms = &context.gate.market.rules.auction;
    let book = OrderBook::new(view.day(), view.calendar(), terms, &[]);
    let capacities = context.capacity();
    let mut merged = Vec::new();
    for (product, (start, orders)) in curves.into_iter().enumerate() {
        for mut order in orders {
            // Where the market sets no lot, the finest one is only a precision.
            for step in order.steps.iter_mut().filter(|_| terms.lot.is_none()) {
                step.power = Mw((step.power.0 / book.lot).round() * book.lot);
            }
            let auction_fault = order.steps.iter().find_map(|step| book.fault(step));
            let asset_fault = || match order.asset {
                Asset::Battery(id) => {
                    let sold = context.batteries[id.0].position[product];
                    beyond_battery(&order, Mw(sold), portfolio.batteries[id.0].battery.power)
                }
                _ => beyond_plants(
                    &order,
                    context.plants_position(product),
                    Mw(capacities[product]),
                ),
            };
            if let Some(fault) = auction_fault.or_else(asset_fault) {
                return Err(refusal(start, &fault));
            }
            merged.push(order);
        }
    }
    Ok(merged)
}

/// Each product's orders, by the Unix second at which it starts.
type Curves = BTreeMap<i64, Vec<market::Order>>;

fn empty_curves(context: &BidContext, portfolio: &Portfolio) -> Curves {
    let mut curves = Curves::new();
    for (delivery, _) in context.gate.deliveries() {
        let batteries = portfolio.batteries().map(|(id, _)| Asset::Battery(id));
        let orders = batteries.chain([Asset::Plants]).map(|asset| market::Order {
            auction: context.auction,
            asset,
            delivery: delivery.clone(),
            steps: Vec::new(),
        });
        curves.insert(delivery.start, orders.collect());
    }
    curves
}

fn add(curves: &mut Curves, order: Order) -> Result<(), &'static str> {
    if let Some(fault) = order.fault() {
        return Err(fault);
    }
    let order = order.0;
    let of_product = curves
        .get_mut(&order.delivery.start)
        .filter(|curves| curves[0].delivery == order.delivery)
        .ok_or(
            "is for none of the auction's products; take its delivery period from the context",
        )?;
    let curve = of_product
        .iter_mut()
        .find(|curve| curve.asset == order.asset)
        .ok_or("is for an unknown battery; check the index, the settings and `runs_batteries`")?;
    for step in order.steps {
        curve.add_step(step);
    }
    Ok(())
}

/// Why the plants, which have `sold` so much already, could not deliver an order at some price.
fn beyond_plants(order: &market::Order, sold: Mw, capacity: Mw) -> Option<String> {
    let least = sold + order.step(None);
    let most = sold + order.total();
    if least < -ROUNDING {
        return Some(format!(
            "leaves the plants with a purchase of {:.3} MW, and they can only sell",
            -least.0
        ));
    }
    (most > sold.max(capacity) + ROUNDING).then(|| {
        format!(
            "takes the plants' sale to {:.3} MW, and they have {:.3} MW available",
            most.0, capacity.0
        )
    })
}

/// The same of a battery.
fn beyond_battery(order: &market::Order, sold: Mw, power: Mw) -> Option<String> {
    if !order.auction.is_intraday() && order.steps.iter().any(|step| step.limit.is_some()) {
        return Some(
            "has a limit price, and a battery's day-ahead plan needs firm trades; leave it out"
                .into(),
        );
    }
    let (least, most) = order.extremes();
    let largest = (sold + least).abs().max((sold + most).abs());
    (largest > power + ROUNDING).then(|| {
        format!(
            "takes a battery of {} MW to a trade of {:.3} MW",
            power.0, largest.0
        )
    })
}

/// The day-ahead bids that [valid](validate_and_merge) orders amount to.
pub fn day_ahead_bids(
    context: &inner::BidContext,
    planner: Option<&BatteryPlanner>,
    orders: Vec<market::Order>,
) -> Bids {
    let mut bids = Bids {
        orders,
        ..Bids::default()
    };
    for order in &mut bids.orders {
        // An empty step gives the product its row in `bids.csv`.
        if order.steps.is_empty() {
            order.add_step(PriceStep::at_any_price(Mw::ZERO));
        }
        if order.asset == Asset::Plants {
            bids.decision.offered_by_plants += order.total().over(order.hours());
        }
    }
    let Some(planner) = planner else { return bids };
    for (id, _) in context.portfolio.batteries() {
        let mut traded = Vec::new();
        for product in context.products() {
            let of_battery = bids
                .orders
                .iter()
                .filter(|order| order.asset == Asset::Battery(id));
            let within = of_battery.filter(|order| product.seconds.contains(&order.delivery.start));
            traded.push(Mw::mean(within.map(market::Order::total)));
        }
        let plan = planner.plan_for_trades(context, id, &traded, &mut bids.decision.findings);
        bids.decision.battery_plans.push(plan);
    }
    bids
}

/// The intraday bids that [valid](validate_and_merge) orders amount to.
pub fn intraday_bids(
    context: &IntradayContext,
    user_context: &BidContext,
    mut orders: Vec<market::Order>,
) -> IntradayBids {
    orders.retain(|order| order.steps.iter().any(|step| step.power != Mw::ZERO));
    let mut bids = IntradayBids::default();
    let inner::BidContext {
        portfolio, ledger, ..
    } = context.bid;
    // A site that the day-ahead auction has stopped gets an infinite restart price, so that no
    // intraday price restarts it.
    for product in context.bid.products() {
        let running = ledger.running(portfolio, product.periods.start);
        for (site, _) in portfolio.sites().filter(|(site, _)| running[site.0] < 1.0) {
            bids.stop_limits.push(StopLimit {
                site,
                delivery: product.seconds.clone(),
                price: Price(f64::INFINITY),
            });
        }
    }
    let periods = context.bid.products()[0].periods.start..context.bid.view().periods().end;
    for ((id, _), commitment) in portfolio.batteries().zip(context.batteries) {
        if orders.iter().any(|order| order.asset == Asset::Battery(id)) {
            let remaining = commitment.remaining.range(periods.clone());
            let targets = remaining.map(|(&period, &target)| (period, target));
            let start = user_context.batteries[id.0].stored_at_start;
            let plan = BatteryPlan::before_intraday_trades(id, start, targets.collect());
            bids.battery_plans.push(plan);
        }
    }
    bids.orders = orders;
    bids
}
