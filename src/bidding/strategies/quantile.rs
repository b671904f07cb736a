//! `quantile`: the newsvendor's critical fractile under dual pricing (Bremnes 2004), and an edge of
//! the band under single pricing (Browell 2018).

use crate::bidding::auction::Product;
use crate::bidding::brief::{Brief, Method};
use crate::choices::Market;
use crate::findings::Finding;
use crate::units::Mw;

pub const METHOD: Method = Method { uses_model: true, uses_spreads: true, ..Method::new(bid) };

fn bid(brief: &Brief, _: &mut Vec<Finding>) -> Vec<Mw> {
    brief.auction.products.iter().map(|product| brief.auction.quantile(product, level(brief, product))).collect()
}

fn level(brief: &Brief, product: &Product) -> f64 {
    let ((surplus, shortfall), band) = (brief.auction.costs(product), brief.preference.band);
    match brief.auction.rules.market {
        _ if surplus == 0.0 && shortfall == 0.0 => 0.5,
        Some(Market::Dual) => surplus / (surplus + shortfall),
        _ if surplus > 0.0 => 1.0 - band,
        _ => band,
    }
}
