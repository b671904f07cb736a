//! Splits the plants' intraday orders among the sites, so that each keeps a position of its own.

use crate::app::commands::bid::day::DayBids;
use crate::base::units::{Mw, Price};
use crate::market::{Asset, Order, PriceStep};
use crate::trading::intraday_result::{SiteShares, StopLimit, limits_at, running_by_limits};
use crate::trading::ledger::Ledger;
use crate::trading::portfolio::Portfolio;
use crate::trading::product::Product;

/// The sites' parts of the plants' orders, and the batteries' orders.
pub fn split(bids: &DayBids, stop_limits: &[StopLimit]) -> Vec<Order> {
    let book = &bids.book;
    let run = &book.runs[book.listed[0].index];
    let mut orders = Vec::new();
    for product in &book.days[0].products {
        for order in run.ledger.orders_in(book.auction, product.periods.clone()) {
            if order.asset == Asset::Plants {
                let limits = limits_at(stop_limits, order.delivery.start);
                orders.extend(by_site(order, product, limits, &run.portfolio, &run.ledger));
            } else {
                orders.push(order.clone());
            }
        }
    }
    orders
}

/// One order for each site. At every price they trade together what `order` does, though a site's
/// own part may shrink as the price rises.
fn by_site(
    order: &Order,
    product: &Product,
    limits: &[StopLimit],
    portfolio: &Portfolio,
    ledger: &Ledger,
) -> Vec<Order> {
    let position = |site| ledger.sold_over(Asset::Site(site), &order.delivery);
    let positions: Vec<Mw> = portfolio.sites().map(|(id, _)| position(id)).collect();
    let empty_order = |(id, _)| Order {
        asset: Asset::Site(id),
        steps: Vec::new(),
        ..order.clone()
    };
    let mut orders: Vec<Order> = portfolio.sites().map(empty_order).collect();
    for step in &order.steps {
        let price = step.limit.unwrap_or(Price(f64::MIN));
        let shares = SiteShares {
            positions: &positions,
            forecast_shares: &product.site_shares,
            running: &running_by_limits(portfolio, limits, price),
        };
        for (of_site, sold) in orders.iter_mut().zip(shares.split(order.sold_at(price))) {
            of_site.steps.push(PriceStep {
                limit: step.limit,
                power: sold - of_site.total(),
            });
        }
    }
    orders
}
