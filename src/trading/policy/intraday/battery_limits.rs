//! What a battery is committed to at an intraday gate, and the limits within which it can trade.

use std::collections::BTreeMap;
use std::ops::Range;

use super::context::{BatteryCommitment, IntradayContext};
use super::plants::PlantOrders;
use super::room::TradeRoom;
use super::schedule::{BatterySchedule, Doubts, ScheduledPeriod, ScheduledProduct};
use crate::base::calendar::Period;
use crate::base::units::{Mw, Mwh, NEGLIGIBLE_MW};
use crate::market::Asset;
use crate::trading::battery::{BatteryTarget, ChargeRange, Slot};
use crate::trading::policy::battery_plan::PlanningTask;
use crate::trading::policy::steering::range_for;
use crate::trading::product::Product;

type Targets = BTreeMap<Period, BatteryTarget>;

/// One battery at one intraday gate.
pub struct BatteryAtGate<'a> {
    pub context: &'a IntradayContext<'a>,
    pub task: PlanningTask<'a>,
    pub commitment: &'a BatteryCommitment,
}

/// One product by two forecasts of the plants. The day-ahead plan may count on either, so only what
/// both rule out is repaired. New sales count only on what both expect.
struct Outlook {
    by_model: Slot,
    by_point: Slot,
}

impl Outlook {
    fn possible(&self, power: fn(&Slot) -> Mw) -> Mw {
        power(&self.by_model).max(power(&self.by_point))
    }

    fn dependable(&self, power: fn(&Slot) -> Mw) -> Mw {
        power(&self.by_model).min(power(&self.by_point))
    }
}

impl<'a> BatteryAtGate<'a> {
    /// The charge as a period starts. On the way there, the battery makes up a shortfall only as far
    /// as its later sales need that, just as its controller does.
    pub fn charge_at(&self, period: Period) -> Mwh {
        let battery = self.task.battery;
        let step = self.context.bid.rules().step;
        let remaining = &self.commitment.remaining;
        let mut stored = self.commitment.stored;
        for (&earlier, &target) in remaining.range(..period) {
            let later = remaining.range(earlier + 1..).map(|(_, target)| target);
            let as_planned = stored + battery.stored_change(target.charge, target.discharge, step);
            let needed = range_for(battery, later, step).least.max(as_planned);
            let target = BatteryTarget {
                stored: target.stored.min(needed),
                ..target
            };
            stored = battery.charge_after(stored, &target, step);
        }
        stored
    }

    /// The plan from a period to the end of the day, with what has really been traded and the
    /// reserves that are known by now.
    pub fn targets_from(&self, first: Period) -> Targets {
        let bid = &self.context.bid;
        let planned = self
            .commitment
            .remaining
            .range(first..bid.view().periods().end);
        let mut targets: Targets = planned.map(|(&at, &target)| (at, target)).collect();
        for product in bid.products() {
            let reserve = self.task.reserve(bid.view(), product);
            for period in product.periods.clone() {
                let position = bid.ledger.position(self.asset(), period).sold;
                let target = targets.entry(period).or_default();
                *target = target.after_sale(self.task.battery.unplanned_sale(target, position));
                target.reserve = reserve;
            }
        }
        targets
    }

    /// Also takes out of `targets` any charging from the plants that is no longer expected, and any
    /// spill that has no room. `plants` has one for each product.
    pub fn schedule(
        &self,
        start: Mwh,
        targets: &mut Targets,
        plants: &[PlantOrders],
    ) -> BatterySchedule<'a> {
        let battery = self.task.battery;
        let rules = self.context.bid.rules();
        let mut products = Vec::new();
        let mut outlooks = Vec::new();
        for (product, orders) in self.context.bid.products().iter().zip(plants) {
            let outlook = self.outlook(product);
            self.trim_charging(product, &outlook, targets);
            products.push(self.product(product, &outlook, orders.possible_positions(), targets));
            outlooks.push(outlook);
        }
        let mut periods = self.periods(start, targets);
        for (product, outlook) in products.iter().zip(&outlooks) {
            for period in &mut periods[product.periods.clone()] {
                period.doubts.may_lack = self.doubtful_gain(&period.target, outlook);
            }
        }
        BatterySchedule {
            battery,
            step: rules.step,
            lot: rules.auction.lot(),
            least_trade: self.context.terms.least_trade,
            physical: battery.range().including(start),
            periods,
            products,
            spare_discharge: self.spare_discharge(targets),
        }
    }

    fn asset(&self) -> Asset {
        Asset::Battery(self.task.id)
    }

    fn spare_discharge(&self, targets: &Targets) -> Mwh {
        let day = self.context.bid.view().periods();
        let first = targets.keys().next().copied().unwrap_or(day.end);
        let before = self.commitment.remaining.range(day.start..first);
        let planned = before.chain(targets.iter());
        let discharge: Mw = planned.map(|(_, target)| target.discharge).sum();
        let budget = self.task.battery.daily_budget().unwrap_or(Mwh(f64::MAX));
        budget - self.commitment.discharged - discharge.over(self.context.bid.rules().step)
    }

    fn outlook(&self, product: &Product) -> Outlook {
        let bid = &self.context.bid;
        let price = self.context.day_ahead_price(&product.seconds);
        let slot = |outputs: &[Mw]| self.task.slot(bid.view(), product, outputs, vec![price]);
        Outlook {
            by_model: slot(&self.task.outputs(product)),
            by_point: slot(&[product.forecast_behind(bid.portfolio, self.task.connection)]),
        }
    }

    /// Lets go of the charging that needs no trade to be undone, where the plants will not supply it:
    /// a spill, or the output of a plant that has stopped.
    fn trim_charging(&self, product: &Product, outlook: &Outlook, targets: &mut Targets) {
        let position = self.context.position(self.asset(), &product.seconds);
        let most_purchase = outlook.possible(Slot::most_bought).max(-position);
        for (_, target) in targets.range_mut(product.periods.clone()) {
            *target = target.with_spill_up_to(outlook.possible(Slot::most_spill));
            // Charging that the same period discharges again was never traded, so both are given up.
            let unsupplied = target.purchase() - outlook.possible(Slot::most_bought);
            let alternation = unsupplied.min(target.discharge).max(Mw::ZERO);
            target.charge += -alternation;
            target.discharge += -alternation;
            if !self.task.battery.grid_charging && target.discharge.0 <= NEGLIGIBLE_MW {
                *target = target.after_sale((target.purchase() - most_purchase).max(Mw::ZERO));
            }
        }
    }

    /// The part of a period's gain in charge that only one of the forecasts expects.
    fn doubtful_gain(&self, target: &BatteryTarget, outlook: &Outlook) -> Mwh {
        let battery = self.task.battery;
        let mut doubtful = (target.spill - outlook.dependable(Slot::most_spill)).max(Mw::ZERO);
        if !battery.grid_charging {
            doubtful += (target.purchase() - outlook.dependable(Slot::most_bought)).max(Mw::ZERO);
        }
        battery.stored_change(doubtful, Mw::ZERO, self.context.bid.rules().step)
    }

    /// `plants` is what the plants can hold after the auction.
    fn product(
        &self,
        product: &Product,
        outlook: &Outlook,
        plants: Range<Mw>,
        targets: &Targets,
    ) -> ScheduledProduct {
        let site = self
            .context
            .bid
            .portfolio
            .dedicated_site(self.task.connection);
        let share = site.map_or(1.0, |site| product.site_shares[site.0]);
        let planned = highest_powers(product, targets);
        let position = self.context.position(self.asset(), &product.seconds);
        let most_discharge = self.discharge_limit(&planned, outlook, plants.end * share);
        let most_purchase = self.purchase_limit(&planned, outlook, plants.start * share + position);

        let mut room = TradeRoom::of(Mw(f64::INFINITY));
        if !self.task.battery.grid_charging && planned.purchase().0 > NEGLIGIBLE_MW {
            // It sells back only what it has bought.
            room.to_sell = -position;
        }
        // The plan has only an hour's mean, but each of its quarter hours must keep to the limits.
        for delivery in product.deliveries() {
            let held = self.context.position(self.asset(), &delivery);
            if (held - position).abs().0 > NEGLIGIBLE_MW {
                room.to_sell = room.to_sell.min(most_discharge - held);
                room.to_buy = room.to_buy.min(most_purchase + held);
            }
        }
        let offset = targets.range(..product.periods.start).count();
        ScheduledProduct {
            periods: offset..offset + product.periods.clone().count(),
            expected_price: self.context.day_ahead_price(&product.seconds),
            most_discharge,
            most_purchase,
            room,
            repair: Mw::ZERO,
            moved: Mw::ZERO,
        }
    }

    /// `plants` is the most that the plants behind the battery's connection can have sold.
    fn discharge_limit(&self, planned: &BatteryTarget, outlook: &Outlook, plants: Mw) -> Mw {
        let bid = &self.context.bid;
        if self.task.is_retired(bid.view()) {
            return Mw::ZERO;
        }
        let reserve = outlook.by_model.reserve;
        // An existing sale keeps its room on the connection, and only the battery's power can cut it.
        let existing = planned
            .discharge
            .min(self.task.battery.max_discharge(reserve));
        if planned.spill.0 > NEGLIGIBLE_MW {
            return existing;
        }
        let connection = bid.portfolio.connection(self.task.connection);
        let free_connection = connection.limit - reserve.up - plants;
        existing.max(outlook.by_model.export_room.min(free_connection))
    }

    /// `net_sale` is the least that the battery and the plants behind its connection can hold together.
    fn purchase_limit(&self, planned: &BatteryTarget, outlook: &Outlook, net_sale: Mw) -> Mw {
        let supply = outlook.possible(Slot::most_bought);
        if self.task.battery.grid_charging {
            return supply;
        }
        // It buys no more than it has planned, since the plant may not have it.
        let from_plants = planned.purchase() + net_sale.min(Mw::ZERO);
        supply.min(from_plants).max(Mw::ZERO)
    }

    /// The charge and its allowed range in each period. A spill gives way to what has been bought.
    fn periods(&self, start: Mwh, targets: &mut Targets) -> Vec<ScheduledPeriod> {
        let battery = self.task.battery;
        let step = self.context.bid.rules().step;
        let midnight = self.context.bid.view().periods().end;
        let later_days = self.commitment.remaining.range(midnight..);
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
                doubts: Doubts::default(),
            });
        }
        periods
    }
}

/// The highest purchase, spill and discharge that are planned in any period of a product.
fn highest_powers(product: &Product, targets: &Targets) -> BatteryTarget {
    let highest = |power: fn(&BatteryTarget) -> Mw| {
        let planned = targets.range(product.periods.clone());
        planned.fold(Mw::ZERO, |most, (_, target)| most.max(power(target)))
    };
    let spill = highest(|target| target.spill);
    BatteryTarget {
        charge: highest(BatteryTarget::purchase) + spill,
        spill,
        discharge: highest(|target| target.discharge),
        ..BatteryTarget::default()
    }
}
