//! What a site earns on what it makes, and when it had better stop.

use super::rules::AuctionTerms;
use crate::base::units::Price;

/// A site's costs and subsidy, and how much of it can stop.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct SiteTerms {
    /// The share of the site that can stop.
    pub curtailable: f64,
    pub marginal_cost: Price,
    pub subsidy: Price,
    pub no_subsidy_at_negative_prices: bool,
    /// The curtailable share stops when the auction clears below this price.
    pub limit_price: Price,
}

impl SiteTerms {
    /// Sets the limit price to the break-even price, in the form that the auction takes.
    pub fn with_limit_price(self, auction: &AuctionTerms) -> Self {
        Self {
            limit_price: auction.limit_price(self.break_even()),
            ..self
        }
    }

    /// Subsidy less cost on one MWh, when the auction clears at this price.
    pub fn production_value(&self, clearing: Price) -> Price {
        let is_paid = !(self.no_subsidy_at_negative_prices && clearing < Price::ZERO);
        if is_paid {
            self.subsidy - self.marginal_cost
        } else {
            -self.marginal_cost
        }
    }

    /// The share of the site that runs when its product clears at this price.
    pub fn running(&self, clearing: Price) -> f64 {
        if clearing < self.limit_price {
            1.0 - self.curtailable
        } else {
            1.0
        }
    }

    /// The lowest clearing price at which it pays to run.
    fn break_even(&self) -> Price {
        let subsidised = self.marginal_cost - self.subsidy;
        if self.no_subsidy_at_negative_prices && subsidised < Price::ZERO {
            self.marginal_cost.min(Price::ZERO)
        } else {
            subsidised
        }
    }
}
