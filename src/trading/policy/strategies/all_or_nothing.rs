//! `all-or-nothing`: under single pricing, profit is linear in the bid, so a risk-neutral seller who
//! trusts the sign of the spread bids capacity or nothing.

use super::method::{Method, StrategySettings};
use crate::base::units::{Mw, Price};
use crate::trading::policy::context::BidContext;
use crate::trading::product::Product;

pub const METHOD: Method = Method {
    uses_spreads: true,
    needs_single_price: true,
    ..Method::new(quantities)
};

fn quantities(context: &BidContext, _: &StrategySettings) -> Vec<Mw> {
    let auction = context.auction();
    let quantity = |product: &Product| {
        if auction.costs(product).spread >= Price::ZERO {
            product.capacity()
        } else {
            Mw::ZERO
        }
    };
    context.products().iter().map(quantity).collect()
}
