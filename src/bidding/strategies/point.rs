//! `point`: the vendor's forecast, as it is.

use crate::bidding::brief::{Brief, Method};
use crate::units::Mw;

pub const METHOD: Method = Method::new(bid);

fn bid(brief: &Brief) -> Vec<Mw> {
    brief.auction.products.iter().map(|product| product.forecast).collect()
}
