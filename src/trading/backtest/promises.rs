//! What `bid` promised on each day, scored against what that day then brought.

use super::ledger::{Account, Ledger};
use crate::base::choices::RiskBasis;
use crate::base::numeric::{lower_tail_mean, mean, sorted};
use crate::base::units::Money;
use crate::market::Settlement;
use crate::trading::bidding::{Appraisal, TAIL};

/// Over the days that had a promise and were settled in whole. All is before monthly charges.
#[derive(Debug, Clone, Copy)]
pub struct Promises {
    pub days: usize,
    pub expected_net: Money,
    pub earned_net: Money,
    /// The share of days whose net lay between its stated P10 and P90.
    pub coverage: f64,
    pub expected_imbalance_cost: Money,
    pub imbalance_cost: Money,
    /// The CVaR of all the days' stated distributions together, which is what `realised_cvar` estimates.
    /// It is worse than the mean of the days' own CVaRs, because some days are riskier than others.
    pub stated_cvar: Money,
    pub mean_daily_cvar: Money,
    pub realised_cvar: Money,
    /// The share of days whose result fell below its stated VaR.
    pub var_breaches: f64,
    /// Shares of periods: whose price lay between its stated P10 and P90, that were expected to have a
    /// negative price, and that had one. NaN if no prices were stated.
    pub price_coverage: f64,
    pub expected_negative: f64,
    pub negative: f64,
}

struct Day<'a> {
    stated: &'a Appraisal,
    settled: &'a Settlement,
    /// On the basis of risk.
    result: Money,
}

impl Promises {
    pub fn score(
        ledger: &Ledger,
        plan: usize,
        basis: RiskBasis,
        account: &Account,
    ) -> Option<Self> {
        let mut days = Vec::new();
        for (day, settled) in ledger
            .days
            .iter()
            .zip(&account.days)
            .filter(|(day, _)| day.is_whole)
        {
            let result = if basis == RiskBasis::Total {
                settled.net()
            } else {
                -settled.imbalance_cost
            };
            let stated = ledger.results[day.place].decisions[plan].appraisal.as_ref();
            days.extend(stated.map(|stated| Day {
                stated,
                settled,
                result,
            }));
        }
        if days.is_empty() {
            return None;
        }

        let mut prices = Vec::new();
        for day in &ledger.days {
            let stated = &ledger.results[day.place].decisions[plan].prices;
            prices.extend(
                day.outcomes
                    .iter()
                    .filter_map(|own| Some((stated.get(own.product)?, own.prices.day_ahead))),
            );
        }
        let pooled = sorted(
            days.iter()
                .flat_map(|day| day.stated.results.iter().copied()),
        );
        Some(Self {
            days: days.len(),
            price_coverage: mean(
                prices
                    .iter()
                    .map(|(stated, price)| f64::from((stated.p10..=stated.p90).contains(price))),
            ),
            expected_negative: mean(prices.iter().map(|(stated, _)| stated.chance_negative)),
            negative: mean(prices.iter().map(|(_, price)| f64::from(price.0 < 0.0))),
            expected_net: days.iter().map(|day| day.stated.expected_revenue).sum(),
            earned_net: days.iter().map(|day| day.settled.net()).sum(),
            coverage: mean(days.iter().map(|day| {
                f64::from(
                    (day.stated.revenue_p10..=day.stated.revenue_p90).contains(&day.settled.net()),
                )
            })),
            expected_imbalance_cost: days
                .iter()
                .map(|day| day.stated.expected_imbalance_cost)
                .sum(),
            imbalance_cost: days.iter().map(|day| day.settled.imbalance_cost).sum(),
            stated_cvar: Money(lower_tail_mean(&pooled, TAIL)),
            mean_daily_cvar: Money::mean(days.iter().map(|day| day.stated.cvar)),
            realised_cvar: Money(lower_tail_mean(
                &sorted(days.iter().map(|day| day.result.0)),
                TAIL,
            )),
            var_breaches: mean(
                days.iter()
                    .map(|day| f64::from(day.result < day.stated.var)),
            ),
        })
    }
}
