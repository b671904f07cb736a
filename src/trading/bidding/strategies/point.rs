//! `point`: the vendor's forecast, as it is.

use crate::base::units::Mw;
use crate::trading::bidding::brief::{Brief, Method};

pub const METHOD: Method = Method::new(bid);

fn bid(brief: &Brief) -> Vec<Mw> {
    brief
        .auction
        .products
        .iter()
        .map(|product| product.forecast)
        .collect()
}
