//! The mean–CVaR optimum (Rockafellar and Uryasev 2000), over a shift that all the day's bids share.
//!
//! The worst 5% of scenarios come from some twenty past days. With one free bid for each product, an
//! optimiser fits those days, and its bids zigzag. So every bid moves by the same number of its own
//! standard deviations, and by at most the risk weight. The objective is then a function of one number.

use super::loss::{Bounds, Penalty};
use super::scenarios::{Scenarios, TAIL};
use crate::base::choices::RiskBasis;
use crate::base::numeric::{deviation, golden_section, lower_tail_mean, mean};
use crate::base::units::{Money, Mw};

/// The search ends at this share of the range of shifts.
const TOLERANCE: f64 = 2e-3;

pub struct MeanCvar<'a> {
    pub scenarios: &'a Scenarios,
    pub penalty: Penalty,
    pub bounds: &'a [Bounds],
    pub risk_weight: f64,
    pub basis: RiskBasis,
}

impl MeanCvar<'_> {
    /// (1 − w)·mean + w·CVaR of the day's result.
    pub fn objective(&self, bids: &[Mw]) -> Money {
        let results = self.scenarios.results(
            &self.scenarios.imbalance_costs(bids, self.penalty),
            self.basis,
        );
        Money(
            (1.0 - self.risk_weight) * mean(results.iter().copied())
                + self.risk_weight * lower_tail_mean(&results, TAIL),
        )
    }

    /// Never worse than the risk-neutral bids that it starts from.
    pub fn solve(&self, neutral: &[Mw]) -> Vec<Mw> {
        let deviations = self.standard_deviations();
        let reach = self.risk_weight;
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

    /// Of each product's output.
    pub fn standard_deviations(&self) -> Vec<Mw> {
        (self.scenarios.losses.iter())
            .map(|losses| losses.iter().map(|loss| loss.output.0).collect::<Vec<_>>())
            .map(|outputs| {
                if outputs.is_empty() {
                    Mw::ZERO
                } else {
                    Mw(deviation(&outputs))
                }
            })
            .collect()
    }

    /// Each bid moved by `shift` of its standard deviations, within its bounds.
    pub fn shifted(&self, neutral: &[Mw], deviations: &[Mw], shift: f64) -> Vec<Mw> {
        let each = neutral.iter().zip(deviations).zip(self.bounds);
        each.map(|((&bid, &deviation), bounds)| bounds.hold(bid + deviation * shift))
            .collect()
    }
}
