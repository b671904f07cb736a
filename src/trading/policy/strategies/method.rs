//! What a built-in strategy consists of.

use crate::base::units::Mw;
use crate::trading::bidding::RiskPreference;
use crate::trading::policy::context::BidContext;

/// The user's settings that bear on a strategy's choice.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct StrategySettings {
    /// Under single pricing, bids stay between the quantiles `band` and 1 − `band`.
    pub band: f64,
    pub risk: RiskPreference,
    /// The days of history that a strategy may learn from.
    pub window_days: usize,
}

/// Chooses the plants' quantity for each product.
type ChooseQuantities = fn(&BidContext, &StrategySettings) -> Vec<Mw>;
/// Says in a sentence why those quantities were chosen.
type Explain = fn(&BidContext, &StrategySettings, &[Mw]) -> String;

/// How a strategy chooses its quantities, and what it needs for that.
#[derive(Clone, Copy)]
pub struct Method {
    pub quantities: ChooseQuantities,
    pub explain: Option<Explain>,
    pub uses_model: bool,
    pub uses_spreads: bool,
    pub needs_single_price: bool,
    /// Whether its quantities follow the forecast, so that it has something to trade after noon.
    pub trades_intraday: bool,
}

impl Method {
    /// A method that needs no model.
    pub const fn new(quantities: ChooseQuantities) -> Self {
        Self {
            quantities,
            explain: None,
            uses_model: false,
            uses_spreads: false,
            needs_single_price: false,
            trades_intraday: false,
        }
    }
}
