//! `optimal`: the best mix of mean and CVaR over joint scenarios, by one method for every market.

use super::method::{Method, StrategySettings};
use crate::base::units::{Mw, Price};
use crate::market::Costs;
use crate::trading::bidding::{
    AuctionForecast, Bounds, MeanCvar, Penalty, Scenarios, best_quantity,
};
use crate::trading::policy::context::BidContext;
use crate::trading::policy::greek_charge::MonthForecast;
use crate::trading::product::Product;

pub const METHOD: Method = Method {
    uses_model: true,
    uses_spreads: true,
    trades_intraday: true,
    explain: Some(explain),
    ..Method::new(quantities)
};

fn quantities(context: &BidContext, settings: &StrategySettings) -> Vec<Mw> {
    let greek = context.rules().greek;
    solve(
        &context.auction(),
        context.scenarios(),
        || context.scenarios_for_the_tail(),
        greek.map(|greek| MonthForecast::new(greek, context)),
        settings,
    )
}

/// The best quantity for each product where there is no monthly charge. `for_the_tail` gives the
/// scenarios on which risk is weighed.
pub fn optimal_quantities<'a>(
    auction: &AuctionForecast,
    scenarios: &'a Scenarios,
    for_the_tail: impl FnOnce() -> &'a Scenarios,
    settings: &StrategySettings,
) -> Vec<Mw> {
    solve(auction, scenarios, for_the_tail, None, settings)
}

fn solve<'a>(
    auction: &AuctionForecast,
    scenarios: &'a Scenarios,
    for_the_tail: impl FnOnce() -> &'a Scenarios,
    month: Option<MonthForecast>,
    settings: &StrategySettings,
) -> Vec<Mw> {
    let bounds: Vec<Bounds> = auction
        .products
        .iter()
        .map(|product| bounds(auction, product, settings.band))
        .collect();
    let newsvendor = Newsvendor {
        scenarios,
        bounds: &bounds,
        medians: medians(auction),
    };

    let charge = month.as_ref().map_or(Penalty::default(), |month| {
        month.penalty(scenarios, &newsvendor.medians, |charge| {
            newsvendor.bids(charge)
        })
    });
    let is_risk_neutral = settings.risk.weight == 0.0;
    let problem = MeanCvar {
        scenarios: if is_risk_neutral {
            scenarios
        } else {
            for_the_tail()
        },
        penalty: newsvendor.with_impact(charge),
        bounds: &bounds,
        risk: settings.risk,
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

/// The risk-neutral problem, which can be solved for each product by itself.
struct Newsvendor<'a> {
    scenarios: &'a Scenarios,
    bounds: &'a [Bounds],
    /// What is bid where no side costs more than the other.
    medians: Vec<Mw>,
}

impl Newsvendor<'_> {
    fn with_impact(&self, charge: Penalty) -> Penalty {
        Penalty {
            square: charge.square + self.scenarios.impact.square,
            ..charge
        }
    }

    /// The best bids if deviations also pay this share of a monthly charge.
    fn bids(&self, charge: Penalty) -> Vec<Mw> {
        let penalty = self.with_impact(charge);
        let products = self
            .scenarios
            .losses
            .iter()
            .zip(self.bounds)
            .zip(&self.medians);
        products
            .map(|((losses, &bounds), &median)| best_quantity(losses, penalty, bounds, median))
            .collect()
    }
}

fn medians(auction: &AuctionForecast) -> Vec<Mw> {
    auction
        .products
        .iter()
        .map(|product| auction.quantile(product, 0.5))
        .collect()
}

/// The range in which a product's bid must lie.
///
/// Under a plain single price a bet on the spread would run to zero or to capacity, so bids stay in
/// a band of quantiles. On the side that the spread favours, the band's edge moves from the
/// premiums' fractile toward its full width in proportion to the spread's skill.
fn bounds(auction: &AuctionForecast, product: &Product, band: f64) -> Bounds {
    if auction.must_bid_median() {
        let median = auction.quantile(product, 0.5);
        return Bounds {
            low: median,
            high: median,
        };
    }
    if auction.expected.is_dual || auction.rules.impact > 0.0 {
        return Bounds::up_to(product.capacity());
    }
    let costs = auction.costs(product);
    let skill = auction.usable_skill();
    let fractile = if costs.premiums() > Price::ZERO {
        costs.surplus_premium.0 / costs.premiums().0
    } else {
        0.5
    };
    let centre = fractile.clamp(band, 1.0 - band);
    let edge = |level: f64, is_favoured: bool| {
        let level = if is_favoured && skill > 0.0 {
            centre + skill * (level - centre)
        } else {
            level
        };
        auction.quantile(product, level)
    };
    Bounds {
        low: edge(band, costs.spread < Price::ZERO),
        high: edge(1.0 - band, costs.spread > Price::ZERO),
    }
}

fn explain(context: &BidContext, settings: &StrategySettings, bids: &[Mw]) -> String {
    let auction = context.auction();
    let medians = medians(&auction);
    let median_sum = medians.iter().copied().sum::<Mw>().0.max(1e-9);
    let excess: Mw = bids
        .iter()
        .zip(&medians)
        .map(|(&bid, &median)| bid - median)
        .sum();
    let percent = 100.0 * (excess.0 / median_sum);
    let position = match percent {
        -0.05..0.05 => "at".into(),
        _ => format!(
            "{:.1}% {}",
            percent.abs(),
            if percent > 0.0 { "above" } else { "below" }
        ),
    };

    let mut mean_costs = Costs::default();
    for (product, median) in auction.products.iter().zip(&medians) {
        mean_costs = mean_costs + auction.costs(product) * (median.0 / median_sum);
    }
    let mut why = cause(&auction, mean_costs);
    if auction.rules.greek.is_some() && !auction.must_bid_median() {
        why += ", and the expected monthly charge is counted";
    }
    if settings.risk.weight > 0.0 && !auction.must_bid_median() {
        why += &format!(", and the worst days weigh {}", settings.risk.weight);
    }
    format!("The bids lie {position} the median forecast: {why}.")
}

/// What the day's mean costs of an imbalance do to the bids, as a clause.
fn cause(auction: &AuctionForecast, costs: Costs) -> String {
    let currency = &auction.rules.currency;
    let skill = auction.usable_skill();
    let spread = currency.price(costs.spread.0);
    if auction.rules.market.is_none() {
        "without imbalance prices there is no side to favour".into()
    } else if auction.must_bid_median() {
        "deliberate imbalance is forbidden in this market".into()
    } else if auction.expected.is_dual {
        let counted = Costs {
            spread: costs.spread * skill,
            ..costs
        };
        let surplus = currency.price(counted.of_surplus().0);
        let shortfall = counted.of_shortfall().0;
        format!("a surplus is expected to cost {surplus} and a shortfall {shortfall:.2}")
    } else if auction.rules.impact > 0.0 {
        format!("a surplus is expected to cost {spread}, which is weighed against the price impact")
    } else if skill > 0.0 {
        format!(
            "a surplus is expected to cost {spread}, and the record of such forecasts lets the bids lean \
             {:.0}% of the way",
            100.0 * skill
        )
    } else if costs.premiums() > Price::ZERO {
        "the side that an imbalance will pay on cannot be foreseen, so only the charges on both sides count".into()
    } else {
        "no forecast has shown whether the imbalance price will lie above or below the day-ahead price".into()
    }
}
