//! What is expected of one day's auction: the output in each product, and the costs of an imbalance.

use super::spreads::ExpectedCosts;
use crate::base::numeric::{quantile, sorted};
use crate::base::units::Mw;
use crate::data::series::View;
use crate::forecast::production::Members;
use crate::market::{Costs, ImbalanceRule, Rules};
use crate::trading::product::Product;

/// Each period of a longer product is thinned to so many members before they are pooled.
const POOLED_MEMBERS: u32 = 500;

/// The forecasts that a bid rests on, by one production model and one spread model.
#[derive(Clone, Copy)]
pub struct AuctionForecast<'a> {
    pub view: &'a View<'a>,
    pub rules: &'a Rules,
    pub products: &'a [Product],
    /// The portfolio's output. Empty for the strategies that use no model.
    pub ensemble: &'a [Members],
    /// Whether the first of its paths can stand for all.
    pub is_in_random_order: bool,
    pub expected: &'a ExpectedCosts,
}

impl<'a> AuctionForecast<'a> {
    /// The ensemble in each of a product's periods.
    pub fn members(&self, product: &Product) -> &'a [Members] {
        let index_of = |period| {
            self.ensemble
                .partition_point(|members| members.period < period)
        };
        &self.ensemble[index_of(product.periods.start)..index_of(product.periods.end)]
    }

    /// A quantile of a product's output. Each period is settled by itself, so a longer product pools
    /// its periods' members rather than averaging them.
    pub fn quantile(&self, product: &Product, level: f64) -> Mw {
        let value = match self.members(product) {
            [only] => only.quantile(level),
            periods => {
                let levels = (0..POOLED_MEMBERS)
                    .map(|rank| (f64::from(rank) + 0.5) / f64::from(POOLED_MEMBERS));
                let pooled = periods
                    .iter()
                    .flat_map(|members| levels.clone().map(|level| members.quantile(level).0));
                Mw(quantile(&sorted(pooled), level))
            }
        };
        value.min(product.capacity())
    }

    /// Raises a bid that reaches the grid limit to the median output behind that limit. The order's
    /// steps are shares of this quantity, and the part that runs at a low price may fill the
    /// connection by itself.
    pub fn before_grid_limit(&self, bid: Mw, product: &Product) -> Mw {
        if bid < product.supply.grid_limit {
            bid
        } else {
            bid.max(self.quantile(product, 0.5))
        }
    }

    /// The expected costs of an imbalance in a product.
    pub fn costs(&self, product: &Product) -> Costs {
        self.expected.costs[self.view.calendar().hour(product.periods.start)]
    }

    /// Whether the spread could make it pay to sell output that is sure not to come. Under a plain
    /// single price it cannot, because bids stay within a band of quantiles.
    pub fn may_sell_short(&self) -> bool {
        (self.rules.impact > 0.0 || self.expected.is_dual) && self.spread_weight() > 0.0
    }

    /// The share of the expected spread that a bid may count on. Price impact restrains a bet by
    /// itself, so there all of it counts. Otherwise it counts only as far as its forecast has skill.
    pub fn spread_weight(&self) -> f64 {
        if self.rules.impact > 0.0 && !self.is_imbalance_forbidden() {
            1.0
        } else {
            self.usable_skill()
        }
    }

    /// The skill of the spread's forecasts, or none where the market forbids using it.
    pub fn usable_skill(&self) -> f64 {
        if self.is_imbalance_forbidden() {
            0.0
        } else {
            self.expected.skill
        }
    }

    /// Under a single price, any bid but the median is a deliberate imbalance.
    pub fn must_bid_median(&self) -> bool {
        self.is_imbalance_forbidden() && !self.expected.is_dual
    }

    fn is_imbalance_forbidden(&self) -> bool {
        self.rules.imbalance_rule == ImbalanceRule::Forbidden
    }
}
