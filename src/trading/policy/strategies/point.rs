//! `point`: the vendor's forecast, as it is.

use super::method::{Method, StrategySettings};
use crate::base::units::Mw;
use crate::trading::policy::context::BidContext;

pub const METHOD: Method = Method {
    trades_intraday: true,
    ..Method::new(quantities)
};

fn quantities(context: &BidContext, _: &StrategySettings) -> Vec<Mw> {
    context
        .products()
        .iter()
        .map(|product| product.forecast)
        .collect()
}
