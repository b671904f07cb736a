//! What the scenarios promise for a day's bids: revenue, risk and prices.

use super::scenarios::{Scenarios, TAIL};
use crate::base::choices::RiskBasis;
use crate::base::numeric::{lower_tail_mean, mean, quantile};
use crate::base::units::{Money, Mw, Price};

/// What a day's bids should bring, before any monthly charge.
#[derive(Debug, Clone)]
pub struct RevenueForecast {
    pub expected_revenue: Money,
    pub revenue_p10: Money,
    pub revenue_p90: Money,
    pub expected_imbalance_cost: Money,
    /// The 5% VaR of `results`.
    pub var: Money,
    /// The 5% CVaR of `results`.
    pub cvar: Money,
    /// Equally likely results on the chosen basis of risk, ascending.
    pub results: Vec<f64>,
}

impl RevenueForecast {
    /// `bids` are the plants' quantities. `battery_profits` has one for each scenario, or is empty.
    pub fn new(
        scenarios: &Scenarios,
        bids: &[Mw],
        basis: RiskBasis,
        battery_profits: &[Money],
    ) -> Self {
        let imbalance_costs = scenarios.imbalance_costs(bids, scenarios.impact);
        let mut net_costs = imbalance_costs.clone();
        for (cost, &profit) in net_costs.iter_mut().zip(battery_profits) {
            *cost += -profit;
        }
        let nets = scenarios.results(&net_costs, RiskBasis::Total);
        let results = if basis == RiskBasis::Total {
            nets.clone()
        } else {
            scenarios.results(&imbalance_costs, basis)
        };
        Self {
            expected_revenue: Money(mean(nets.iter().copied())),
            revenue_p10: Money(quantile(&nets, 0.1)),
            revenue_p90: Money(quantile(&nets, 0.9)),
            expected_imbalance_cost: Money::mean(imbalance_costs),
            var: Money(quantile(&results, TAIL)),
            cvar: Money(lower_tail_mean(&results, TAIL)),
            results,
        }
    }

    /// Replaces the results by the means of so many equal parts of them, to save memory.
    pub fn thin(&mut self, parts: usize) {
        let count = self.results.len();
        let part_mean = |part| {
            mean(
                self.results[part * count / parts..(part + 1) * count / parts]
                    .iter()
                    .copied(),
            )
        };
        self.results = (0..parts).map(part_mean).collect();
    }
}

/// What the scenarios say of one product's day-ahead price.
#[derive(Debug, Clone, Copy)]
pub struct PriceSummary {
    pub mean: Price,
    pub p10: Price,
    pub p90: Price,
    pub chance_negative: f64,
}

impl PriceSummary {
    pub fn of(prices: &[Price]) -> Self {
        let mut values = prices.to_vec();
        let last = prices.len() - 1;
        let mut at_rank = |rank| {
            *values
                .select_nth_unstable_by(rank, |a, b| a.0.total_cmp(&b.0))
                .1
        };
        let p10 = at_rank(last / 10);
        let p90 = at_rank(last - last / 10);
        let chance_negative = mean(prices.iter().map(|price| f64::from(price.0 < 0.0)));
        Self {
            mean: Price::mean(values),
            p10,
            p90,
            chance_negative,
        }
    }
}
