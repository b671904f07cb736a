//! Checks a user's orders, and turns them into what the loop expects of any policy.

use std::collections::BTreeMap;

use super::gate::Gate;
use super::order::Order;
use crate::base::calendar::label;
use crate::base::units::Mw;
use crate::market::forms::OrderBook;
use crate::market::{self, Asset, PriceStep};
use crate::trading::policy::{BatteryPlanner, BidContext, Bids};
use crate::trading::product::Product;

/// What rounding an order's steps to the finest lot can add to their sum.
const ROUNDING: Mw = Mw(1e-3);

/// The bids that some orders amount to, or else why the auction would refuse them.
pub fn bids(
    gate: &Gate,
    context: &BidContext,
    planner: Option<&BatteryPlanner>,
    orders: Vec<Order>,
) -> Result<Bids, String> {
    let mut bids = Bids::default();
    let mut curves = empty_curves(gate, context);
    for order in orders {
        let start = order.0.delivery.start;
        add(&mut curves, context, order).map_err(|fault| refusal(context, start, &fault))?;
    }
    let auction = &context.rules().auction;
    let book = OrderBook::new(
        context.view().day(),
        context.view().calendar(),
        auction,
        &[],
    );
    for (start, ProductCurves { product, orders }) in curves {
        for mut order in orders {
            // An empty step gives the product its row in `bids.csv`.
            if order.steps.is_empty() {
                order.add_step(PriceStep::at_any_price(Mw::ZERO));
            }
            if auction.lot.is_none() {
                round_to_lots(&mut order, book.lot);
            }
            let fault = order.steps.iter().find_map(|step| book.fault(step));
            if let Some(fault) = fault.or_else(|| beyond_asset(context, product, &order)) {
                return Err(refusal(context, start, &fault));
            }
            if order.asset == Asset::Plants {
                bids.decision.offered_by_plants += order.total().over(order.hours());
            }
            bids.orders.push(order);
        }
    }
    if let Some(planner) = planner {
        bids.decision.battery_plans = planner.plans_of_orders(context, &bids.orders);
    }
    Ok(bids)
}

/// One of the auction's products, with an order for the plants and one for each battery.
struct ProductCurves<'a> {
    product: &'a Product,
    orders: Vec<market::Order>,
}

/// By the Unix second at which each product starts.
type Curves<'a> = BTreeMap<i64, ProductCurves<'a>>;

fn empty_curves<'a>(gate: &'a Gate, context: &BidContext) -> Curves<'a> {
    let mut curves = Curves::new();
    for (delivery, product) in gate.deliveries() {
        let batteries = context
            .portfolio
            .batteries()
            .map(|(id, _)| Asset::Battery(id));
        let orders = batteries.chain([Asset::Plants]).map(|asset| market::Order {
            auction: market::Auction::DayAhead,
            asset,
            delivery: delivery.clone(),
            steps: Vec::new(),
        });
        let orders = orders.collect();
        curves.insert(delivery.start, ProductCurves { product, orders });
    }
    curves
}

fn add(curves: &mut Curves, context: &BidContext, order: Order) -> Result<(), String> {
    if let Some(fault) = order.fault() {
        return Err(fault.into());
    }
    let order = order.0;
    let of_product = curves
        .get_mut(&order.delivery.start)
        .filter(|curves| curves.orders[0].delivery == order.delivery)
        .ok_or(
            "is for none of the auction's products; take its delivery period from the context",
        )?;
    let Some(curve) = of_product
        .orders
        .iter_mut()
        .find(|curve| curve.asset == order.asset)
    else {
        return Err(match context.portfolio.batteries.len() {
            0 => {
                "is for a battery, and the policy has none; check the settings and `runs_batteries`"
                    .into()
            }
            count => format!("is for an unknown battery; give an index below {count}"),
        });
    };
    for step in order.steps {
        curve.add_step(step);
    }
    Ok(())
}

/// Where the market sets no lot, the finest one is only a precision, so volumes are rounded to it.
fn round_to_lots(order: &mut market::Order, lot: f64) {
    for step in &mut order.steps {
        step.power = Mw((step.power.0 / lot).round() * lot);
    }
}

/// Why the order's asset could not deliver it at some price.
fn beyond_asset(context: &BidContext, product: &Product, order: &market::Order) -> Option<String> {
    let least = order.step(None);
    let most = order.total();
    let Asset::Battery(id) = order.asset else {
        return if least < -ROUNDING {
            Some(format!(
                "buys {} MW for the plants, which can only sell",
                -least.0
            ))
        } else {
            (most > product.capacity() + ROUNDING).then(|| {
                format!(
                    "offers {} MW, and the plants have {} MW available",
                    most.0,
                    product.capacity().0
                )
            })
        };
    };
    let power = context.portfolio.batteries[id.0].battery.power;
    if order.steps.iter().any(|step| step.limit.is_some()) {
        return Some(
            "has a limit price for a battery, whose plan needs firm trades; leave it out".into(),
        );
    }
    (most.abs() > power + ROUNDING)
        .then(|| format!("trades {} MW for a battery of {} MW", most.abs().0, power.0))
}

fn refusal(context: &BidContext, start: i64, fault: &str) -> String {
    format!(
        "the order from {} {fault}",
        label(context.view().calendar().zone(), start)
    )
}
