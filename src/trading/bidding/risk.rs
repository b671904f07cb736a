//! The mean–CVaR optimum (Rockafellar and Uryasev 2000), over a shift that all the day's bids share.
//!
//! The worst 5% of scenarios come from some twenty past days. With one free bid for each product, an
//! optimiser fits those days, and its bids zigzag. So every bid moves by the same number of its own
//! standard deviations, and by at most the risk weight. The objective is then a function of one number.

use super::newsvendor::{Bounds, Loss, Penalty};
use super::scenarios::{Scenarios, TAIL};
use crate::base::choices::RiskBasis;
use crate::base::numeric::{deviation, golden_section, lower_tail_mean, mean};
use crate::base::units::{Money, Mw};

/// The search ends at this share of the range of shifts.
const TOLERANCE: f64 = 2e-3;

/// The seller's attitude to risk.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct RiskPreference {
    /// The weight w of CVaR against the mean, from 0 to 1.
    pub weight: f64,
    /// The result whose CVaR counts.
    pub basis: RiskBasis,
}

/// The problem of choosing a day's bids for the best mix of mean and CVaR.
pub struct MeanCvar<'a> {
    pub scenarios: &'a Scenarios,
    pub penalty: Penalty,
    pub bounds: &'a [Bounds],
    pub risk: RiskPreference,
}

impl MeanCvar<'_> {
    /// (1 − w)·mean + w·CVaR of the day's result.
    pub fn objective(&self, bids: &[Mw]) -> Money {
        let costs = self.scenarios.imbalance_costs(bids, self.penalty);
        let results = self.scenarios.results(&costs, self.risk.basis);
        let expected = mean(results.iter().copied());
        let cvar = lower_tail_mean(&results, TAIL);
        Money((1.0 - self.risk.weight) * expected + self.risk.weight * cvar)
    }

    /// The best shift of the risk-neutral bids. It is never worse than they are.
    pub fn solve(&self, neutral: &[Mw]) -> Vec<Mw> {
        let deviations = self.standard_deviations();
        let reach = self.risk.weight;
        let shift = golden_section(
            |shift| -self.objective(&self.shifted(neutral, &deviations, shift)).0,
            [-reach, reach],
            TOLERANCE,
        );

        let bids = self.shifted(neutral, &deviations, shift);
        if self.objective(&bids) > self.objective(neutral) {
            bids
        } else {
            neutral.to_vec()
        }
    }

    /// The standard deviation of each product's output.
    pub fn standard_deviations(&self) -> Vec<Mw> {
        let of_product = |losses: &Vec<Loss>| {
            let outputs: Vec<f64> = losses.iter().map(|loss| loss.output.0).collect();
            if outputs.is_empty() {
                Mw::ZERO
            } else {
                Mw(deviation(&outputs))
            }
        };
        self.scenarios.losses.iter().map(of_product).collect()
    }

    /// Each bid moved by `shift` of its standard deviations, within its bounds.
    pub fn shifted(&self, neutral: &[Mw], deviations: &[Mw], shift: f64) -> Vec<Mw> {
        let products = neutral.iter().zip(deviations).zip(self.bounds);
        products
            .map(|((&bid, &deviation), bounds)| bounds.clamp(bid + deviation * shift))
            .collect()
    }
}
