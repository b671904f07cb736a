//! The plants' order for one product of an intraday auction.
//!
//! At each price, the order is what the plants would then hold less what they hold now. Two things
//! make that depend on the price. A site that can stop buys its sale back below its break-even price,
//! and a stopped one sells above it. And a change in the forecast is traded only within a margin of
//! the day-ahead price, since these auctions are thin.

use super::context::IntradayContext;
use crate::base::units::{Mw, NEGLIGIBLE_MW, Price};
use crate::market::{Asset, PriceStep, round_down_to_lots, total_power};
use crate::trading::intraday_result::StopLimit;
use crate::trading::portfolio::Tranche;
use crate::trading::product::Product;
use crate::trading::supply::{OrderShape, Supply};

/// The stop limit of a site that runs whatever the price.
const ALWAYS_RUNS: Price = Price(f64::MIN);
/// The stop limit of a site that stays stopped whatever the price.
const STAYS_STOPPED: Price = Price(f64::MAX);

/// The steps of the order, and the stops that go with them.
pub struct PlantOrder {
    pub steps: Vec<PriceStep>,
    pub stop_limits: Vec<StopLimit>,
}

impl PlantOrder {
    /// `quantity` is what the plants would now sell if nothing stopped.
    pub fn new(
        context: &IntradayContext,
        product: &Product,
        tranches: &[Tranche],
        quantity: Mw,
    ) -> Self {
        let plants = Plants::new(context, product, tranches, quantity);
        let mut limits = plants.limits_at_break_even();
        let mut curve = plants.curve(&limits);
        // A site must not stop unless its whole sale is bought back, nor start unless its output is sold.
        let largest = context.terms.largest_trade;
        let is_too_large = curve.iter().any(|point| point.change.abs() > largest);
        if is_too_large || feeds_a_battery(context, product) {
            limits = plants.unchanged_limits();
            curve = plants.curve(&limits);
        }

        let mut stop_limits = Vec::new();
        for (tranche, &price) in tranches.iter().zip(&limits) {
            let sites = tranche.sites.iter().filter(|_| price != ALWAYS_RUNS);
            stop_limits.extend(sites.map(|&site| StopLimit {
                site,
                delivery: product.seconds.clone(),
                price,
            }));
        }
        Self {
            steps: plants.steps(&curve),
            stop_limits,
        }
    }
}

/// Whether a battery that cannot draw from the grid is to charge from the plants. Its day-ahead trade
/// holds only as long as they run or stop as that auction decided.
fn feeds_a_battery(context: &IntradayContext, product: &Product) -> bool {
    let batteries = context.bid.portfolio.batteries.iter();
    batteries.zip(context.batteries).any(|(installed, now)| {
        let mut targets = now.remaining.range(product.periods.clone());
        !installed.battery.grid_charging
            && targets.any(|(_, target)| target.purchase().0 > NEGLIGIBLE_MW)
    })
}

/// The change in the position from a price on, up to the next point's price.
struct CurvePoint {
    /// Missing for the lowest prices.
    from: Option<Price>,
    change: Mw,
}

/// The plants in one product.
struct Plants<'a> {
    context: &'a IntradayContext<'a>,
    /// Its grid limit leaves room for what the batteries have sold.
    supply: Supply,
    quantity: Mw,
    position: Mw,
    day_ahead_price: Price,
    /// For each tranche, whether the earlier auctions have stopped it.
    is_stopped: Vec<bool>,
    lot: f64,
}

impl<'a> Plants<'a> {
    fn new(
        context: &'a IntradayContext<'a>,
        product: &Product,
        tranches: &[Tranche],
        mut quantity: Mw,
    ) -> Self {
        let portfolio = context.bid.portfolio;
        let mut supply = product.supply.clone();
        let mut crowded_out = Mw::ZERO;
        for (id, installed) in portfolio.batteries() {
            let sale = context.position(Asset::Battery(id), product).max(Mw::ZERO);
            supply.grid_limit = (supply.grid_limit - sale).max(Mw::ZERO);
            if let Some(site) = portfolio.dedicated_site(installed.connection) {
                let feed_in = quantity * product.site_shares[site.0] + sale;
                let excess = feed_in - portfolio.connection(installed.connection).limit;
                crowded_out += excess.max(Mw::ZERO).min(sale);
            }
        }
        quantity = quantity - crowded_out;

        let running = context.bid.ledger.running(portfolio, product.periods.start);
        // A period can hold several products, of which only some are stopped. The majority counts.
        let is_stopped =
            |tranche: &Tranche| running[tranche.sites[0].0] < 1.0 - tranche.terms.curtailable / 2.0;
        Self {
            context,
            supply,
            quantity,
            position: context.plants_position(product),
            day_ahead_price: context.day_ahead_price(product),
            is_stopped: tranches.iter().map(is_stopped).collect(),
            lot: context.bid.rules().auction.lot(),
        }
    }

    /// For each tranche, the stop limit that leaves it as it is.
    fn unchanged_limits(&self) -> Vec<Price> {
        let limit = |&is_stopped| {
            if is_stopped {
                STAYS_STOPPED
            } else {
                ALWAYS_RUNS
            }
        };
        self.is_stopped.iter().map(limit).collect()
    }

    /// For each tranche, the price below which it had better be stopped. Changing its state costs the
    /// fee. Its subsidy is known by now, since that depends on the day-ahead price alone.
    fn limits_at_break_even(&self) -> Vec<Price> {
        let fee = self.context.terms.fee;
        let mut limits = self.unchanged_limits();
        for (index, tranche) in self.supply.tranches.iter().enumerate() {
            if tranche.terms.curtailable > 0.0 {
                let break_even = -tranche.terms.production_value(self.day_ahead_price);
                let shift = if self.is_stopped[index] { fee } else { -fee };
                limits[index] = self.limit_price(break_even + shift);
            }
        }
        limits
    }

    fn limit_price(&self, price: Price) -> Price {
        // Adding zero turns a negative zero, which would print with its sign, into a plain one.
        self.context.bid.rules().auction.limit_price(price) + Price::ZERO
    }

    /// What the plants would hold after an auction that clears at a price, by these stop limits.
    fn wanted_position(&self, limits: &[Price], clearing: Price) -> Mw {
        let mut supply = self.supply.clone();
        for (tranche, &limit) in supply.tranches.iter_mut().zip(limits) {
            tranche.terms.limit_price = limit;
        }
        let shape = OrderShape {
            lot: self.lot,
            has_firm_step: true,
            limit_prices: vec![clearing],
        };
        total_power(&supply.steps(self.quantity, &shape))
    }

    /// The change in the position at every price, in ascending order of both.
    fn curve(&self, limits: &[Price]) -> Vec<CurvePoint> {
        let terms = self.context.terms;
        let by_forecast =
            self.wanted_position(&self.unchanged_limits(), Price::ZERO) - self.position;
        let is_sale = by_forecast > Mw::ZERO;
        let margin = terms.margin - terms.fee;
        let furthest =
            self.limit_price(self.day_ahead_price + if is_sale { -margin } else { margin });

        let mut prices = limits.to_vec();
        prices.retain(|&price| price != ALWAYS_RUNS && price != STAYS_STOPPED);
        prices.push(furthest);
        prices.sort_by(|a, b| a.0.total_cmp(&b.0));
        prices.dedup();

        let point = |from: Option<Price>| {
            let price = from.unwrap_or(ALWAYS_RUNS);
            let change = self.wanted_position(limits, price) - self.position;
            let without_forecast = change - by_forecast;
            let change = match (is_sale, price < furthest) {
                (true, true) => change.min(without_forecast.max(Mw::ZERO)),
                (false, false) => change.max(without_forecast.min(Mw::ZERO)),
                _ => change,
            };
            CurvePoint { from, change }
        };
        let starts = [None].into_iter().chain(prices.into_iter().map(Some));
        starts.map(point).collect()
    }

    /// The curve as an order's steps. The first is at any price, and is negative for a purchase.
    fn steps(&self, curve: &[CurvePoint]) -> Vec<PriceStep> {
        let mut steps = Vec::new();
        let mut sold = Mw::ZERO;
        for point in curve {
            let added = self.tradable(point.change) - sold;
            if point.from.is_none() || added.0 > NEGLIGIBLE_MW {
                steps.push(PriceStep {
                    limit: point.from,
                    power: added,
                });
                sold += added;
            }
        }
        steps
    }

    /// As much of a change as can be traded in whole lots, between the least trade and the largest.
    fn tradable(&self, change: Mw) -> Mw {
        let terms = self.context.terms;
        let size = round_down_to_lots(change.abs().min(terms.largest_trade), self.lot);
        if (terms.least_trade - size).0 > NEGLIGIBLE_MW {
            Mw::ZERO
        } else if change > Mw::ZERO {
            size
        } else {
            -size
        }
    }
}
