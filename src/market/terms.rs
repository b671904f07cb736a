//! What a site earns on what it makes, and when it had better stop.

use crate::base::units::Price;

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct SiteTerms {
    /// The share of the site that can stop.
    pub curtailable: f64,
    pub marginal_cost: Price,
    pub subsidy: Price,
    pub no_subsidy_at_negative_prices: bool,
}

impl SiteTerms {
    /// Subsidy less cost on one MWh, when the auction clears at this price.
    pub fn production_value(&self, clearing: Price) -> Price {
        let is_paid = !(self.no_subsidy_at_negative_prices && clearing < Price::ZERO);
        if is_paid {
            self.subsidy - self.marginal_cost
        } else {
            -self.marginal_cost
        }
    }

    /// The lowest clearing price at which it pays to run.
    pub fn break_even(&self) -> Price {
        let subsidised = self.marginal_cost - self.subsidy;
        if self.no_subsidy_at_negative_prices && subsidised < Price::ZERO {
            self.marginal_cost.min(Price::ZERO)
        } else {
            subsidised
        }
    }
}

/// The sites that have the same terms.
#[derive(Debug, Clone)]
pub struct Tranche {
    pub terms: SiteTerms,
    /// Its break-even price, as the auction takes it.
    pub limit: Price,
    /// Places among the panel's sites.
    pub sites: Vec<usize>,
}

impl Tranche {
    /// The share of it that runs when its product clears at this price.
    pub fn running(&self, clearing: Price) -> f64 {
        if clearing < self.limit {
            1.0 - self.terms.curtailable
        } else {
            1.0
        }
    }
}
