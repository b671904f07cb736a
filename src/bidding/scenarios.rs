//! Joint scenarios of a day's output and prices.

use super::auction::Auction;
use super::loss::{Costs, Term};
use super::past::{CLASSES, PastPrices};
use crate::choices::{Market, RiskBasis};
use crate::numeric::{lower_tail_mean, mean, order, sorted};
use crate::production::Members;
use crate::scoring::ranking;
use crate::units::Price;

/// The share of worst outcomes that VaR and CVaR look at.
pub const TAIL: f64 = 0.05;
/// Prices are recentred in groups finer than the classes, so that one drawn spike cannot move a bid.
const GROUPS: usize = 4 * CLASSES;

/// Equally likely scenarios.
#[derive(Debug, Clone)]
pub struct Scenarios {
    pub count: usize,
    /// For each product, period after period, one term for each scenario.
    pub terms: Vec<Vec<Term>>,
    /// Each scenario's profit from selling its output day-ahead.
    pub revenue: Vec<f64>,
}

impl Scenarios {
    /// Paths are taken evenly by their day's energy, and each meets the past day of prices whose
    /// error had the same rank. Prices are then moved so that, within each class of error, their
    /// mean is what the history and the expected spreads say.
    pub fn new(auction: &Auction, past: &PastPrices, count: usize) -> Self {
        let members = |product: usize| auction.members(&auction.products[product]);
        let mut energies = vec![0.0; auction.ensemble[0].paths.len()];
        for period in auction.ensemble {
            energies.iter_mut().zip(&period.paths).for_each(|(energy, &member)| *energy += f64::from(member));
        }
        let by_energy = order(&energies);
        let evenly = |scenario: usize, among: usize| (2 * scenario + 1) * among / (2 * count);
        let chosen: Vec<usize> = (0..count).map(|scenario| by_energy[evenly(scenario, by_energy.len())]).collect();
        let past_days: Vec<_> = (0..count).map(|scenario| past.days.get(evenly(scenario, past.days.len()))).collect();
        // The ensemble's own quantiles stand for the chosen paths, so that taking fewer adds no noise.
        let levels: Vec<usize> = (0..count).map(|rank| evenly(rank, energies.len())).collect();
        let offset = |period: &Members| (period.period - auction.view.periods().start) as usize;

        let mut revenue = vec![0.0; count];
        let mut terms = Vec::with_capacity(auction.products.len());
        for product in 0..auction.products.len() {
            let offsets: Vec<usize> = members(product).iter().map(offset).collect();
            let clearing = |scenario: usize| {
                let price = |at: usize| {
                    past.day_ahead[at]
                        + past_days[scenario].map_or(0.0, |day| day.surprise[at.min(day.surprise.len() - 1)])
                };
                Some(mean(offsets.iter().map(|&at| price(at)))).filter(|price| price.is_finite())
            };
            let clearing: Vec<Option<f64>> = (0..count).map(clearing).collect();
            let mut of_product = vec![Term::default(); count * members(product).len()];
            for (period, terms) in members(product).iter().zip(of_product.chunks_exact_mut(count)) {
                let ranked = &ranking(&chosen.iter().map(|&path| period.paths[path]).collect::<Vec<_>>());
                let at = offset(period);
                let drawn = |scenario: u32| {
                    past_days[scenario as usize].map_or(Costs::default(), |day| day.costs[at.min(day.costs.len() - 1)])
                };
                let mut costs: Vec<Costs> = ranked.iter().map(|&scenario| drawn(scenario)).collect();
                let running = |scenario: u32| {
                    clearing[scenario as usize].map_or(1.0, |price| auction.rules.running(Price(price)))
                };
                let shares: Vec<f64> = ranked.iter().map(|&scenario| running(scenario)).collect();
                recentre(&mut costs, &shares, expected_costs(auction, period), past);
                for (rank, (&scenario, costs)) in ranked.iter().zip(costs).enumerate() {
                    let scenario = scenario as usize;
                    let output = f64::from(period.sorted[levels[rank]]);
                    let running = shares[rank];
                    let margin = clearing[scenario].map_or(0.0, |price| price - auction.rules.marginal_value.0);
                    terms[scenario] = Term::new(output, costs, running, auction.rules);
                    revenue[scenario] += output * running * auction.rules.step.0 * margin;
                }
            }
            terms.push(of_product);
        }
        Self { count, terms, revenue }
    }

    /// Each scenario's imbalance cost.
    pub fn losses(&self, bids: &[f64]) -> Vec<f64> {
        let mut losses = vec![0.0; self.count];
        for (terms, &bid) in self.terms.iter().zip(bids) {
            for period in terms.chunks_exact(self.count) {
                losses.iter_mut().zip(period).for_each(|(loss, term)| *loss += term.at(bid).0);
            }
        }
        losses
    }
}

fn expected_costs(auction: &Auction, period: &Members) -> Costs {
    let (expected, hour) = (auction.expected, auction.view.calendar().hour(period.period));
    match auction.rules.market {
        Some(Market::Dual) => {
            Costs { spread: 0.0, surplus: expected.surplus[hour], shortfall: expected.shortfall[hour] }
        }
        // Without price impact nothing else restrains a bet, so the spread counts only as far as its skill.
        _ => Costs {
            spread: expected.surplus[hour] * if auction.rules.impact > 0.0 { 1.0 } else { expected.skill },
            ..Costs::default()
        },
    }
}

/// `costs` and the shares of the portfolio that run are in the order of their scenarios' output.
fn recentre(costs: &mut [Costs], running: &[f64], expected: Costs, past: &PastPrices) {
    let count = costs.len();
    let edge = |group: usize| group * count / GROUPS;
    let effect = |group: usize| past.by_class[group * CLASSES / GROUPS];
    for group in 0..GROUPS {
        let (costs, effect) = (&mut costs[edge(group)..edge(group + 1)], effect(group));
        let drawn = |part: fn(&Costs) -> f64| mean(costs.iter().map(part));
        let (spread, surplus, shortfall) =
            (drawn(|costs| costs.spread), drawn(|costs| costs.surplus), drawn(|costs| costs.shortfall));
        let scaled = |value: f64, drawn: f64, wanted: f64| if drawn > 0.0 { value * wanted / drawn } else { wanted };
        for costs in costs {
            costs.spread += effect.spread - spread;
            costs.surplus = scaled(costs.surplus, surplus, expected.surplus * effect.surplus);
            costs.shortfall = scaled(costs.shortfall, shortfall, expected.shortfall * effect.shortfall);
        }
    }
    // The spread must be the expected one over what runs, or chance would pick a side to bet on.
    let drawn = costs.iter().zip(running).map(|(costs, share)| costs.spread * share).sum::<f64>()
        / running.iter().sum::<f64>().max(1e-9);
    costs.iter_mut().for_each(|costs| costs.spread += expected.spread - drawn);
}

/// What a day's bids are expected to bring, over the scenarios.
#[derive(Debug, Clone)]
pub struct Appraisal {
    pub expected_revenue: f64,
    pub expected_imbalance_cost: f64,
    /// The mean of the worst results, on the chosen basis of risk.
    pub cvar: f64,
    pub results: Vec<f64>,
}

impl Scenarios {
    pub fn offsets(&self, basis: RiskBasis) -> Vec<f64> {
        self.revenue.iter().map(|revenue| if basis == RiskBasis::Total { -revenue } else { 0.0 }).collect()
    }

    pub fn appraise(&self, bids: &[f64], basis: RiskBasis) -> Appraisal {
        let losses = self.losses(bids);
        let results = sorted(losses.iter().zip(self.offsets(basis)).map(|(loss, offset)| -loss - offset));
        let expected_imbalance_cost = mean(losses);
        let expected_revenue = mean(self.revenue.iter().copied()) - expected_imbalance_cost;
        Appraisal { expected_revenue, expected_imbalance_cost, cvar: lower_tail_mean(&results, TAIL), results }
    }
}
