//! `optimal`: the best mix of mean and CVaR over joint scenarios, by one method for every market.

use crate::base::units::{Mw, Price};
use crate::market::Costs;
use crate::trading::bidding::auction::{Auction, Product};
use crate::trading::bidding::brief::{Brief, Method};
use crate::trading::bidding::charge::Month;
use crate::trading::bidding::loss::{Bounds, Penalty, best_quantity};
use crate::trading::bidding::risk::MeanCvar;
use crate::trading::bidding::scenarios::Scenarios;

pub const METHOD: Method = Method {
    uses_model: true,
    uses_spreads: true,
    explain: Some(explain),
    ..Method::new(bid)
};

fn bid(brief: &Brief) -> Vec<Mw> {
    let (auction, scenarios, preference) = (&brief.auction, brief.scenarios(), brief.preference);
    let bounds: Vec<Bounds> = auction
        .products
        .iter()
        .map(|product| bounds(auction, product, preference.band))
        .collect();
    let newsvendor = Newsvendor {
        scenarios,
        bounds: &bounds,
        medians: medians(auction),
    };

    let month = auction.rules.greek.map(|greek| Month::new(greek, brief));
    let charge = month.as_ref().map_or(Penalty::default(), |month| {
        month.penalty(scenarios, &newsvendor.medians, |charge| {
            newsvendor.bids(charge)
        })
    });
    let is_risk_neutral = preference.risk_weight == 0.0;
    let problem = MeanCvar {
        scenarios: if is_risk_neutral {
            scenarios
        } else {
            brief.scenarios_for_the_tail()
        },
        penalty: newsvendor.with_impact(charge),
        bounds: &bounds,
        risk_weight: preference.risk_weight,
        basis: preference.basis,
    };
    let neutral = newsvendor.bids(charge);
    let bids = if is_risk_neutral {
        neutral
    } else {
        problem.solve(&neutral)
    };
    match month {
        Some(month) => month.weigh_net_charge(&problem, bids),
        None => bids,
    }
}

/// The risk-neutral problem, which falls apart into one for each product.
struct Newsvendor<'a> {
    scenarios: &'a Scenarios,
    bounds: &'a [Bounds],
    medians: Vec<Mw>,
}

impl Newsvendor<'_> {
    fn with_impact(&self, charge: Penalty) -> Penalty {
        Penalty {
            square: charge.square + self.scenarios.impact.square,
            ..charge
        }
    }

    fn bids(&self, charge: Penalty) -> Vec<Mw> {
        let each = self
            .scenarios
            .losses
            .iter()
            .zip(self.bounds)
            .zip(&self.medians);
        each.map(|((losses, &bounds), &median)| {
            best_quantity(losses, self.with_impact(charge), bounds, median)
        })
        .collect()
    }
}

fn medians(auction: &Auction) -> Vec<Mw> {
    auction
        .products
        .iter()
        .map(|product| auction.quantile(product, 0.5))
        .collect()
}

/// Unless premiums or price impact restrain it, a bet on the spread would run to a bound, so a band
/// holds it. On the side that the spread favours, the band opens beyond what the premiums ask for only
/// as far as the spread's skill.
fn bounds(auction: &Auction, product: &Product, band: f64) -> Bounds {
    if auction.must_bid_median() {
        let median = auction.quantile(product, 0.5);
        return Bounds {
            low: median,
            high: median,
        };
    }
    if auction.expected.is_dual || auction.rules.impact > 0.0 {
        return Bounds::up_to(product.capacity);
    }
    let (costs, skill) = (auction.costs(product), auction.usable_skill());
    let by_premiums = if costs.premiums() > Price::ZERO {
        costs.surplus_premium.0 / costs.premiums().0
    } else {
        0.5
    };
    let centre = by_premiums.clamp(band, 1.0 - band);
    let [low, high] = [
        (band, costs.spread < Price::ZERO),
        (1.0 - band, costs.spread > Price::ZERO),
    ]
    .map(|(edge, is_favoured)| {
        if is_favoured && skill > 0.0 {
            centre + skill * (edge - centre)
        } else {
            edge
        }
    });
    Bounds {
        low: auction.quantile(product, low),
        high: auction.quantile(product, high),
    }
}

fn explain(brief: &Brief, bids: &[Mw]) -> String {
    let (auction, medians) = (&brief.auction, medians(&brief.auction));
    let median = medians.iter().copied().sum::<Mw>().0.max(1e-9);
    let lean = 100.0
        * (bids
            .iter()
            .zip(&medians)
            .map(|(&bid, &median)| bid - median)
            .sum::<Mw>()
            .0
            / median);
    let place = match lean {
        -0.05..0.05 => "at".into(),
        _ => format!(
            "{:.1}% {}",
            lean.abs(),
            if lean > 0.0 { "above" } else { "below" }
        ),
    };

    let weighted = auction
        .products
        .iter()
        .zip(&medians)
        .map(|(product, own)| auction.costs(product) * (own.0 / median));
    let mut why = cause(
        auction,
        weighted.fold(Costs::default(), |sum, costs| sum + costs),
    );
    if auction.rules.greek.is_some() && !auction.must_bid_median() {
        why += ", and the expected monthly charge is counted";
    }
    if brief.preference.risk_weight > 0.0 && !auction.must_bid_median() {
        why += &format!(
            ", and the worst days weigh {}",
            brief.preference.risk_weight
        );
    }
    format!("The bids lie {place} the median forecast: {why}.")
}

fn cause(auction: &Auction, costs: Costs) -> String {
    let (money, spread, skill) = (
        &auction.rules.currency,
        costs.spread.0,
        auction.usable_skill(),
    );
    if auction.rules.market.is_none() {
        "without imbalance prices there is no side to favour".into()
    } else if auction.must_bid_median() {
        "deliberate imbalance is forbidden in this market".into()
    } else if auction.expected.is_dual {
        let counted = Costs {
            spread: costs.spread * skill,
            ..costs
        };
        let (surplus, shortfall) = (counted.of_surplus().0, counted.of_shortfall().0);
        format!(
            "a surplus is expected to cost {} and a shortfall {shortfall:.2}",
            money.price(surplus)
        )
    } else if auction.rules.impact > 0.0 {
        format!(
            "a surplus is expected to cost {}, which is weighed against the price impact",
            money.price(spread)
        )
    } else if skill > 0.0 {
        format!(
            "a surplus is expected to cost {}, and the record of such forecasts lets the bids lean {:.0}% of the way",
            money.price(spread),
            100.0 * skill
        )
    } else if costs.premiums() > Price::ZERO {
        "the side that an imbalance will pay on cannot be foreseen, so only the charges on both sides count".into()
    } else {
        "no forecast has shown whether the imbalance price will lie above or below the day-ahead price".into()
    }
}
