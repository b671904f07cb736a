//! `all-or-nothing`: under single pricing, profit is linear in the bid, so a risk-neutral seller who
//! trusts the sign of the spread bids capacity or nothing.

use crate::bidding::brief::{Brief, Method};
use crate::findings::Finding;
use crate::units::Mw;

pub const METHOD: Method = Method { uses_spreads: true, needs_single_price: true, ..Method::new(bid) };

fn bid(brief: &Brief, _: &mut Vec<Finding>) -> Vec<Mw> {
    let auction = brief.auction;
    auction
        .products
        .iter()
        .map(|product| if auction.costs(product).0 >= 0.0 { product.capacity } else { Mw(0.0) })
        .collect()
}
