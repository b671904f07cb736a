//! The built-in strategies' orders in an intraday auction: the change from the position that they
//! hold to the one that they would choose now.

mod battery;
mod context;
mod plants;
mod schedule;

pub use context::{BatteryCommitment, IntradayBids, IntradayContext};

use crate::base::units::Mw;
use crate::market::Asset;
use battery::ProductRoom;
use plants::PlantOrder;

/// `quantities` has what the plants would now sell in each product, if nothing stopped.
pub(super) fn bids(context: &IntradayContext, quantities: &[Mw]) -> IntradayBids {
    let mut bids = IntradayBids::default();
    let mut rooms = Vec::new();
    let tranches = context.bid.portfolio.tranches();
    for (product, &quantity) in context.bid.products().iter().zip(quantities) {
        let order = PlantOrder::new(context, product, &tranches, quantity);
        rooms.push(ProductRoom::beside(context, product, &order.steps));
        bids.orders
            .extend(context.orders(product, Asset::Plants, order.steps));
        bids.stop_limits.extend(order.stop_limits);
    }
    for (id, _) in context.bid.portfolio.batteries() {
        battery::add_bids(context, id, &mut rooms, &mut bids);
    }
    bids.orders.sort_by_key(|order| order.delivery.start);
    bids
}
