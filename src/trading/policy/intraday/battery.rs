//! A battery's orders in an intraday auction.
//!
//! Its position is followed from its real charge. What it then cannot deliver is traded away within a
//! wide limit. Trades may be moved to products that pay better. The energy and the room that are left
//! over are offered at limit prices that pay for fees and wear.

use std::collections::BTreeMap;

use super::battery_limits::BatteryAtGate;
use super::context::{IntradayBids, IntradayContext};
use super::plants::PlantOrders;
use super::repair::Unrepaired;
use super::room::TradeRoom;
use super::schedule::{BatterySchedule, Side};
use crate::base::calendar::Period;
use crate::base::findings::{AlertCode, Finding};
use crate::base::text::amount;
use crate::base::units::{Mw, Mwh, Price};
use crate::market::{Asset, Auction, BatteryId, PriceStep};
use crate::trading::battery::BatteryTarget;
use crate::trading::policy::battery_plan::PlanningTask;
use crate::trading::policy::decision::BatteryPlan;

/// The first so many hours of a day count as its night, and twice as many as its morning.
const NIGHT_HOURS: usize = 6;

/// A volume on one side of a product, with the worst price that it takes.
#[derive(Clone, Copy, Default)]
struct Offer {
    volume: Mw,
    limit: Price,
}

/// One battery's orders, as they are put together.
pub struct BatteryBidder<'a> {
    context: &'a IntradayContext<'a>,
    task: PlanningTask<'a>,
    /// The charge as the auction's first product starts.
    start: Mwh,
    /// The plan from then on, before any order is filled.
    targets: BTreeMap<Period, BatteryTarget>,
    schedule: BatterySchedule<'a>,
}

impl<'a> BatteryBidder<'a> {
    /// `plants` has one for each product. Missing if the battery has never been planned.
    pub fn new(
        context: &'a IntradayContext<'a>,
        id: BatteryId,
        plants: &[PlantOrders],
    ) -> Option<Self> {
        let first = context.bid.products().first()?.periods.start;
        let at_gate = BatteryAtGate {
            context,
            task: PlanningTask::new(&context.bid, id),
            commitment: context.batteries.get(id.0)?,
        };
        let start = at_gate.charge_at(first);
        let mut targets = at_gate.targets_from(first);
        let schedule = at_gate.schedule(start, &mut targets, plants);
        Some(Self {
            context,
            task: at_gate.task,
            start,
            targets,
            schedule,
        })
    }

    /// Trades away what the battery cannot deliver, and takes that out of `rooms`. Returns the alert to
    /// what is left.
    pub fn repair(&mut self, plants: &[PlantOrders], rooms: &mut [TradeRoom]) -> Option<Finding> {
        let beside_plants = plants.iter().zip(&*rooms);
        self.schedule
            .keep_within(beside_plants.map(|(orders, &room)| orders.room_beside_forecast(room)));
        let unrepaired = self.schedule.repair();
        for (room, product) in rooms.iter_mut().zip(&self.schedule.products) {
            *room = room.after_sale(product.repair);
        }
        self.alert_to(unrepaired)
    }

    /// Adds the battery's orders and its plan. What it trades beyond its repairs comes out of `rooms`.
    pub fn add_to(mut self, bids: &mut IntradayBids, rooms: &mut [TradeRoom]) {
        let context = self.context;
        self.schedule.keep_within(rooms.iter().copied());
        self.schedule.allow_for_doubts();
        if let Some(least_gain) = context.terms.least_move_gain {
            self.schedule.move_trades(context.terms.fee, least_gain);
        }
        let sales = self.offers(Side::Sell);
        let purchases = self.offers(Side::Buy);
        for (index, product) in context.bid.products().iter().enumerate() {
            let scheduled = &self.schedule.products[index];
            let steps = if scheduled.repair == Mw::ZERO {
                let steps = steps(scheduled.moved, purchases[index], sales[index]);
                rooms[index] = rooms[index].beside(&steps);
                steps
            } else {
                self.repair_steps(scheduled.repair, scheduled.expected_price)
            };
            let asset = Asset::Battery(self.task.id);
            bids.orders.extend(context.orders(product, asset, steps));
        }
        bids.battery_plans.push(BatteryPlan {
            is_retired: self.task.is_retired(context.bid.view()),
            ..BatteryPlan::before_intraday_trades(self.task.id, self.start, self.targets)
        });
    }

    /// A repair avoids an imbalance, so it is worth a bad price, though not any price.
    fn repair_steps(&self, sold: Mw, expected_price: Price) -> Vec<PriceStep> {
        let margin = self.context.terms.repair_margin;
        let offer = |limit| Offer {
            volume: sold.abs(),
            limit: self.context.limit_price(limit),
        };
        if sold > Mw::ZERO {
            steps(Mw::ZERO, Offer::default(), offer(expected_price - margin))
        } else {
            steps(Mw::ZERO, offer(expected_price + margin), Offer::default())
        }
    }

    /// For each product, what is offered on one side. The products that are expected to pay best get
    /// the spare energy or room first.
    fn offers(&mut self, side: Side) -> Vec<Offer> {
        let mut offers = vec![Offer::default(); self.schedule.products.len()];
        let Some(stored_value) = self.stored_value(side) else {
            return offers;
        };
        let fee = self.context.terms.fee;
        for index in self.schedule.best_first(side) {
            if self.schedule.products[index].moved != Mw::ZERO {
                continue;
            }
            let segment = self.schedule.segment(index, side);
            let break_even = segment.break_even(self.task.battery, stored_value);
            offers[index] = Offer {
                volume: self.schedule.offer(segment),
                limit: self.context.limit_price(break_even + fee * side.sign()),
            };
        }
        offers
    }

    /// What a MWh is worth that a trade takes from the charge at midnight, or adds to it. The next
    /// night's prices are unknown, so the delivery day's stand in. Missing if there are none.
    ///
    /// A MWh more can at least be sold in that night. A MWh less must be bought again then, or without
    /// the grid, is missed at the morning's best price.
    fn stored_value(&self, side: Side) -> Option<Price> {
        let battery = self.task.battery;
        let when_sold = |price: Price| (price - battery.wear) * battery.one_way();
        let night = Price::mean(self.first_prices(NIGHT_HOURS));
        let value = match side {
            Side::Buy => when_sold(night).min(night / battery.one_way()),
            Side::Sell if battery.grid_charging => when_sold(night).max(night / battery.one_way()),
            Side::Sell => {
                let morning = self.first_prices(2 * NIGHT_HOURS).map(when_sold);
                morning.fold(night / battery.one_way(), Price::max)
            }
        };
        night.0.is_finite().then_some(value)
    }

    /// The day-ahead prices of those periods in the day's first hours that have one.
    fn first_prices(&self, hours: usize) -> impl Iterator<Item = Price> {
        let bid = &self.context.bid;
        let periods = bid.view().periods();
        periods
            .take(hours * bid.view().calendar().per_hour())
            .filter_map(|period| bid.ledger.price(Auction::DayAhead, period))
    }

    fn alert_to(&self, unrepaired: Unrepaired) -> Option<Finding> {
        let tolerance = self.task.battery.charge_tolerance();
        let problem = if unrepaired.trades > tolerance {
            let energy = amount(unrepaired.trades.0);
            format!("the battery cannot deliver {energy} MWh of its trades")
        } else if unrepaired.charge > tolerance {
            let energy = amount(unrepaired.charge.0);
            format!(
                "the battery's charge misses what its reserves or later days need by {energy} MWh"
            )
        } else {
            return None;
        };
        let message = format!(
            "{problem}, and the orders for {} cannot repair that; check its charge, its reserves and \
             --largest-trade, or trade the rest by hand",
            self.context.auction
        );
        let alert = Finding::alert(AlertCode::BatteryOffSchedule, message);
        Some(self.task.attribute(alert))
    }
}

/// `firm` is sold at any price. A purchase is a negative step at any price, which a step at its limit
/// cancels.
fn steps(firm: Mw, mut purchase: Offer, sale: Offer) -> Vec<PriceStep> {
    if sale.volume > Mw::ZERO {
        // This keeps the curve ascending.
        purchase.limit = purchase.limit.min(sale.limit);
    }
    let mut steps = vec![PriceStep::at_any_price(firm - purchase.volume)];
    for offer in [purchase, sale] {
        let limit = Some(offer.limit);
        if let Some(last) = steps.last_mut().filter(|last| last.limit == limit) {
            last.power += offer.volume;
        } else if offer.volume > Mw::ZERO {
            steps.push(PriceStep {
                limit,
                power: offer.volume,
            });
        }
    }
    steps
}
