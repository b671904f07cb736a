//! A battery's schedule for the rest of a delivery day, and the changes that it can bear.
//!
//! Each product of an auction clears by itself, so any of a battery's orders may be filled without the
//! others. The schedule therefore follows two charges: the lowest, at which every sale with a limit
//! price is filled and no such purchase, and the highest, at which it is the other way round. An order
//! is allowed only as far as both stay within the battery's range, and then so does every other outcome.

use std::ops::Range;

use super::room::TradeRoom;
use crate::base::units::{Hours, Mw, Mwh, NEGLIGIBLE_MW, Price};
use crate::market::round_down_to_lots;
use crate::trading::battery::{Battery, BatteryTarget, ChargeRange};

/// The direction of a trade.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Side {
    Sell,
    Buy,
}

impl Side {
    /// What a MW on this side adds to the sale.
    pub fn sign(self) -> f64 {
        match self {
            Self::Sell => 1.0,
            Self::Buy => -1.0,
        }
    }
}

/// One product of the auction, as the battery sees it.
#[derive(Debug, Clone)]
pub struct ScheduledProduct {
    /// The indices of its periods in the schedule.
    pub periods: Range<usize>,
    pub expected_price: Price,
    /// The most that it may discharge, and charge from what it buys.
    pub most_discharge: Mw,
    pub most_purchase: Mw,
    pub room: TradeRoom,
    /// What it sells to repair the schedule. Negative for a purchase.
    pub repair: Mw,
    /// What it sells at any price, as one half of a move. Negative for a purchase.
    pub moved: Mw,
}

/// One period of the schedule.
#[derive(Debug, Clone)]
pub struct ScheduledPeriod {
    pub target: BatteryTarget,
    /// Where the charge must be at the period's end.
    pub allowed: ChargeRange,
    /// The least and the most that it can be then, over all outcomes of the orders so far.
    pub lowest: Mwh,
    pub highest: Mwh,
    pub doubts: Doubts,
}

/// What one period's target counts on, and further orders must not: a repair that may stay unfilled,
/// or output that may not come.
#[derive(Debug, Clone, Copy, Default)]
pub struct Doubts {
    /// By how much the period may add less to the charge, or more.
    pub may_lack: Mwh,
    pub may_exceed: Mwh,
    /// How much more it may discharge.
    pub may_discharge: Mwh,
}

/// The next MW that can be traded on one side of a product, which all do the same to the battery.
#[derive(Debug, Clone, Copy)]
pub struct TradeSegment {
    /// The index of its product.
    pub product: usize,
    pub side: Side,
    pub volume: Mw,
    /// Whether it changes the discharging, and not the charging.
    pub changes_discharge: bool,
    /// The most MWh that each MWh traded takes from the store or adds to it.
    pub store_per_mwh: f64,
}

impl TradeSegment {
    /// What a MWh in store is worth if trading at this price neither gains nor loses.
    pub fn stored_value(&self, battery: &Battery, price: Price) -> Price {
        if self.changes_discharge {
            (price - battery.wear) * battery.one_way()
        } else {
            price / battery.one_way()
        }
    }

    /// The inverse of [`Self::stored_value`].
    pub fn break_even(&self, battery: &Battery, stored_value: Price) -> Price {
        if self.changes_discharge {
            stored_value / battery.one_way() + battery.wear
        } else {
            stored_value * battery.one_way()
        }
    }

    pub fn adds_discharge(&self) -> bool {
        self.side == Side::Sell && self.changes_discharge
    }
}

/// A battery's plan from the auction's first product to the end of the day.
pub struct BatterySchedule<'a> {
    pub battery: &'a Battery,
    pub step: Hours,
    pub lot: f64,
    pub least_trade: Mw,
    /// The charges that it can physically have.
    pub physical: ChargeRange,
    pub periods: Vec<ScheduledPeriod>,
    pub products: Vec<ScheduledProduct>,
    /// What the limit on cycles lets it discharge beyond its plan. Negative if the plan is over that.
    pub spare_discharge: Mwh,
}

impl BatterySchedule<'_> {
    /// Holds any further trade in each product to its room.
    pub fn keep_within(&mut self, rooms: impl Iterator<Item = TradeRoom>) {
        for (product, room) in self.products.iter_mut().zip(rooms) {
            product.room = product.room.intersect(room);
        }
    }

    /// Sets the lowest and the highest charge apart by all that is in doubt.
    pub fn allow_for_doubts(&mut self) {
        let mut lacking = Mwh::ZERO;
        let mut excess = Mwh::ZERO;
        for period in &mut self.periods {
            let doubts = std::mem::take(&mut period.doubts);
            lacking += doubts.may_lack;
            excess += doubts.may_exceed;
            period.lowest += -lacking;
            period.highest += excess;
            self.spare_discharge += -doubts.may_discharge;
        }
    }

    /// Changes the plan by a sale that is taken to be filled. `sold` is negative for a purchase.
    pub fn trade(&mut self, index: usize, sold: Mw) {
        let product = &mut self.products[index];
        product.room = product.room.after_sale(sold);
        let periods = product.periods.clone();
        let mut gain = Mwh::ZERO;
        for (offset, period) in self.periods.iter_mut().enumerate().skip(periods.start) {
            if periods.contains(&offset) {
                let before = period.target;
                period.target = before.after_sale(sold);
                let more_discharge = period.target.discharge - before.discharge;
                let more_charge = period.target.charge - before.charge;
                gain += self
                    .battery
                    .stored_change(more_charge, more_discharge, self.step);
                self.spare_discharge += -more_discharge.over(self.step);
            }
            period.lowest += gain;
            period.highest += gain;
        }
    }

    /// Puts as much of a segment on offer as every outcome can bear, and returns that volume.
    pub fn offer(&mut self, segment: TradeSegment) -> Mw {
        let most = self.max_feasible_volume(segment, self.periods.len());
        let volume = round_down_to_lots(most, self.lot);
        if volume <= Mw::ZERO || self.is_below_least_trade(volume) {
            return Mw::ZERO;
        }
        if segment.adds_discharge() {
            self.spare_discharge += -volume.over(self.hours(segment.product));
        }
        for period in self.products[segment.product].periods.start..self.periods.len() {
            let energy = self.stored_by(segment, volume, period);
            match segment.side {
                Side::Sell => self.periods[period].lowest += -energy,
                Side::Buy => self.periods[period].highest += energy,
            }
        }
        volume
    }

    /// The products without a repair, from the one in which a trade on a side should pay best.
    pub fn best_first(&self, side: Side) -> Vec<usize> {
        let indices = 0..self.products.len();
        let mut costs: Vec<(usize, Price)> = indices
            .filter(|&index| self.products[index].repair == Mw::ZERO)
            .map(|index| (index, self.cost(self.segment(index, side), Price::ZERO)))
            .collect();
        costs.sort_by(|(_, a), (_, b)| a.0.total_cmp(&b.0));
        costs.into_iter().map(|(index, _)| index).collect()
    }

    /// What a segment is expected to cost for each MWh in store, after wear and a fee. It is negative
    /// for a sale that brings money.
    pub fn cost(&self, segment: TradeSegment, fee: Price) -> Price {
        let sign = segment.side.sign();
        let price = self.products[segment.product].expected_price - fee * sign;
        segment.stored_value(self.battery, price) * -sign
    }

    /// The next MW on one side of a product. A trade first undoes what is planned the other way.
    pub fn segment(&self, index: usize, side: Side) -> TradeSegment {
        let product = &self.products[index];
        let least = |power: &dyn Fn(&BatteryTarget) -> Mw| self.min_over_product(index, power);
        let is_a_lot = |power: Mw| round_down_to_lots(power, self.lot) > Mw::ZERO;
        let unused_power = least(&|target| self.battery.power - target.charge - target.discharge);
        let purchase = least(&BatteryTarget::purchase);
        let discharge = least(&|target| target.discharge);
        let (volume, changes_discharge) = match side {
            Side::Sell if is_a_lot(purchase) => (purchase, false),
            Side::Sell => {
                let free = least(&|target| product.most_discharge - target.discharge);
                (free.min(unused_power), true)
            }
            Side::Buy if is_a_lot(discharge) => (discharge, true),
            Side::Buy => {
                let free = least(&|target| product.most_purchase - target.purchase());
                (free.min(unused_power), false)
            }
        };
        // A purchase first undoes any remnant of a discharge, which adds more to the store than charging.
        let mut periods = self.periods[product.periods.clone()].iter();
        let undoes_discharge =
            side == Side::Buy && periods.any(|period| period.target.discharge.0 > NEGLIGIBLE_MW);
        let room = match side {
            Side::Sell => product.room.to_sell,
            Side::Buy => product.room.to_buy,
        };
        TradeSegment {
            product: index,
            side,
            volume: volume.min(room).max(Mw::ZERO),
            changes_discharge,
            store_per_mwh: if changes_discharge || undoes_discharge {
                1.0 / self.battery.one_way()
            } else {
                self.battery.one_way()
            },
        }
    }

    /// How much of a segment keeps to the cycles, and keeps the charge in range before the period `end`.
    pub fn max_feasible_volume(&self, segment: TradeSegment, end: usize) -> Mw {
        let most = self.max_volume_in_range(segment, end);
        if segment.adds_discharge() {
            let by_cycles = self.spare_discharge.per(self.hours(segment.product));
            return most.min(by_cycles).max(Mw::ZERO);
        }
        most
    }

    /// The same, whatever the cycles.
    pub fn max_volume_in_range(&self, segment: TradeSegment, end: usize) -> Mw {
        let mut most = segment.volume;
        for index in self.products[segment.product].periods.start..end {
            let period = &self.periods[index];
            let slack = match segment.side {
                Side::Sell => period.lowest - period.allowed.least,
                Side::Buy => period.allowed.most - period.highest,
            };
            most = most.min(Mw(slack.0 / self.stored_by(segment, Mw(1.0), index).0));
        }
        most.max(Mw::ZERO)
    }

    /// What a volume of a segment has taken from the store, or added to it, by the end of a period.
    pub fn stored_by(&self, segment: TradeSegment, volume: Mw, period: usize) -> Mwh {
        let periods = &self.products[segment.product].periods;
        let elapsed = (periods.start..periods.end.min(period + 1)).len();
        volume.over(self.step) * (elapsed as f64 * segment.store_per_mwh)
    }

    pub fn is_below_least_trade(&self, volume: Mw) -> bool {
        (self.least_trade - volume).0 > NEGLIGIBLE_MW
    }

    /// The least value of a power over a product's periods.
    pub fn min_over_product(&self, index: usize, power: impl Fn(&BatteryTarget) -> Mw) -> Mw {
        let periods = &self.periods[self.products[index].periods.clone()];
        let powers = periods.iter().map(|period| power(&period.target));
        powers.fold(Mw(f64::INFINITY), Mw::min)
    }

    pub fn hours(&self, index: usize) -> Hours {
        Hours(self.step.0 * self.products[index].periods.len() as f64)
    }
}
