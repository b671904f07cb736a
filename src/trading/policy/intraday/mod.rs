//! The built-in strategies' orders in an intraday auction: the change from the position that they
//! hold to the one that they would choose now.

mod battery;
mod battery_limits;
mod context;
mod moves;
mod plants;
mod repair;
mod room;
mod schedule;
#[cfg(test)]
mod tests;

pub use context::{BatteryCommitment, ChangeByHand, IntradayBids, IntradayContext};

use crate::base::units::Mw;
use battery::BatteryBidder;
use plants::PlantOrders;
use room::TradeRoom;

/// `quantities` has what the plants would now sell in each product, if nothing stopped.
///
/// The largest trade goes first to what would otherwise be an imbalance: the change in the plants'
/// forecast, and each battery's repairs. Stops and starts come next, and the batteries' offers last.
pub(super) fn bids(context: &IntradayContext, quantities: &[Mw]) -> IntradayBids {
    let portfolio = context.bid.portfolio;
    let tranches = portfolio.tranches();
    let products = context.bid.products().iter().zip(quantities);
    let plants: Vec<PlantOrders> = products
        .map(|(product, &quantity)| PlantOrders::new(context, product, &tranches, quantity))
        .collect();
    let mut bids = IntradayBids::default();
    let mut rooms = vec![TradeRoom::of(context.terms.largest_trade); plants.len()];

    let bidders = portfolio.batteries();
    let mut bidders: Vec<BatteryBidder> = bidders
        .filter_map(|(id, _)| BatteryBidder::new(context, id, &plants))
        .collect();
    for bidder in &mut bidders {
        bids.findings.extend(bidder.repair(&plants, &mut rooms));
    }
    for (orders, room) in plants.into_iter().zip(&mut rooms) {
        orders.add_to(&mut bids, context.auction, room);
    }
    for bidder in bidders {
        bidder.add_to(&mut bids, &mut rooms);
    }
    bids.orders.sort_by_key(|order| order.delivery.start);
    bids
}
