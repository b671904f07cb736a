//! What `bid` promised on each day, scored against what that day then brought.

use super::accounts::{Account, Backtest};
use crate::base::choices::RiskBasis;
use crate::base::numeric::{lower_tail_mean, mean, sorted};
use crate::base::units::{Money, Price};
use crate::trading::bidding::{PriceSummary, RevenueForecast, TAIL};
use crate::trading::settlement::Settlement;

/// Scores over the days that had a promise and were settled in whole. All is before monthly charges.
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
    /// The share of periods whose price lay between its stated P10 and P90. Like the next two, it is
    /// NaN if no prices were stated.
    pub price_coverage: f64,
    /// The mean stated chance of a negative price.
    pub expected_negative: f64,
    /// The share of periods that had one.
    pub negative: f64,
}

struct PromisedDay<'a> {
    stated: &'a RevenueForecast,
    settled: &'a Settlement,
    /// What the day brought on the basis of risk.
    result: Money,
}

impl Promises {
    /// Missing if the policy with this index promised nothing.
    pub fn score(
        backtest: &Backtest,
        policy: usize,
        basis: RiskBasis,
        account: &Account,
    ) -> Option<Self> {
        let mut days = Vec::new();
        for (day, settled) in backtest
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
            let stated = backtest.results[day.index].decisions[policy]
                .revenue
                .as_ref();
            days.extend(stated.map(|stated| PromisedDay {
                stated,
                settled,
                result,
            }));
        }
        if days.is_empty() {
            return None;
        }

        let prices = stated_prices(backtest, policy);
        let share_of_days =
            |test: fn(&PromisedDay) -> bool| mean(days.iter().map(|day| f64::from(test(day))));
        let pooled = sorted(
            days.iter()
                .flat_map(|day| day.stated.results.iter().copied()),
        );
        let realised = sorted(days.iter().map(|day| day.result.0));
        Some(Self {
            days: days.len(),
            expected_net: days.iter().map(|day| day.stated.expected_revenue).sum(),
            earned_net: days.iter().map(|day| day.settled.net()).sum(),
            coverage: share_of_days(|day| {
                (day.stated.revenue_p10..=day.stated.revenue_p90).contains(&day.settled.net())
            }),
            expected_imbalance_cost: days
                .iter()
                .map(|day| day.stated.expected_imbalance_cost)
                .sum(),
            imbalance_cost: days.iter().map(|day| day.settled.imbalance_cost).sum(),
            stated_cvar: Money(lower_tail_mean(&pooled, TAIL)),
            mean_daily_cvar: Money::mean(days.iter().map(|day| day.stated.cvar)),
            realised_cvar: Money(lower_tail_mean(&realised, TAIL)),
            var_breaches: share_of_days(|day| day.result < day.stated.var),
            price_coverage: mean(
                prices
                    .iter()
                    .map(|(stated, price)| f64::from((stated.p10..=stated.p90).contains(price))),
            ),
            expected_negative: mean(prices.iter().map(|(stated, _)| stated.chance_negative)),
            negative: mean(prices.iter().map(|(_, price)| f64::from(price.0 < 0.0))),
        })
    }
}

/// For each settled period, what the policy said of its day-ahead price, and that price.
fn stated_prices(backtest: &Backtest, policy: usize) -> Vec<(PriceSummary, Price)> {
    let mut prices = Vec::new();
    for result in backtest.results.iter() {
        for settled in result.settled_periods() {
            let stated = result.decisions[policy].prices.get(settled.product);
            prices.extend(stated.map(|&stated| (stated, settled.prices.day_ahead)));
        }
    }
    prices
}
