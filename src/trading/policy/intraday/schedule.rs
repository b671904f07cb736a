//! A battery's schedule for the rest of a delivery day, and the changes that it can bear.
//!
//! Each product of an auction clears by itself, so any of a battery's orders may be filled without the
//! others. The schedule therefore follows two charges: the lowest, at which every sale on offer is
//! filled and no purchase, and the highest, at which it is the other way round. An order is allowed
//! only as far as both stay within the battery's range, and then so does every other outcome.

use std::ops::Range;

use crate::base::units::{Hours, Mw, Mwh, NEGLIGIBLE_MW, Price};
use crate::market::round_down_to_lots;
use crate::trading::battery::{Battery, BatteryTarget, ChargeRange};

/// A charge that misses its range by less is taken to keep it.
const NEGLIGIBLE: Mwh = Mwh(1e-5);

/// The direction of a trade.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Side {
    Sell,
    Buy,
}

impl Side {
    /// What a volume on this side adds to the sale.
    pub fn signed(self, volume: Mw) -> Mw {
        match self {
            Self::Sell => volume,
            Self::Buy => -volume,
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
    /// The most that this auction may add to its sale, and take from it.
    pub room_to_sell: Mw,
    pub room_to_buy: Mw,
    /// What it sells at any price, to mend the schedule. Negative for a purchase.
    pub repair: Mw,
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
}

/// The next MW that can be traded on one side of a product.
#[derive(Debug, Clone, Copy)]
pub struct Opening {
    pub side: Side,
    /// How many MW there are of this kind.
    pub volume: Mw,
    /// Whether it changes the discharging, and not the charging.
    changes_discharge: bool,
    /// The most MWh that each MWh traded takes from the store or adds to it.
    store_per_mwh: f64,
}

impl Opening {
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
}

/// A battery's plan from the auction's first product to the end of the day.
pub struct Schedule<'a> {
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

impl Schedule<'_> {
    /// Trades away whatever the battery cannot deliver, at the lowest expected cost. Returns the
    /// energy that it still lacks, or has no room for.
    pub fn repair(&mut self) -> Mwh {
        for product in 0..self.products.len() {
            self.keep_to_power(product);
        }
        self.keep_to_cycles();
        let mut unmended = Mwh::ZERO;
        for period in 0..self.periods.len() {
            while self.mend_charge(period) {}
            unmended += self.accept_charge(period);
        }
        unmended
    }

    /// Undoes the part of a product's trade that its power no longer allows.
    fn keep_to_power(&mut self, index: usize) {
        let product = self.products[index].clone();
        let excess_sale = self.least(index, |target| target.discharge) - product.most_discharge;
        let excess_purchase = self.least(index, BatteryTarget::purchase) - product.most_purchase;
        for (side, excess) in [(Side::Buy, excess_sale), (Side::Sell, excess_purchase)] {
            if excess.0 > NEGLIGIBLE_MW {
                let opening = self.opening(index, side);
                let volume = self.repair_volume(index, opening, excess, opening.volume);
                self.trade_at_any_price(index, side, volume);
            }
        }
    }

    /// Buys back the cheapest sales until the day's limit on cycles holds.
    fn keep_to_cycles(&mut self) {
        let mut cheapest_first: Vec<usize> = (0..self.products.len()).collect();
        let price = |index: usize| self.products[index].expected_price.0;
        cheapest_first.sort_by(|&a, &b| price(a).total_cmp(&price(b)));
        for index in cheapest_first {
            let opening = self.opening(index, Side::Buy);
            if -self.spare_discharge > NEGLIGIBLE && opening.changes_discharge {
                let excess = (-self.spare_discharge).per(self.hours(index));
                let volume = self.repair_volume(index, opening, excess, opening.volume);
                self.trade_at_any_price(index, Side::Buy, volume);
            }
        }
    }

    /// Makes the best trade that brings a period's charge nearer to its range, if there is one.
    fn mend_charge(&mut self, period: usize) -> bool {
        let ScheduledPeriod {
            allowed, lowest, ..
        } = self.periods[period];
        let excess = allowed.excess(lowest);
        if excess <= NEGLIGIBLE {
            return false;
        }
        let side = if lowest < allowed.least {
            Side::Buy
        } else {
            Side::Sell
        };
        let mut best: Option<(Price, usize, Mw)> = None;
        for (index, product) in self.products.iter().enumerate() {
            let elapsed = product.periods.start..product.periods.end.min(period + 1);
            if elapsed.is_empty() {
                break;
            }
            let opening = self.opening(index, side);
            let hours = Hours(self.step.0 * elapsed.len() as f64);
            let needed = excess.per(hours) / opening.store_per_mwh;
            let most = self.bearable(index, opening, period);
            let volume = self.repair_volume(index, opening, needed, most);
            let value = opening.stored_value(self.battery, product.expected_price);
            let cost = if side == Side::Buy { value } else { -value };
            if volume > Mw::ZERO && best.is_none_or(|(lowest_cost, ..)| cost <= lowest_cost) {
                best = Some((cost, index, volume));
            }
        }
        let Some((_, index, volume)) = best else {
            return false;
        };
        self.trade_at_any_price(index, side, volume);
        true
    }

    /// Takes a charge that no trade can mend as it is. Returns by how much it is physically impossible.
    fn accept_charge(&mut self, period: usize) -> Mwh {
        let planned = self.periods[period].lowest;
        let possible = self.physical.clamp(planned);
        if possible != planned {
            for later in &mut self.periods[period..] {
                later.lowest += possible - planned;
                later.highest += possible - planned;
            }
        }
        let allowed = &mut self.periods[period].allowed;
        *allowed = allowed.including(possible);
        (possible - planned).abs()
    }

    /// The whole lots that cover what is `needed`, up to `most`. There are none if the product is
    /// mended the other way already, or if its order would be below the least trade.
    fn repair_volume(&self, index: usize, opening: Opening, needed: Mw, most: Mw) -> Mw {
        let so_far = opening.side.signed(self.products[index].repair);
        // The plan is finer than the lots that were traded for it, so half a lot is mere rounding.
        if so_far < Mw::ZERO || needed.0 <= self.lot / 2.0 {
            return Mw::ZERO;
        }
        let wanted = needed.max(self.least_trade - so_far);
        let rounded_up = -round_down_to_lots(-wanted, self.lot);
        let volume = rounded_up.min(round_down_to_lots(most, self.lot));
        if self.is_below_least_trade(so_far + volume) {
            Mw::ZERO
        } else {
            volume.max(Mw::ZERO)
        }
    }

    fn is_below_least_trade(&self, volume: Mw) -> bool {
        (self.least_trade - volume).0 > NEGLIGIBLE_MW
    }

    fn trade_at_any_price(&mut self, index: usize, side: Side, volume: Mw) {
        let sold = side.signed(volume);
        let product = &mut self.products[index];
        product.repair += sold;
        product.room_to_sell = product.room_to_sell - sold;
        product.room_to_buy += sold;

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

    /// Puts as much of an opening on offer as every outcome can bear, and returns that volume.
    pub fn offer(&mut self, index: usize, opening: Opening) -> Mw {
        let most = self.bearable(index, opening, self.periods.len());
        let volume = round_down_to_lots(most, self.lot);
        if volume <= Mw::ZERO || self.is_below_least_trade(volume) {
            return Mw::ZERO;
        }
        if opening.side == Side::Sell && opening.changes_discharge {
            self.spare_discharge += -volume.over(self.hours(index));
        }
        let periods = self.products[index].periods.clone();
        let per_period = volume.over(self.step) * opening.store_per_mwh;
        for (offset, period) in self.periods[periods.start..].iter_mut().enumerate() {
            let moved = per_period * periods.len().min(offset + 1) as f64;
            match opening.side {
                Side::Sell => period.lowest += -moved,
                Side::Buy => period.highest += moved,
            }
        }
        volume
    }

    /// The next MW on one side of a product. A trade first undoes what is planned the other way.
    pub fn opening(&self, index: usize, side: Side) -> Opening {
        let product = &self.products[index];
        let one_way = self.battery.one_way();
        let is_a_lot = |power: Mw| round_down_to_lots(power, self.lot) > Mw::ZERO;
        let unused_power = self.least(index, |target| {
            self.battery.power - target.charge - target.discharge
        });
        let (volume, changes_discharge, store_per_mwh) = match side {
            Side::Sell => {
                let purchase = self.least(index, BatteryTarget::purchase);
                let free = self.least(index, |target| product.most_discharge - target.discharge);
                if is_a_lot(purchase) {
                    (purchase, false, one_way)
                } else {
                    (free.min(unused_power), true, 1.0 / one_way)
                }
            }
            Side::Buy => {
                let discharge = self.least(index, |target| target.discharge);
                let free = self.least(index, |target| product.most_purchase - target.purchase());
                let has_no_discharge = self.least(index, |target| -target.discharge) >= Mw::ZERO;
                if is_a_lot(discharge) {
                    (discharge, true, 1.0 / one_way)
                } else if has_no_discharge {
                    (free.min(unused_power), false, one_way)
                } else {
                    (free.min(unused_power), false, 1.0 / one_way)
                }
            }
        };
        let room = match side {
            Side::Sell => product.room_to_sell,
            Side::Buy => product.room_to_buy,
        };
        Opening {
            side,
            volume: volume.min(room).max(Mw::ZERO),
            changes_discharge,
            store_per_mwh,
        }
    }

    /// How much of an opening keeps the charge in range in all the periods before `end`.
    fn bearable(&self, index: usize, opening: Opening, end: usize) -> Mw {
        let periods = &self.products[index].periods;
        let mut most = opening.volume;
        if opening.side == Side::Sell && opening.changes_discharge {
            most = most.min(self.spare_discharge.per(self.hours(index)));
        }
        for (offset, period) in self.periods[periods.start..end].iter().enumerate() {
            let slack = match opening.side {
                Side::Sell => period.lowest - period.allowed.least,
                Side::Buy => period.allowed.most - period.highest,
            };
            let hours = Hours(self.step.0 * periods.len().min(offset + 1) as f64);
            most = most.min(slack.per(hours) / opening.store_per_mwh);
        }
        most.max(Mw::ZERO)
    }

    /// The least value of a power over a product's periods.
    fn least(&self, index: usize, power: impl Fn(&BatteryTarget) -> Mw) -> Mw {
        let periods = &self.periods[self.products[index].periods.clone()];
        let powers = periods.iter().map(|period| power(&period.target));
        powers.fold(Mw(f64::INFINITY), Mw::min)
    }

    fn hours(&self, index: usize) -> Hours {
        Hours(self.step.0 * self.products[index].periods.len() as f64)
    }
}
