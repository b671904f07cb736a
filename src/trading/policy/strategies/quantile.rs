//! `quantile`: the newsvendor's critical fractile under dual pricing (Bremnes 2004), and an edge of
//! the band under single pricing (Browell 2018).

use super::method::{Method, StrategySettings};
use crate::base::units::{Mw, Price};
use crate::trading::bidding::AuctionForecast;
use crate::trading::policy::context::BidContext;
use crate::trading::product::Product;

pub const METHOD: Method = Method {
    uses_model: true,
    uses_spreads: true,
    trades_intraday: true,
    ..Method::new(quantities)
};

fn quantities(context: &BidContext, settings: &StrategySettings) -> Vec<Mw> {
    let auction = context.auction();
    let quantity = |product| auction.quantile(product, level(&auction, product, settings.band));
    context.products().iter().map(quantity).collect()
}

fn level(auction: &AuctionForecast, product: &Product, band: f64) -> f64 {
    let costs = auction.costs(product);
    if auction.expected.is_dual && costs.premiums() > Price::ZERO {
        (costs.of_surplus().0 / costs.premiums().0).clamp(0.0, 1.0)
    } else if costs.spread == Price::ZERO {
        0.5
    } else if costs.spread > Price::ZERO {
        1.0 - band
    } else {
        band
    }
}
