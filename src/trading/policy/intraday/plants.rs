//! The plants' orders for one product of an intraday auction.
//!
//! At each price, an order is what the plants would then hold less what they hold now. Two things
//! make that depend on the price. A site that can stop buys its sale back below its break-even price,
//! and a stopped one sells above it. And a change in the forecast is traded only within a margin of
//! the day-ahead price, since these auctions are thin.

use std::ops::Range;

use super::context::{IntradayBids, IntradayContext};
use super::room::TradeRoom;
use crate::base::units::{Mw, NEGLIGIBLE_MW, Price};
use crate::market::{Asset, Auction, Order, PriceStep, round_down_to_lots, total_power};
use crate::trading::intraday_result::StopLimit;
use crate::trading::portfolio::Tranche;
use crate::trading::product::Product;
use crate::trading::supply::{OrderShape, Supply};

/// What the plants could send for one product. An hour of data has four of the auction's quarter
/// hours, and earlier auctions may have left each with another position, so each has its own order.
pub struct PlantOrders(Vec<Alternatives>);

/// The orders to choose from for one delivery period.
struct Alternatives {
    position: Mw,
    /// It leaves every site running or stopped, as it is.
    unchanged: PlantOrder,
    /// Missing if no site can stop or start, or if the trade for that cannot be made.
    with_stops: Option<PlantOrder>,
}

/// The steps of an order, and the stops that go with them.
struct PlantOrder {
    delivery: Range<i64>,
    steps: Vec<PriceStep>,
    stop_limits: Vec<StopLimit>,
}

impl PlantOrders {
    /// `quantity` is what the plants would now sell if nothing stopped.
    pub fn new(
        context: &IntradayContext,
        product: &Product,
        tranches: &[Tranche],
        quantity: Mw,
    ) -> Self {
        let must_stay = feeds_a_battery(context, product);
        let alternatives = |delivery| {
            let plants = Plants::new(context, product, delivery, tranches, quantity);
            let unchanged = plants.unchanged_rules();
            Alternatives {
                position: plants.position,
                unchanged: plants.order(&unchanged, &plants.curve(&unchanged)),
                with_stops: (!must_stay).then(|| plants.order_with_stops()).flatten(),
            }
        };
        Self(product.deliveries().map(alternatives).collect())
    }

    /// The least and the most that the plants can hold after the auction.
    pub fn possible_positions(&self) -> Range<Mw> {
        let mut least = Mw(f64::INFINITY);
        let mut most = Mw(f64::NEG_INFINITY);
        for one in &self.0 {
            for order in one.with_stops.iter().chain([&one.unchanged]) {
                least = least.min(one.position + order.steps[0].power);
                most = most.max(one.position + total_power(&order.steps).max(Mw::ZERO));
            }
        }
        least..most
    }

    /// What is left of a room if no site stops or starts.
    pub fn room_beside_forecast(&self, room: TradeRoom) -> TradeRoom {
        let rooms = self.0.iter().map(|one| room.beside(&one.unchanged.steps));
        rooms.fold(room, TradeRoom::intersect)
    }

    /// Adds the orders, with stops and starts where `room` allows, and takes them out of it.
    pub fn add_to(self, bids: &mut IntradayBids, auction: Auction, room: &mut TradeRoom) {
        let available = *room;
        for one in self.0 {
            let fits = |order: &PlantOrder| !available.beside(&order.steps).is_exceeded();
            let order = one.with_stops.filter(fits).unwrap_or(one.unchanged);
            *room = room.intersect(available.beside(&order.steps));
            bids.stop_limits.extend(order.stop_limits);
            bids.orders.push(Order {
                auction,
                asset: Asset::Plants,
                delivery: order.delivery,
                steps: order.steps,
            });
        }
    }
}

/// Whether a battery that cannot draw from the grid is to charge from the plants. Its day-ahead trade
/// holds only as long as they run or stop as that auction decided.
fn feeds_a_battery(context: &IntradayContext, product: &Product) -> bool {
    let batteries = context.bid.portfolio.batteries.iter();
    batteries
        .zip(context.batteries)
        .any(|(installed, commitment)| {
            let mut targets = commitment.remaining.range(product.periods.clone());
            !installed.battery.grid_charging
                && targets.any(|(_, target)| target.purchase().0 > NEGLIGIBLE_MW)
        })
}

/// How the clearing price decides whether a tranche runs.
#[derive(Clone, Copy, PartialEq)]
enum RunRule {
    Runs,
    Stopped,
    StopsBelow(Price),
}

impl RunRule {
    /// The price below which the tranche is stopped.
    fn limit(self) -> Price {
        match self {
            Self::Runs => Price(f64::MIN),
            Self::Stopped => Price(f64::MAX),
            Self::StopsBelow(limit) => limit,
        }
    }
}

/// The change in the position from a price on, up to the next point's price.
struct CurvePoint {
    /// Missing for the lowest prices.
    from: Option<Price>,
    change: Mw,
    stops_or_starts: bool,
}

/// The plants in one delivery period.
struct Plants<'a> {
    context: &'a IntradayContext<'a>,
    tranches: &'a [Tranche],
    delivery: Range<i64>,
    /// Its grid limit leaves room for what the batteries have sold.
    supply: Supply,
    quantity: Mw,
    is_changed_by_hand: bool,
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
        delivery: Range<i64>,
        tranches: &'a [Tranche],
        quantity: Mw,
    ) -> Self {
        let portfolio = context.bid.portfolio;
        let by_hand = context.change_by_hand(delivery.start);
        let quantity = (quantity + by_hand.unwrap_or_default()).max(Mw::ZERO);
        let mut supply = product.supply.clone();
        let mut crowded_out = Mw::ZERO;
        for (id, installed) in portfolio.batteries() {
            let sale = context
                .position(Asset::Battery(id), &delivery)
                .max(Mw::ZERO);
            supply.grid_limit = (supply.grid_limit - sale).max(Mw::ZERO);
            if let Some(site) = portfolio.dedicated_site(installed.connection) {
                let feed_in = quantity * product.site_shares[site.0] + sale;
                let excess = feed_in - portfolio.connection(installed.connection).limit;
                crowded_out += excess.max(Mw::ZERO).min(sale);
            }
        }

        let running = context.bid.ledger.running_from(portfolio, delivery.start);
        // A step that was filled in part stops a part of its sites. The larger part counts.
        let is_stopped =
            |tranche: &Tranche| running[tranche.sites[0].0] < 1.0 - tranche.terms.curtailable / 2.0;
        Self {
            context,
            tranches,
            supply,
            quantity: quantity - crowded_out,
            is_changed_by_hand: by_hand.is_some(),
            position: context.plants_position(&delivery),
            day_ahead_price: context.day_ahead_price(&delivery),
            is_stopped: tranches.iter().map(is_stopped).collect(),
            lot: context.bid.rules().auction.lot(),
            delivery,
        }
    }

    /// A site must not stop unless its whole sale is bought back, nor start unless its output is sold.
    fn order_with_stops(&self) -> Option<PlantOrder> {
        let rules = self.rules_at_break_even();
        if self.is_changed_by_hand || rules == self.unchanged_rules() {
            return None;
        }
        let curve = self.curve(&rules);
        let is_traded =
            |point: &CurvePoint| (point.change - self.tradable(point.change)).abs().0 < self.lot;
        let mut with_stops = curve.iter().filter(|point| point.stops_or_starts);
        with_stops
            .all(is_traded)
            .then(|| self.order(&rules, &curve))
    }

    fn order(&self, rules: &[RunRule], curve: &[CurvePoint]) -> PlantOrder {
        let mut stop_limits = Vec::new();
        for (tranche, &rule) in self.tranches.iter().zip(rules) {
            let sites = tranche.sites.iter().filter(|_| rule != RunRule::Runs);
            stop_limits.extend(sites.map(|&site| StopLimit {
                site,
                delivery: self.delivery.clone(),
                price: rule.limit(),
            }));
        }
        PlantOrder {
            delivery: self.delivery.clone(),
            steps: self.steps(curve),
            stop_limits,
        }
    }

    /// For each tranche, the rule that leaves it as it is.
    fn unchanged_rules(&self) -> Vec<RunRule> {
        let rule = |&is_stopped| {
            if is_stopped {
                RunRule::Stopped
            } else {
                RunRule::Runs
            }
        };
        self.is_stopped.iter().map(rule).collect()
    }

    /// Each tranche that can stop does so where that pays. Changing its state costs the fee. Its
    /// subsidy is known by now, since that depends on the day-ahead price alone.
    fn rules_at_break_even(&self) -> Vec<RunRule> {
        let fee = self.context.terms.fee;
        let mut rules = self.unchanged_rules();
        for (index, tranche) in self.supply.tranches.iter().enumerate() {
            if tranche.terms.curtailable > 0.0 {
                let break_even = -tranche.terms.production_value(self.day_ahead_price);
                let shift = if self.is_stopped[index] { fee } else { -fee };
                rules[index] = RunRule::StopsBelow(self.context.limit_price(break_even + shift));
            }
        }
        rules
    }

    /// What the plants would hold by these rules, from a clearing price on or at the lowest prices.
    fn wanted_position(&self, rules: &[RunRule], from: Option<Price>) -> Mw {
        let mut supply = self.supply.clone();
        for (tranche, rule) in supply.tranches.iter_mut().zip(rules) {
            tranche.terms.limit_price = rule.limit();
        }
        let shape = OrderShape {
            lot: self.lot,
            has_firm_step: true,
            limit_prices: vec![from.unwrap_or(RunRule::Runs.limit())],
        };
        total_power(&supply.steps(self.quantity, &shape))
    }

    /// The change in the position at every price, in ascending order of both.
    fn curve(&self, rules: &[RunRule]) -> Vec<CurvePoint> {
        let unchanged = self.wanted_position(&self.unchanged_rules(), None);
        let forecast_change = unchanged - self.position;
        let is_sale = forecast_change > Mw::ZERO;
        let margin = self.context.terms.margin - self.context.terms.fee;
        let margin_limit = self
            .context
            .limit_price(self.day_ahead_price + if is_sale { -margin } else { margin });

        let mut prices = vec![margin_limit];
        for rule in rules {
            if let RunRule::StopsBelow(limit) = *rule {
                prices.push(limit);
            }
        }
        prices.sort_by(|a, b| a.0.total_cmp(&b.0));
        prices.dedup();

        let point = |from: Option<Price>| {
            let stop_change = self.wanted_position(rules, from) - unchanged;
            let is_below_limit = from.is_none_or(|price| price < margin_limit);
            let is_beyond_margin = is_below_limit == is_sale;
            CurvePoint {
                from,
                change: if is_beyond_margin {
                    change_beyond_margin(forecast_change, stop_change)
                } else {
                    forecast_change + stop_change
                },
                stops_or_starts: stop_change.abs().0 > NEGLIGIBLE_MW,
            }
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

/// Beyond the margin, a change in the forecast is not traded for its own sake, though it may still
/// offset a stop or a start.
fn change_beyond_margin(forecast_change: Mw, stop_change: Mw) -> Mw {
    let whole = forecast_change + stop_change;
    if forecast_change > Mw::ZERO {
        whole.min(stop_change.max(Mw::ZERO))
    } else if stop_change.0 < -NEGLIGIBLE_MW {
        // A site that stops must buy back all that it has sold, and not only what it could still make.
        whole
    } else {
        whole.max(Mw::ZERO)
    }
}
