//! `quantile`: the newsvendor's critical fractile under dual pricing (Bremnes 2004), and an edge of
//! the band under single pricing (Browell 2018).

use crate::base::units::{Mw, Price};
use crate::trading::bidding::auction::Product;
use crate::trading::bidding::brief::{Brief, Method};

pub const METHOD: Method = Method {
    uses_model: true,
    uses_spreads: true,
    ..Method::new(bid)
};

fn bid(brief: &Brief) -> Vec<Mw> {
    brief
        .auction
        .products
        .iter()
        .map(|product| brief.auction.quantile(product, level(brief, product)))
        .collect()
}

fn level(brief: &Brief, product: &Product) -> f64 {
    let (costs, band) = (brief.auction.costs(product), brief.preference.band);
    if brief.auction.expected.is_dual && costs.premiums() > Price::ZERO {
        (costs.of_surplus().0 / costs.premiums().0).clamp(0.0, 1.0)
    } else if costs.spread == Price::ZERO {
        0.5
    } else if costs.spread > Price::ZERO {
        1.0 - band
    } else {
        band
    }
}
