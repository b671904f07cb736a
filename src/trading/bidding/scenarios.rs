//! Joint scenarios of a day's output and prices.
//!
//! Each path of output is paired with a past day of prices: the one on which the portfolio's
//! forecast error had the same rank. This is the Schaake shuffle (Clark, Gangopadhyay, Hay,
//! Rajagopalan and Wilby 2004). That day gives the errors of the day-ahead price forecast and the
//! costs of an imbalance. The costs are then adjusted, so that their means and their dependence on
//! the error are those of the whole history rather than of the days that were drawn.

use super::auction::AuctionForecast;
use super::newsvendor::{Loss, Penalty};
use super::past::{CLASSES, PastPrices, PremiumFactors, ProductPrices, midpoints};
use crate::base::choices::RiskBasis;
use crate::base::numeric::sorted;
use crate::base::units::{Money, Mw, Price};
use crate::forecast::production::{Members, SAMPLE_PATHS};
use crate::forecast::scoring::ranking;
use crate::market::Costs;
use crate::trading::product::Product;

/// The share of worst outcomes that VaR and CVaR look at.
pub const TAIL: f64 = 0.05;
/// Premiums are rescaled in groups finer than the classes, so that one drawn spike cannot move a bid.
const GROUPS: usize = 4 * CLASSES;
/// Neighbouring paths are at most 1% apart in rank, however few the past days are.
const FEWEST_STRATA: usize = 100;

/// Equally likely scenarios.
#[derive(Debug, Clone)]
pub struct Scenarios {
    /// For each product, period after period, one loss for each scenario. Empty where nothing can be offered.
    pub losses: Vec<Vec<Loss>>,
    /// The same with the past days' unsmoothed premiums, used for VaR and CVaR. Empty without premiums.
    pub unsmoothed_losses: Vec<Vec<Loss>>,
    /// Each scenario's profit from selling its output day-ahead.
    pub revenue: Vec<Money>,
    /// For each product, each scenario's day-ahead price.
    pub clearing: Vec<Vec<Price>>,
    /// The market's price impact.
    pub impact: Penalty,
}

/// One scenario: a path of output, and a past day of prices.
struct Pairing {
    path: usize,
    day: usize,
}

/// One scenario in one period.
struct Draw {
    scenario: usize,
    output: Mw,
    costs: Costs,
    /// The share of the portfolio that does not stop.
    running: f64,
}

impl Scenarios {
    /// How many of an ensemble's first paths `count` scenarios are drawn from. The paths give only
    /// the order of each period's quantiles, so more of them would add little.
    pub fn paths_needed(count: usize) -> usize {
        SAMPLE_PATHS.max(2 * count)
    }

    pub fn new(auction: &AuctionForecast, past: &PastPrices, count: usize) -> Self {
        Self::of(auction, past, &pair(auction, past, count, &[0]))
    }

    /// Five times as many scenarios, in which each past day is also paired with the paths next to its
    /// own in rank. Otherwise a day with a price spike has only some three paths, and the worst
    /// results would depend on which those happen to be.
    pub fn for_the_tail(auction: &AuctionForecast, past: &PastPrices, count: usize) -> Self {
        Self::of(
            auction,
            past,
            &pair(auction, past, count, &[-2, -1, 0, 1, 2]),
        )
    }

    fn of(auction: &AuctionForecast, past: &PastPrices, pairings: &[Pairing]) -> Self {
        let mut scenarios = Self {
            losses: Vec::new(),
            unsmoothed_losses: Vec::new(),
            revenue: vec![Money::ZERO; pairings.len()],
            clearing: Vec::new(),
            impact: Penalty::of_impact(auction.rules),
        };
        let levels = premium_levels(auction, past);
        for (product, prices) in auction.products.iter().zip(&past.products) {
            let losses = scenarios.add_output(auction, past, pairings, product, prices);
            if let Some(levels) = levels {
                let drawn = prices
                    .costs
                    .iter()
                    .flat_map(|costs| pairings.iter().map(|pairing| costs[pairing.day]));
                let unsmoothed = losses
                    .iter()
                    .zip(drawn)
                    .map(|(&loss, drawn)| unsmoothed(loss, drawn, levels));
                scenarios.unsmoothed_losses.push(unsmoothed.collect());
            }
            scenarios.losses.push(losses);
            scenarios.clearing.push(
                pairings
                    .iter()
                    .map(|pairing| prices.clearing[pairing.day])
                    .collect(),
            );
        }
        scenarios
    }

    /// Adds a product's revenue, and gives its losses.
    fn add_output(
        &mut self,
        auction: &AuctionForecast,
        past: &PastPrices,
        pairings: &[Pairing],
        product: &Product,
        prices: &ProductPrices,
    ) -> Vec<Loss> {
        let rules = auction.rules;
        let periods = auction.members(product);
        if periods.iter().all(Members::is_dark) && !auction.may_sell_short() {
            return Vec::new();
        }

        let mut losses = vec![Loss::default(); pairings.len() * periods.len()];
        for ((members, costs), losses) in periods
            .iter()
            .zip(&prices.costs)
            .zip(losses.chunks_mut(pairings.len()))
        {
            let mut draws = draw(members, pairings, costs, &prices.running);
            draws
                .iter_mut()
                .for_each(|draw| draw.output = draw.output.min(product.supply.grid_limit));
            let expected = auction.expected.costs[auction.view.calendar().hour(members.period)];
            rescale_premiums(&mut draws, expected, past);
            let slope = past.spread_slope / members.capacity.0.max(1e-9);
            recentre_spread(&mut draws, expected.spread * auction.spread_weight(), slope);
            for Draw {
                scenario,
                output,
                costs,
                running,
            } in draws
            {
                losses[scenario] = Loss::new(output, costs, running, rules.step);
                self.revenue[scenario] +=
                    output.over(rules.step) * prices.margins[pairings[scenario].day];
            }
        }
        losses
    }

    pub fn count(&self) -> usize {
        self.revenue.len()
    }

    /// Each scenario's imbalance cost.
    pub fn imbalance_costs(&self, bids: &[Mw], penalty: Penalty) -> Vec<Money> {
        let mut sums = vec![Money::ZERO; self.count()];
        let losses = if self.unsmoothed_losses.is_empty() {
            &self.losses
        } else {
            &self.unsmoothed_losses
        };
        for (losses, &bid) in losses.iter().zip(bids) {
            for period in losses.chunks_exact(self.count()) {
                sums.iter_mut()
                    .zip(period)
                    .for_each(|(sum, loss)| *sum += loss.at(bid, penalty));
            }
        }
        sums
    }

    /// The scenarios' results on a basis of risk, ascending.
    pub fn results(&self, imbalance_costs: &[Money], basis: RiskBasis) -> Vec<f64> {
        let result = |(&revenue, &cost): (&Money, &Money)| match basis {
            RiskBasis::Total => (revenue - cost).0,
            RiskBasis::Imbalance => (-cost).0,
        };
        sorted(self.revenue.iter().zip(imbalance_costs).map(result))
    }
}

/// Ranks the paths by their day's energy, takes `count` of them evenly, and pairs each with the past
/// day of the same rank. Each of `neighbours` adds a pairing of that day with the path that belongs
/// to a day so many ranks away.
fn pair(
    auction: &AuctionForecast,
    past: &PastPrices,
    count: usize,
    neighbours: &[i64],
) -> Vec<Pairing> {
    let ensemble = auction.ensemble;
    let candidates = if auction.is_in_random_order {
        ensemble[0].first_paths(Scenarios::paths_needed(count))
    } else {
        &ensemble[0].paths
    };
    let mut energies = vec![0.0; candidates.len()];
    for period in ensemble.iter().filter(|period| !period.is_dark()) {
        energies
            .iter_mut()
            .zip(period.paths.iter())
            .for_each(|(energy, member)| *energy += member);
    }
    let paths = ranking(&energies);
    let last = paths.len() as i64 - 1;
    let stride = (paths.len() / past.days.max(FEWEST_STRATA)).max(1) as i64;

    let mut pairings = Vec::with_capacity(count * neighbours.len());
    for (rank, day) in midpoints(count, paths.len()).zip(midpoints(count, past.days)) {
        for neighbour in neighbours {
            // Ranks are mirrored at both ends, so that every path stays equally likely.
            let moved = rank as i64 + neighbour * stride;
            let mirrored = moved
                .max(-1 - moved)
                .min(2 * last + 1 - moved)
                .clamp(0, last);
            pairings.push(Pairing {
                path: paths[mirrored as usize] as usize,
                day,
            });
        }
    }
    pairings
}

/// One period's draws, from the least output to the most. The chosen paths give only the order, and
/// the values are the whole ensemble's quantiles, so taking fewer paths adds no sampling noise.
/// `costs` and `running` have one entry for each past day.
fn draw(members: &Members, pairings: &[Pairing], costs: &[Costs], running: &[f64]) -> Vec<Draw> {
    let chosen: Vec<f32> = pairings
        .iter()
        .map(|pairing| members.paths[pairing.path])
        .collect();
    let ranks = midpoints(pairings.len(), members.sorted.len());
    let outputs: Vec<f32> = ranks.map(|rank| members.sorted[rank]).collect();
    let draws = ranking(&chosen)
        .into_iter()
        .zip(outputs)
        .map(|(scenario, output)| {
            let scenario = scenario as usize;
            let day = pairings[scenario].day;
            Draw {
                scenario,
                output: Mw(output.into()),
                costs: costs[day],
                running: running[day],
            }
        });
    draws.collect()
}

/// The ratios of the premiums expected for the day to those of the past days. Missing if those had none.
fn premium_levels(auction: &AuctionForecast, past: &PastPrices) -> Option<PremiumFactors> {
    let expected = Costs::mean(auction.expected.costs);
    let before = past.mean_costs;
    (before.premiums() > Price::ZERO).then(|| PremiumFactors {
        surplus: expected.surplus_premium.0 / before.surplus_premium.0.max(1e-9),
        shortfall: expected.shortfall_premium.0 / before.shortfall_premium.0.max(1e-9),
    })
}

/// A loss with the premiums that its past day really had, scaled to today's level.
fn unsmoothed(mut loss: Loss, drawn: Costs, levels: PremiumFactors) -> Loss {
    loss.costs.surplus_premium = drawn.surplus_premium * levels.surplus;
    loss.costs.shortfall_premium = drawn.shortfall_premium * levels.shortfall;
    loss
}

/// Rescales the premiums in each group of ranks, so that their mean is the one expected for that
/// class of forecast error.
fn rescale_premiums(draws: &mut [Draw], expected: Costs, past: &PastPrices) {
    let count = draws.len();
    for group in 0..GROUPS {
        let draws = &mut draws[group * count / GROUPS..(group + 1) * count / GROUPS];
        let factors = past.premium_factors[group * CLASSES / GROUPS];
        let drawn = mean_over_running(draws);
        for Draw { costs, .. } in draws {
            costs.surplus_premium = rescaled(
                costs.surplus_premium,
                drawn.surplus_premium,
                expected.surplus_premium * factors.surplus,
            );
            costs.shortfall_premium = rescaled(
                costs.shortfall_premium,
                drawn.shortfall_premium,
                expected.shortfall_premium * factors.shortfall,
            );
        }
    }
}

/// The mean costs, weighted by the share that runs. A product that seldom clears runs on only a few
/// past days, and an unweighted mean would let their chance premiums decide the bid.
fn mean_over_running(draws: &[Draw]) -> Costs {
    let mut weight = 0.0_f64;
    let mut sum = Costs::default();
    for draw in draws {
        weight += draw.running;
        sum = sum + draw.costs * draw.running;
    }
    sum * (1.0 / weight.max(1e-9))
}

fn rescaled(premium: Price, drawn_mean: Price, wanted_mean: Price) -> Price {
    if drawn_mean > Price::ZERO {
        wanted_mean * (premium.0 / drawn_mean.0)
    } else {
        wanted_mean
    }
}

/// Gives the spread its expected mean, and its slope per MW of output. Both are weighted by the share
/// that runs, or the chance spreads of a few past days would decide the bid.
fn recentre_spread(draws: &mut [Draw], expected: Price, slope: Price) {
    let mut weight = 0.0_f64;
    let mut output_sum = Mw::ZERO;
    let mut spread_sum = Price::ZERO;
    for draw in draws.iter() {
        weight += draw.running;
        output_sum += draw.output * draw.running;
        spread_sum += draw.costs.spread * draw.running;
    }
    let weight = weight.max(1e-9);
    let output = output_sum / weight;
    let spread = spread_sum / weight;

    let mut covariance = Price::ZERO;
    let mut variance = 0.0;
    for draw in draws.iter() {
        covariance += (draw.costs.spread - spread) * (draw.running * (draw.output - output).0);
        variance += draw.running * (draw.output - output).0.powi(2);
    }

    let change_of_slope = if variance > 1e-12 * weight * output.0.powi(2) {
        slope - covariance / variance
    } else {
        Price::ZERO
    };
    for draw in draws {
        draw.costs.spread += expected - spread + change_of_slope * (draw.output - output).0;
    }
}
