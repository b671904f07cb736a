//! Joint scenarios of a day's output and prices.
//!
//! Each path meets the past day of prices on which the portfolio's error had the same rank, as in the
//! Schaake shuffle (Clark, Gangopadhyay, Hay, Rajagopalan and Wilby 2004). That day gives the day-ahead
//! price's residuals and the imbalance's costs. The costs are then moved, so that their means and
//! their dependence on the error are those of the whole history rather than of the draw.

use super::auction::{Auction, Product};
use super::loss::{Loss, Penalty};
use super::past::{CLASSES, PastPrices, PremiumFactors, ProductPrices};
use crate::base::choices::RiskBasis;
use crate::base::numeric::{lower_tail_mean, mean, quantile, sorted};
use crate::base::units::{Money, Mw, Price};
use crate::forecast::production::Members;
use crate::forecast::scoring::ranking;
use crate::market::Costs;

/// The share of worst outcomes that VaR and CVaR look at.
pub const TAIL: f64 = 0.05;
/// Premiums are rescaled in groups finer than the classes, so that one drawn spike cannot move a bid.
const GROUPS: usize = 4 * CLASSES;
/// However few the past days, a neighbour lies no further off than one part in so many of the paths.
const FEWEST_STRATA: usize = 100;

/// Equally likely scenarios.
#[derive(Debug, Clone)]
pub struct Scenarios {
    /// For each product, period after period, one loss for each scenario. Empty where nothing can be offered.
    pub losses: Vec<Vec<Loss>>,
    /// Likewise with the spikes of the past days' premiums left in, which risk is made of. Empty without premiums.
    pub spiked_losses: Vec<Vec<Loss>>,
    /// Each scenario's profit from selling its output day-ahead.
    pub revenue: Vec<Money>,
    /// For each product, each scenario's day-ahead price.
    pub clearing: Vec<Vec<Price>>,
    /// The market's price impact.
    pub impact: Penalty,
}

/// What a day's bids should bring, before any monthly charge.
#[derive(Debug, Clone)]
pub struct Appraisal {
    pub expected_revenue: Money,
    pub revenue_p10: Money,
    pub revenue_p90: Money,
    pub expected_imbalance_cost: Money,
    /// The rest are on the chosen basis of risk.
    pub var: Money,
    pub cvar: Money,
    /// Equally likely results, ascending.
    pub results: Vec<f64>,
}

/// What the scenarios say of one product's day-ahead price.
#[derive(Debug, Clone, Copy)]
pub struct PriceOutlook {
    pub mean: Price,
    pub p10: Price,
    pub p90: Price,
    pub chance_negative: f64,
}

impl PriceOutlook {
    pub fn of(prices: &[Price]) -> Self {
        let (mut values, last) = (prices.to_vec(), prices.len() - 1);
        let [p10, p90] = [last / 10, last - last / 10].map(|rank| {
            *values
                .select_nth_unstable_by(rank, |a, b| a.0.total_cmp(&b.0))
                .1
        });
        let chance_negative = mean(prices.iter().map(|price| f64::from(price.0 < 0.0)));
        Self {
            mean: Price::mean(values),
            p10,
            p90,
            chance_negative,
        }
    }
}

/// One scenario's sources.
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

/// The middles of `count` equal parts of a list of some length.
fn middles(count: usize, length: usize) -> impl Iterator<Item = usize> {
    let part = length as f64 / count as f64;
    // The least bit more, so that rounding cannot take a whole number for the one below.
    (0..count as u32).map(move |index| ((f64::from(index) + 0.5) * part + 1e-9) as u32 as usize)
}

impl Scenarios {
    pub fn new(auction: &Auction, past: &PastPrices, count: usize) -> Self {
        Self::of(auction, past, &pair(auction.ensemble, past, count, &[0]))
    }

    /// Several times as many, in which each past day also meets the paths of the days next to it in rank. A day
    /// with a price spike otherwise meets some three paths, and the worst results would hang on which those are.
    pub fn for_the_tail(auction: &Auction, past: &PastPrices, count: usize) -> Self {
        Self::of(
            auction,
            past,
            &pair(auction.ensemble, past, count, &[-2, -1, 0, 1, 2]),
        )
    }

    fn of(auction: &Auction, past: &PastPrices, pairings: &[Pairing]) -> Self {
        let mut scenarios = Self {
            losses: Vec::new(),
            spiked_losses: Vec::new(),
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
                let spiked = losses
                    .iter()
                    .zip(drawn)
                    .map(|(&loss, drawn)| spiked(loss, drawn, levels));
                scenarios.spiked_losses.push(spiked.collect());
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
        auction: &Auction,
        past: &PastPrices,
        pairings: &[Pairing],
        product: &Product,
        prices: &ProductPrices,
    ) -> Vec<Loss> {
        let (rules, periods) = (auction.rules, auction.members(product));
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
                .for_each(|draw| draw.output = draw.output.min(rules.grid_limit()));
            let expected = auction.expected.costs[auction.view.calendar().hour(members.period)];
            rescale_premiums(&mut draws, expected, past);
            let slope = past.spread_slope / members.capacity.0.max(1e-9);
            recentre_spread(&mut draws, expected.spread * auction.trust(), slope);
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
        let losses = if self.spiked_losses.is_empty() {
            &self.losses
        } else {
            &self.spiked_losses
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
        let each = self.revenue.iter().zip(imbalance_costs);
        sorted(each.map(|(&revenue, &cost)| if basis == RiskBasis::Total { revenue - cost } else { -cost }.0))
    }

    /// `beside` has what a battery adds in each scenario, if there is one.
    pub fn appraise(&self, bids: &[Mw], basis: RiskBasis, beside: &[Money]) -> Appraisal {
        let costs = self.imbalance_costs(bids, self.impact);
        let mut outgoings = costs.clone();
        outgoings
            .iter_mut()
            .zip(beside)
            .for_each(|(outgoing, &profit)| *outgoing += -profit);
        let nets = self.results(&outgoings, RiskBasis::Total);
        let results = if basis == RiskBasis::Total {
            nets.clone()
        } else {
            self.results(&costs, basis)
        };
        Appraisal {
            expected_revenue: Money(mean(nets.iter().copied())),
            revenue_p10: Money(quantile(&nets, 0.1)),
            revenue_p90: Money(quantile(&nets, 0.9)),
            expected_imbalance_cost: Money::mean(costs),
            var: Money(quantile(&results, TAIL)),
            cvar: Money(lower_tail_mean(&results, TAIL)),
            results,
        }
    }
}

/// Paths taken evenly by their day's energy, each with the past day of the same rank. That is done once for
/// each of `neighbours`, with the paths that belong so many days further on.
fn pair(ensemble: &[Members], past: &PastPrices, count: usize, neighbours: &[i64]) -> Vec<Pairing> {
    let mut energies = vec![0.0; ensemble[0].paths.len()];
    for period in ensemble.iter().filter(|period| !period.is_dark()) {
        energies
            .iter_mut()
            .zip(&period.paths)
            .for_each(|(energy, member)| *energy += member);
    }
    let paths = ranking(&energies);
    let (last, stride) = (
        paths.len() as i64 - 1,
        (paths.len() / past.days.max(FEWEST_STRATA)).max(1) as i64,
    );

    let mut pairings = Vec::with_capacity(count * neighbours.len());
    for (rank, day) in middles(count, paths.len()).zip(middles(count, past.days)) {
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

/// One period's draws, from the least output to the most. The ensemble's own quantiles stand for the
/// chosen paths, so that taking fewer adds no noise. `costs` and `running` have one for each past day.
fn draw(members: &Members, pairings: &[Pairing], costs: &[Costs], running: &[f64]) -> Vec<Draw> {
    let chosen: Vec<f32> = pairings
        .iter()
        .map(|pairing| members.paths[pairing.path])
        .collect();
    (ranking(&chosen)
        .into_iter()
        .zip(middles(pairings.len(), members.sorted.len())))
    .map(|(scenario, rank)| {
        let (scenario, day) = (scenario as usize, pairings[scenario as usize].day);
        Draw {
            scenario,
            output: Mw(members.sorted[rank].into()),
            costs: costs[day],
            running: running[day],
        }
    })
    .collect()
}

/// The premiums expected for the day, over those of the past days. Missing if those had none.
fn premium_levels(auction: &Auction, past: &PastPrices) -> Option<PremiumFactors> {
    let (expected, before) = (Costs::mean(auction.expected.costs), past.mean_costs);
    (before.premiums() > Price::ZERO).then(|| PremiumFactors {
        surplus: expected.surplus_premium.0 / before.surplus_premium.0.max(1e-9),
        shortfall: expected.shortfall_premium.0 / before.shortfall_premium.0.max(1e-9),
    })
}

fn spiked(mut loss: Loss, drawn: Costs, levels: PremiumFactors) -> Loss {
    loss.costs.surplus_premium = drawn.surplus_premium * levels.surplus;
    loss.costs.shortfall_premium = drawn.shortfall_premium * levels.shortfall;
    loss
}

/// Within each group of ranks, gives the premiums the means that their class of error has had.
fn rescale_premiums(draws: &mut [Draw], expected: Costs, past: &PastPrices) {
    let count = draws.len();
    for group in 0..GROUPS {
        let (draws, factors) = (
            &mut draws[group * count / GROUPS..(group + 1) * count / GROUPS],
            past.premium_factors[group * CLASSES / GROUPS],
        );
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

/// A product that seldom clears runs on a few past days, whose premiums would otherwise pick the side to lean to.
fn mean_over_running(draws: &[Draw]) -> Costs {
    let weight: f64 = draws.iter().map(|draw| draw.running).sum();
    let sum = draws.iter().fold(Costs::default(), |sum, draw| {
        sum + draw.costs * draw.running
    });
    sum * (1.0 / weight.max(1e-9))
}

fn rescaled(premium: Price, drawn_mean: Price, wanted_mean: Price) -> Price {
    if drawn_mean > Price::ZERO {
        wanted_mean * (premium.0 / drawn_mean.0)
    } else {
        wanted_mean
    }
}

/// Gives the spread its expected mean, and its slope per MW of output. Both hold over what runs, or
/// chance would pick a side to bet on.
fn recentre_spread(draws: &mut [Draw], expected: Price, slope: Price) {
    let weight = draws.iter().map(|draw| draw.running).sum::<f64>().max(1e-9);
    let output = draws
        .iter()
        .map(|draw| draw.output * draw.running)
        .sum::<Mw>()
        / weight;
    let spread = draws
        .iter()
        .map(|draw| draw.costs.spread * draw.running)
        .sum::<Price>()
        / weight;
    let (mut covariance, mut variance) = (Price::ZERO, 0.0);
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
