//! What the plants have sold so far in the month, as the record has it. The Greek charge depends on that.

use std::collections::BTreeMap;
use std::ops::Range;

use jiff::civil::Date;

use crate::app::record::{Record, RecordedDay};
use crate::app::settings::Settings;
use crate::base::calendar::{Calendar, shift};
use crate::base::error::Result;
use crate::market::{Asset, Order, PriceStep};

/// The recorded days of the month before `day`.
pub fn month_so_far(settings: &Settings, day: Date) -> Result<Vec<RecordedDay>> {
    match Record::open_if_named(settings.record.as_deref())? {
        Some(record) => record.days(day.first_of_month(), shift(day, -1)),
        None => Ok(Vec::new()),
    }
}

/// The orders that a policy's ledger starts with. They come before any that it bids for the same
/// periods, and so are the ones that count.
pub fn as_orders(days: &[RecordedDay], calendar: &Calendar) -> Vec<Order> {
    let orders = days.iter().map(|day| plants_orders(day, calendar));
    orders.flatten().collect()
}

/// One order of all the sites for each product, or for each period if products are shorter.
fn plants_orders(day: &RecordedDay, calendar: &Calendar) -> Vec<Order> {
    let bid = &day.bid;
    let length = bid.product_seconds().max(calendar.step_seconds());
    let start_of =
        |delivery: &Range<i64>| delivery.start - (delivery.start - bid.seconds.start) % length;

    let mut steps: BTreeMap<i64, Vec<PriceStep>> = BTreeMap::new();
    for product in &bid.products {
        steps.insert(start_of(&product.delivery), Vec::new());
    }
    for order in sales(day) {
        if matches!(order.asset, Asset::Site(_)) {
            let share = (order.delivery.end - order.delivery.start) as f64 / length as f64;
            let scaled = order.steps.iter().map(|step| PriceStep {
                limit: step.limit,
                power: step.power * share,
            });
            steps
                .entry(start_of(&order.delivery))
                .or_default()
                .extend(scaled);
        }
    }
    let order = |(start, steps)| Order {
        auction: bid.auction,
        asset: Asset::Plants,
        delivery: start..start + length,
        steps,
    };
    steps.into_iter().map(order).collect()
}

/// A cleared day's trades in all its auctions, as orders that sell at any price, or else the orders that were sent.
fn sales(day: &RecordedDay) -> Vec<Order> {
    if day.clearing.is_none() {
        return day.bid.orders.clone();
    }
    let trades = day.results().flat_map(|(_, clearing)| &clearing.trades);
    let orders = trades.map(|trade| Order {
        auction: trade.auction,
        asset: trade.asset,
        delivery: trade.delivery.clone(),
        steps: vec![PriceStep {
            limit: None,
            power: trade.sold,
        }],
    });
    orders.collect()
}
