//! `all-or-nothing`: under single pricing, profit is linear in the bid, so a risk-neutral seller who
//! trusts the sign of the spread bids capacity or nothing.

use crate::base::units::{Mw, Price};
use crate::trading::bidding::brief::{Brief, Method};

pub const METHOD: Method = Method {
    uses_spreads: true,
    needs_single_price: true,
    ..Method::new(bid)
};

fn bid(brief: &Brief) -> Vec<Mw> {
    let auction = brief.auction;
    auction
        .products
        .iter()
        .map(|product| {
            if auction.costs(product).spread >= Price::ZERO {
                product.capacity
            } else {
                Mw::ZERO
            }
        })
        .collect()
}
