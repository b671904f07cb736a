//! A battery's orders in an intraday auction.
//!
//! Its plan is followed from its real charge. What it then cannot deliver is traded away at any price.
//! The energy and the room that are left over are offered at limit prices that pay for fees and wear.

use std::collections::BTreeMap;

use super::context::{BatteryCommitment, IntradayBids, IntradayContext};
use super::schedule::{Opening, Schedule, ScheduledPeriod, ScheduledProduct, Side};
use crate::base::calendar::Period;
use crate::base::findings::{AlertCode, Finding};
use crate::base::text::amount;
use crate::base::units::{Money, Mw, Mwh, NEGLIGIBLE_MW, Price};
use crate::market::{Asset, Auction, BatteryId, PriceStep, total_power};
use crate::trading::battery::{BatteryTarget, ChargeRange};
use crate::trading::policy::battery_plan::PlanningTask;
use crate::trading::policy::decision::BatteryPlan;
use crate::trading::policy::steering::range_for;
use crate::trading::product::Product;

/// The first so many hours of a day count as its night, and twice as many as its morning.
const NIGHT_HOURS: usize = 6;
/// A schedule that is off by less than this share of the battery's energy raises no alert.
const TOLERATED_SHARE: f64 = 0.02;

/// What the orders so far leave to the next battery in one product.
pub struct ProductRoom {
    /// The least and the most that the plants can hold after the auction.
    plants_least: Mw,
    plants_most: Mw,
    /// What the largest trade leaves on each side.
    to_sell: Mw,
    to_buy: Mw,
}

impl ProductRoom {
    /// The room beside the plants' order.
    pub fn beside(context: &IntradayContext, product: &Product, steps: &[PriceStep]) -> Self {
        let position = context.plants_position(product);
        let mut room = Self {
            plants_least: position + steps[0].power,
            plants_most: position + total_power(steps).max(Mw::ZERO),
            to_sell: context.terms.largest_trade,
            to_buy: context.terms.largest_trade,
        };
        room.take(steps);
        room
    }

    /// The first of an order's `steps` is at any price.
    fn take(&mut self, steps: &[PriceStep]) {
        self.to_sell = self.to_sell - total_power(steps).max(Mw::ZERO);
        self.to_buy += steps[0].power.min(Mw::ZERO);
    }
}

/// A volume that is offered on one side of a product, with the worst price that it takes.
#[derive(Clone, Copy, Default)]
struct Offer {
    volume: Mw,
    limit: Price,
}

/// Adds a battery's orders and its plan. `rooms` has one for each product.
pub fn add_bids(
    context: &IntradayContext,
    id: BatteryId,
    rooms: &mut [ProductRoom],
    bids: &mut IntradayBids,
) {
    let products = context.bid.products();
    let (Some(now), Some(first)) = (context.batteries.get(id.0), products.first()) else {
        return;
    };
    let planner = Replanner {
        context,
        task: PlanningTask::new(&context.bid, id),
        now,
    };
    let earlier = now.remaining.range(..first.periods.start);
    let start = planner
        .task
        .follow(now.stored, earlier.map(|(_, target)| target));
    let mut targets = planner.targets_from(first.periods.start);
    let mut schedule = planner.schedule(start, &mut targets, rooms);

    let unmended = schedule.repair();
    bids.findings.extend(planner.alert_to(unmended));
    let sales = planner.offers(&mut schedule, Side::Sell);
    let purchases = planner.offers(&mut schedule, Side::Buy);
    for (index, product) in products.iter().enumerate() {
        let repair = schedule.products[index].repair;
        let steps = steps(repair, purchases[index], sales[index]);
        rooms[index].take(&steps);
        bids.orders
            .extend(context.orders(product, Asset::Battery(id), steps));
    }
    bids.battery_plans.push(BatteryPlan {
        battery: id,
        start,
        flows: Vec::new(),
        targets,
        expected_profit: Money::ZERO,
        is_retired: planner.task.is_retired(context.bid.view()),
    });
}

/// A purchase is a negative step at any price, which a step at its limit cancels.
fn steps(repair: Mw, purchase: Offer, sale: Offer) -> Vec<PriceStep> {
    let mut steps = vec![PriceStep::at_any_price(repair - purchase.volume)];
    let mut add = |limit, power: Mw| match steps.last_mut() {
        _ if power == Mw::ZERO => {}
        Some(last) if last.limit == Some(limit) => last.power += power,
        _ => steps.push(PriceStep {
            limit: Some(limit),
            power,
        }),
    };
    if sale.volume > Mw::ZERO {
        add(purchase.limit.min(sale.limit), purchase.volume);
        add(sale.limit, sale.volume);
    } else {
        add(purchase.limit, purchase.volume);
    }
    steps
}

/// One battery at one intraday gate.
struct Replanner<'a> {
    context: &'a IntradayContext<'a>,
    task: PlanningTask<'a>,
    now: &'a BatteryCommitment,
}

impl Replanner<'_> {
    /// The plan from a period to the end of the day, with the reserves that are known by now.
    fn targets_from(&self, first: Period) -> BTreeMap<Period, BatteryTarget> {
        let view = self.context.bid.view();
        let planned = self.now.remaining.range(first..view.periods().end);
        let mut targets: BTreeMap<_, _> = planned.map(|(&at, &target)| (at, target)).collect();
        for product in self.context.bid.products() {
            let reserve = self.task.reserve(view, product);
            for period in product.periods.clone() {
                targets.entry(period).or_default().reserve = reserve;
            }
        }
        targets
    }

    /// Also takes out of `targets` any spill that is no longer expected, or has no room.
    fn schedule(
        &self,
        start: Mwh,
        targets: &mut BTreeMap<Period, BatteryTarget>,
        rooms: &[ProductRoom],
    ) -> Schedule<'_> {
        let battery = self.task.battery;
        let rules = self.context.bid.rules();
        let products = self.context.bid.products().iter().zip(rooms);
        let products = products
            .map(|(product, room)| self.product(product, room, targets))
            .collect();

        let day = self.context.bid.view().periods();
        let first = targets.keys().next().copied().unwrap_or(day.end);
        let before = self.now.remaining.range(day.start..first);
        let planned = before.chain(targets.iter());
        let discharge: Mw = planned.map(|(_, target)| target.discharge).sum();
        let budget = battery.daily_budget().unwrap_or(Mwh(f64::MAX));
        Schedule {
            battery,
            step: rules.step,
            lot: rules.auction.lot(),
            least_trade: self.context.terms.least_trade,
            physical: battery.range().including(start),
            periods: self.periods(start, targets),
            products,
            spare_discharge: budget - self.now.discharged - discharge.over(rules.step),
        }
    }

    fn product(
        &self,
        product: &Product,
        room: &ProductRoom,
        targets: &mut BTreeMap<Period, BatteryTarget>,
    ) -> ScheduledProduct {
        let task = &self.task;
        let view = self.context.bid.view();
        let portfolio = self.context.bid.portfolio;
        let expected_price = self.context.day_ahead_price(product);
        let slot = |outputs: &[Mw]| task.slot(view, product, outputs, vec![expected_price]);
        let likely = slot(&task.outputs(product));
        // The day-ahead plan may count on the point forecast, so that is no reason to change it.
        let by_point = slot(&[product.forecast_behind(portfolio, task.connection)]);

        let mut planned_discharge = Mw::ZERO;
        let mut planned_purchase = Mw::ZERO;
        let mut stores_spill = false;
        for (_, target) in targets.range_mut(product.periods.clone()) {
            *target = target.with_spill_up_to(likely.most_spill().max(by_point.most_spill()));
            planned_discharge = planned_discharge.max(target.discharge);
            planned_purchase = planned_purchase.max(target.purchase());
            stores_spill |= target.spill.0 > NEGLIGIBLE_MW;
        }

        let site = portfolio.dedicated_site(task.connection);
        let share = site.map_or(1.0, |site| product.site_shares[site.0]);
        let plants = room.plants_most * share;
        let unsold = portfolio.connection(task.connection).limit - likely.reserve.up - plants;
        let new_discharge = if stores_spill {
            Mw::ZERO
        } else {
            likely.export_room.min(unsold)
        };
        // The plants' own order makes way for a sale that stands, so only the inverter can undo it.
        let standing_discharge = if task.is_retired(view) {
            Mw::ZERO
        } else {
            planned_discharge.min(task.battery.max_discharge(likely.reserve))
        };

        let supply = likely.most_bought().max(by_point.most_bought());
        let position = self.context.position(Asset::Battery(task.id), product);
        let mut most_purchase = supply;
        let mut room_to_sell = room.to_sell;
        if !task.battery.grid_charging {
            // It buys no more, since the plant may not have it, and sells back only what it has bought.
            let beyond_plants = (-position - room.plants_least * share).max(Mw::ZERO);
            most_purchase = supply.min(planned_purchase - beyond_plants).max(Mw::ZERO);
            if planned_purchase.0 > NEGLIGIBLE_MW {
                room_to_sell = room_to_sell.min(-position);
            }
        }
        let offset = targets.range(..product.periods.start).count();
        ScheduledProduct {
            periods: offset..offset + product.periods.clone().count(),
            expected_price,
            most_discharge: standing_discharge.max(new_discharge),
            most_purchase,
            room_to_sell,
            room_to_buy: room.to_buy,
            repair: Mw::ZERO,
        }
    }

    /// The charge and its allowed range in each period. A spill gives way to what has been bought.
    fn periods(
        &self,
        start: Mwh,
        targets: &mut BTreeMap<Period, BatteryTarget>,
    ) -> Vec<ScheduledPeriod> {
        let battery = self.task.battery;
        let step = self.context.bid.rules().step;
        let midnight = self.context.bid.view().periods().end;
        let later_days = self.now.remaining.range(midnight..);
        let at_midnight = range_for(battery, later_days.map(|(_, target)| target), step);

        // Each period's allowed range, and the most that leaves room for the later purchases.
        let mut bounds: Vec<(ChargeRange, Mwh)> = Vec::new();
        let mut for_next = at_midnight;
        let mut most = at_midnight.most;
        for target in targets.values().rev() {
            let holding = battery.range_holding(target.reserve);
            let allowed = holding.intersect(for_next);
            most = most.min(allowed.most);
            bounds.push((allowed, most));
            most = most - battery.stored_change(target.purchase(), target.discharge, step);
            for_next = holding;
        }

        let mut stored = start;
        let mut periods = Vec::new();
        for (target, (allowed, most)) in targets.values_mut().zip(bounds.into_iter().rev()) {
            stored += battery.stored_change(target.purchase(), target.discharge, step);
            let room = (most - stored).per(step) / battery.one_way();
            *target = target.with_spill_up_to(room.max(Mw::ZERO));
            stored += battery.stored_change(target.spill, Mw::ZERO, step);
            periods.push(ScheduledPeriod {
                target: *target,
                allowed,
                lowest: stored,
                highest: stored,
            });
        }
        periods
    }

    /// For each product, what is offered on one side. The products that are expected to pay best get
    /// the spare energy or room first.
    fn offers(&self, schedule: &mut Schedule, side: Side) -> Vec<Offer> {
        let battery = self.task.battery;
        let mut openings: Vec<(usize, Opening, Price)> = Vec::new();
        for (index, product) in schedule.products.iter().enumerate() {
            if product.repair == Mw::ZERO {
                let opening = schedule.opening(index, side);
                let value = opening.stored_value(battery, product.expected_price);
                openings.push((
                    index,
                    opening,
                    if side == Side::Buy { value } else { -value },
                ));
            }
        }
        openings.sort_by(|(.., a), (.., b)| a.0.total_cmp(&b.0));

        let stored_value = self.stored_value(side);
        let fee = self.context.terms.fee;
        let auction = &self.context.bid.rules().auction;
        let mut offers = vec![Offer::default(); schedule.products.len()];
        for (index, opening, _) in openings {
            let break_even = opening.break_even(battery, stored_value);
            let with_fee = break_even + if side == Side::Sell { fee } else { -fee };
            offers[index] = Offer {
                volume: schedule.offer(index, opening),
                limit: auction.limit_price(with_fee) + Price::ZERO,
            };
        }
        offers
    }

    /// What a MWh is worth that a trade takes from the charge at midnight, or adds to it. The next
    /// night's prices are unknown, so the delivery day's stand in.
    ///
    /// A MWh more can at least be sold in that night. A MWh less must be bought again then, or without
    /// the grid, is missed at the morning's best price.
    fn stored_value(&self, side: Side) -> Price {
        let battery = self.task.battery;
        let view = self.context.bid.view();
        let first_hours = |hours: usize| -> Vec<Price> {
            let prices = view
                .periods()
                .filter_map(|period| self.context.bid.ledger.price(Auction::DayAhead, period));
            prices.take(hours * view.calendar().per_hour()).collect()
        };
        let when_sold = |price: Price| (price - battery.wear) * battery.one_way();
        let night = Price::mean(first_hours(NIGHT_HOURS));
        match side {
            Side::Buy => when_sold(night).min(night / battery.one_way()),
            Side::Sell if battery.grid_charging => when_sold(night).max(night / battery.one_way()),
            Side::Sell => {
                let morning = first_hours(2 * NIGHT_HOURS).into_iter().map(when_sold);
                morning.fold(night / battery.one_way(), Price::max)
            }
        }
    }

    fn alert_to(&self, unmended: Mwh) -> Option<Finding> {
        let message = format!(
            "the battery cannot keep its schedule, and {} MWh of that cannot be traded away in {}; \
             check its charge and --largest-trade, or trade the rest by hand",
            amount(unmended.0),
            self.context.auction
        );
        let alert = Finding::alert(AlertCode::BatteryOffSchedule, message);
        (unmended > self.task.battery.energy * TOLERATED_SHARE).then(|| self.task.attribute(alert))
    }
}
