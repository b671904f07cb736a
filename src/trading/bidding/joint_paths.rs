//! Joint scenarios from prices that a user gives, which are taken as they are.

use super::auction::AuctionForecast;
use super::newsvendor::{Loss, Penalty};
use super::scenarios::Scenarios;
use super::spreads::ExpectedCosts;
use crate::base::calendar::{Calendar, Period};
use crate::base::units::{Money, Mw, Price};
use crate::market::{Costs, Prices};

impl ExpectedCosts {
    /// The means of some scenarios, whose spread is believed in full. `prices` has the scenarios of
    /// each of the `periods`. The market counts as dual if the premiums outweigh
    /// the spread.
    pub fn of_scenarios(calendar: &Calendar, periods: &[Period], prices: &[Vec<Prices>]) -> Self {
        let costs_in = |hour| {
            let within = periods
                .iter()
                .zip(prices)
                .filter(|&(&period, _)| calendar.hour(period) == hour);
            Costs::mean(within.flat_map(|(_, scenarios)| scenarios.iter().copied().map(Costs::of)))
        };
        let all = || prices.iter().flatten().copied().map(Costs::of);
        let premiums: Price = all().map(Costs::premiums).sum();
        let spreads: Price = all().map(|costs| costs.spread.abs()).sum();
        Self {
            costs: std::array::from_fn(costs_in),
            skill: 1.0,
            is_dual: premiums > spreads,
            warning: None,
        }
    }
}

impl Scenarios {
    /// Pairs each path with the price scenario of the same index, and repeats those that are fewer.
    /// `prices` has the scenarios of each period of the auction's ensemble.
    pub fn from_price_paths(auction: &AuctionForecast, prices: &[Vec<Prices>]) -> Self {
        let step = auction.rules.step;
        let count = auction.ensemble[0].paths.len().max(prices[0].len());
        let mut scenarios = Self {
            losses: Vec::new(),
            unsmoothed_losses: Vec::new(),
            revenue: vec![Money::ZERO; count],
            clearing: Vec::new(),
            impact: Penalty::of_impact(auction.rules),
        };
        let mut remaining = prices;
        for product in auction.products {
            let periods = auction.members(product);
            let (prices, later) = remaining.split_at(periods.len());
            remaining = later;
            let clearing_in = |scenario: usize| {
                Price::mean(
                    prices
                        .iter()
                        .map(|period| period[scenario % period.len()].day_ahead),
                )
            };
            let clearing: Vec<Price> = (0..count).map(clearing_in).collect();

            let mut losses = Vec::new();
            for (members, prices) in periods.iter().zip(prices) {
                let costs = imbalance_costs(auction, prices, &clearing);
                for (scenario, (costs, &price)) in costs.zip(&clearing).enumerate() {
                    let member = members.paths[scenario % members.paths.len()];
                    let output = Mw(member.into()).min(product.supply.grid_limit);
                    losses.push(Loss::new(
                        output,
                        costs,
                        product.supply.running(price),
                        step,
                    ));
                    scenarios.revenue[scenario] += output.over(step) * product.supply.margin(price);
                }
            }
            scenarios.losses.push(losses);
            scenarios.clearing.push(clearing);
        }
        scenarios
    }
}

/// One period's costs in each scenario. Where the market forbids a bet on the spread, its mean is
/// taken out.
fn imbalance_costs(
    auction: &AuctionForecast,
    prices: &[Prices],
    clearing: &[Price],
) -> impl Iterator<Item = Costs> {
    let scenarios = prices.iter().cycle().zip(clearing);
    let costs: Vec<Costs> = scenarios
        .map(|(&prices, &day_ahead)| {
            Costs::of(Prices {
                day_ahead,
                ..prices
            })
        })
        .collect();
    let unusable = Costs::mean(costs.iter().copied()).spread * (1.0 - auction.spread_weight());
    costs.into_iter().map(move |costs| Costs {
        spread: costs.spread - unusable,
        ..costs
    })
}
