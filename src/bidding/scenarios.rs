//! Joint scenarios of a day's output and prices.
//!
//! Each path meets the past day of prices on which the portfolio's error had the same rank, as in the
//! Schaake shuffle (Clark, Gangopadhyay, Hay, Rajagopalan and Wilby 2004). That day gives the day-ahead
//! price's residuals and the imbalance's costs. The costs are then moved, so that their means and
//! their dependence on the error are those of the whole history rather than of the draw.

use super::auction::{Auction, Product};
use super::loss::{Loss, Penalty};
use super::past::{CLASSES, PastDay, PastPrices, PremiumFactors};
use crate::choices::RiskBasis;
use crate::market::Costs;
use crate::numeric::{lower_tail_mean, mean, order, quantile, sorted};
use crate::production::Members;
use crate::scoring::ranking;
use crate::units::{Money, Mw, Price};

/// The share of worst outcomes that VaR and CVaR look at.
pub const TAIL: f64 = 0.05;
/// Premiums are rescaled in groups finer than the classes, so that one drawn spike cannot move a bid.
const GROUPS: usize = 4 * CLASSES;

/// Equally likely scenarios.
#[derive(Debug, Clone)]
pub struct Scenarios {
    /// For each product, period after period, one loss for each scenario.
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
        let [p10, p90] = [last / 10, last - last / 10]
            .map(|rank| *values.select_nth_unstable_by(rank, |a, b| a.0.total_cmp(&b.0)).1);
        let chance_negative = mean(prices.iter().map(|price| f64::from(price.0 < 0.0)));
        Self { mean: Price::mean(values), p10, p90, chance_negative }
    }
}

/// One scenario's sources.
struct Pairing<'a> {
    path: usize,
    /// Missing if there are no past prices.
    day: Option<&'a PastDay>,
}

/// One scenario in one period.
struct Draw {
    scenario: usize,
    output: Mw,
    costs: Costs,
    /// The share of the portfolio that does not stop.
    running: f64,
}

/// The middle of the `index`th of `count` equal parts of a list of some length.
fn evenly(index: usize, count: usize, length: usize) -> usize {
    (2 * index + 1) * length / (2 * count)
}

impl Scenarios {
    pub fn new(auction: &Auction, past: &PastPrices, count: usize) -> Self {
        let pairings = pair(auction.ensemble, past, count);
        let mut scenarios = Self {
            losses: Vec::new(),
            spiked_losses: Vec::new(),
            revenue: vec![Money::ZERO; count],
            clearing: Vec::new(),
            impact: Penalty::of_impact(auction.rules),
        };
        let levels = premium_levels(auction, past);
        for product in auction.products {
            scenarios.add(auction, past, &pairings, product, levels);
        }
        scenarios
    }

    fn add(
        &mut self,
        auction: &Auction,
        past: &PastPrices,
        pairings: &[Pairing],
        product: &Product,
        levels: Option<PremiumFactors>,
    ) {
        let (rules, count, day_start) = (auction.rules, pairings.len(), auction.view.periods().start);
        let offsets = (product.periods.start - day_start) as usize..(product.periods.end - day_start) as usize;
        let clearing: Vec<Price> = (pairings.iter())
            .map(|pairing| Price::mean(offsets.clone().map(|at| past.day_ahead[at] + pairing.residual(at))))
            .collect();
        // With no price to go by, a comparison with it fails, and everything runs.
        let running: Vec<f64> = clearing.iter().map(|&price| rules.running(&product.shares, price)).collect();
        let margins: Vec<Price> = clearing
            .iter()
            .map(|&price| if price.0.is_nan() { Price::ZERO } else { rules.margin(&product.shares, price) })
            .collect();

        let mut losses = vec![Loss::default(); count * offsets.len()];
        for ((members, at), losses) in
            auction.members(product).iter().zip(offsets.clone()).zip(losses.chunks_exact_mut(count))
        {
            let mut draws = draw(members, pairings, at, &running);
            draws.iter_mut().for_each(|draw| draw.output = draw.output.min(rules.grid_limit()));
            let expected = auction.expected.costs[auction.view.calendar().hour(members.period)];
            rescale_premiums(&mut draws, expected, past);
            recentre_spread(
                &mut draws,
                expected.spread * auction.trust(),
                past.spread_slope / members.capacity.0.max(1e-9),
            );
            for Draw { scenario, output, costs, running } in draws {
                losses[scenario] = Loss::new(output, costs, running, rules.step);
                self.revenue[scenario] += output.over(rules.step) * margins[scenario];
            }
        }
        if let Some(levels) = levels {
            let drawn = offsets.flat_map(|at| pairings.iter().map(move |pairing| pairing.costs(at)));
            self.spiked_losses
                .push(losses.iter().zip(drawn).map(|(&loss, drawn)| spiked(loss, drawn, levels)).collect());
        }
        self.losses.push(losses);
        self.clearing.push(clearing);
    }

    pub fn count(&self) -> usize {
        self.revenue.len()
    }

    /// Each scenario's imbalance cost.
    pub fn imbalance_costs(&self, bids: &[Mw], penalty: Penalty) -> Vec<Money> {
        let mut sums = vec![Money::ZERO; self.count()];
        let losses = if self.spiked_losses.is_empty() { &self.losses } else { &self.spiked_losses };
        for (losses, &bid) in losses.iter().zip(bids) {
            for period in losses.chunks_exact(self.count()) {
                sums.iter_mut().zip(period).for_each(|(sum, loss)| *sum += loss.at(bid, penalty));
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
        outgoings.iter_mut().zip(beside).for_each(|(outgoing, &profit)| *outgoing += -profit);
        let nets = self.results(&outgoings, RiskBasis::Total);
        let results = if basis == RiskBasis::Total { nets.clone() } else { self.results(&costs, basis) };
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

impl Pairing<'_> {
    /// A past day may be shorter than today, and then its last period stands in.
    fn residual(&self, at: usize) -> Price {
        self.day.map_or(Price::ZERO, |day| day.residuals[at.min(day.residuals.len() - 1)])
    }

    fn costs(&self, at: usize) -> Costs {
        self.day.map_or(Costs::default(), |day| day.costs[at.min(day.costs.len() - 1)])
    }
}

/// Paths taken evenly by their day's energy, each with the past day of the same rank.
fn pair<'a>(ensemble: &[Members], past: &'a PastPrices, count: usize) -> Vec<Pairing<'a>> {
    let mut energies = vec![0.0; ensemble[0].paths.len()];
    for period in ensemble {
        energies.iter_mut().zip(&period.paths).for_each(|(energy, &member)| *energy += f64::from(member));
    }
    let by_energy = order(&energies);
    (0..count)
        .map(|scenario| Pairing {
            path: by_energy[evenly(scenario, count, by_energy.len())],
            day: past.days.get(evenly(scenario, count, past.days.len())),
        })
        .collect()
}

/// One period's draws, from the least output to the most. The ensemble's own quantiles stand for the
/// chosen paths, so that taking fewer adds no noise.
fn draw(members: &Members, pairings: &[Pairing], at: usize, running: &[f64]) -> Vec<Draw> {
    let chosen: Vec<f32> = pairings.iter().map(|pairing| members.paths[pairing.path]).collect();
    (ranking(&chosen).into_iter().enumerate())
        .map(|(rank, scenario)| {
            let (scenario, output) =
                (scenario as usize, members.sorted[evenly(rank, pairings.len(), members.sorted.len())]);
            Draw {
                scenario,
                output: Mw(output.into()),
                costs: pairings[scenario].costs(at),
                running: running[scenario],
            }
        })
        .collect()
}

/// The premiums expected for the day, over those of the past days. Missing if those had none.
fn premium_levels(auction: &Auction, past: &PastPrices) -> Option<PremiumFactors> {
    let expected = Costs::mean(auction.expected.costs);
    let before = Costs::mean(past.days.iter().flat_map(|day| day.costs.iter().copied()));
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
        let drawn = Costs::mean(draws.iter().map(|draw| draw.costs));
        for Draw { costs, .. } in draws {
            costs.surplus_premium =
                rescaled(costs.surplus_premium, drawn.surplus_premium, expected.surplus_premium * factors.surplus);
            costs.shortfall_premium = rescaled(
                costs.shortfall_premium,
                drawn.shortfall_premium,
                expected.shortfall_premium * factors.shortfall,
            );
        }
    }
}

fn rescaled(premium: Price, drawn_mean: Price, wanted_mean: Price) -> Price {
    if drawn_mean > Price::ZERO { wanted_mean * (premium.0 / drawn_mean.0) } else { wanted_mean }
}

/// Gives the spread its expected mean, and its slope per MW of output. Both hold over what runs, or
/// chance would pick a side to bet on.
fn recentre_spread(draws: &mut [Draw], expected: Price, slope: Price) {
    let weight = draws.iter().map(|draw| draw.running).sum::<f64>().max(1e-9);
    let output = draws.iter().map(|draw| draw.output * draw.running).sum::<Mw>() / weight;
    let spread = draws.iter().map(|draw| draw.costs.spread * draw.running).sum::<Price>() / weight;
    let (mut covariance, mut variance) = (Price::ZERO, 0.0);
    for draw in draws.iter() {
        covariance += (draw.costs.spread - spread) * (draw.running * (draw.output - output).0);
        variance += draw.running * (draw.output - output).0.powi(2);
    }

    let change_of_slope =
        if variance > 1e-12 * weight * output.0.powi(2) { slope - covariance / variance } else { Price::ZERO };
    for draw in draws {
        draw.costs.spread += expected - spread + change_of_slope * (draw.output - output).0;
    }
}
