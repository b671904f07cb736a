//! Trades away what a battery cannot deliver, at the lowest expected cost.

use super::schedule::{BatterySchedule, ScheduledPeriod, Side, TradeSegment};
use crate::base::units::{Mw, Mwh, NEGLIGIBLE_MW, Price};
use crate::market::round_down_to_lots;
use crate::trading::battery::BatteryTarget;

/// A charge that misses its range by less is taken to keep it.
const NEGLIGIBLE: Mwh = Mwh(1e-5);

/// What no trade can repair.
#[derive(Debug, Clone, Copy, Default)]
pub struct Unrepaired {
    /// The traded energy for which the battery lacks the charge, the room, the power or the cycles.
    pub trades: Mwh,
    /// The most by which its charge misses what a reserve or the later days' trades need.
    pub charge: Mwh,
}

impl BatterySchedule<'_> {
    pub fn repair(&mut self) -> Unrepaired {
        for product in 0..self.products.len() {
            self.keep_to_power(product);
        }
        self.keep_to_cycles();
        let mut unrepaired = Unrepaired::default();
        for period in 0..self.periods.len() {
            while self.repair_charge(period) {}
            self.clamp_unrepairable_charge(period, &mut unrepaired);
        }
        unrepaired.trades += self.beyond_power() + (-self.spare_discharge).max(Mwh::ZERO);
        unrepaired
    }

    /// What a product must trade on each side to keep to the power that it is allowed.
    fn excess_power(&self, index: usize) -> [(Side, Mw); 2] {
        let product = &self.products[index];
        let discharge = self.min_over_product(index, |target| target.discharge);
        let purchase = self.min_over_product(index, BatteryTarget::purchase);
        [
            (Side::Buy, discharge - product.most_discharge),
            (Side::Sell, purchase - product.most_purchase),
        ]
    }

    /// The energy that is still beyond the allowed power, apart from what is too little to trade.
    fn beyond_power(&self) -> Mwh {
        let mut energy = Mwh::ZERO;
        for index in 0..self.products.len() {
            for (_, excess) in self.excess_power(index) {
                if excess > self.least_trade.max(Mw(self.lot)) {
                    energy += excess.over(self.hours(index));
                }
            }
        }
        energy
    }

    fn keep_to_power(&mut self, index: usize) {
        for (side, excess) in self.excess_power(index) {
            if excess.0 > NEGLIGIBLE_MW {
                let segment = self.segment(index, side);
                self.add_repair(segment, self.repair_volume(segment, excess, segment.volume));
            }
        }
    }

    /// Buys back the cheapest sales until the day's limit on cycles holds.
    fn keep_to_cycles(&mut self) {
        let mut cheapest_first: Vec<usize> = (0..self.products.len()).collect();
        let price = |index: usize| self.products[index].expected_price.0;
        cheapest_first.sort_by(|&a, &b| price(a).total_cmp(&price(b)));
        for index in cheapest_first {
            let segment = self.segment(index, Side::Buy);
            if -self.spare_discharge > NEGLIGIBLE && segment.changes_discharge {
                let excess = (-self.spare_discharge).per(self.hours(index));
                self.add_repair(segment, self.repair_volume(segment, excess, segment.volume));
            }
        }
    }

    /// Makes the best trade that brings a period's charge nearer to its range, if there is one.
    fn repair_charge(&mut self, period: usize) -> bool {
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
        let started = self
            .products
            .partition_point(|product| product.periods.start <= period);
        let mut best: Option<(Price, TradeSegment, Mw)> = None;
        for index in 0..started {
            let segment = self.segment(index, side);
            let needed = Mw(excess.0 / self.stored_by(segment, Mw(1.0), period).0);
            let most = self.max_feasible_volume(segment, period);
            let volume = self.repair_volume(segment, needed, most);
            let cost = self.cost(segment, Price::ZERO);
            if volume > Mw::ZERO && best.is_none_or(|(lowest_cost, ..)| cost <= lowest_cost) {
                best = Some((cost, segment, volume));
            }
        }
        let Some((_, segment, volume)) = best else {
            return false;
        };
        self.add_repair(segment, volume);
        true
    }

    /// Goes on from the charge that the battery will really have, and notes what that leaves undone.
    fn clamp_unrepairable_charge(&mut self, period: usize, unrepaired: &mut Unrepaired) {
        let planned = self.periods[period].lowest;
        let possible = self.physical.clamp(planned);
        if possible != planned {
            for later in &mut self.periods[period..] {
                later.lowest += possible - planned;
                later.highest += possible - planned;
            }
        }
        let allowed = &mut self.periods[period].allowed;
        // A reading outside the user's own range breaks no commitment.
        let missed = allowed.excess(possible) - self.battery.range().excess(possible);
        *allowed = allowed.including(possible);
        unrepaired.trades += (possible - planned).abs();
        unrepaired.charge = unrepaired.charge.max(missed);
    }

    /// The whole lots that cover what is `needed`, up to `most`. There are none if the product has a
    /// repair the other way already, or if its order would be below the least trade.
    fn repair_volume(&self, segment: TradeSegment, needed: Mw, most: Mw) -> Mw {
        let so_far = self.products[segment.product].repair * segment.side.sign();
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

    /// A repair has a limit price, so what it does to the charge and the cycles stays in doubt.
    fn add_repair(&mut self, segment: TradeSegment, volume: Mw) {
        let sold = volume * segment.side.sign();
        self.trade(segment.product, sold);
        let product = &mut self.products[segment.product];
        product.repair += sold;
        let energy = volume.over(self.step);
        for ScheduledPeriod { doubts, .. } in &mut self.periods[product.periods.clone()] {
            match segment.side {
                Side::Sell => doubts.may_exceed += energy * segment.store_per_mwh,
                Side::Buy => doubts.may_lack += energy * segment.store_per_mwh,
            }
            if segment.side == Side::Buy && segment.changes_discharge {
                doubts.may_discharge += energy;
            }
        }
    }
}
