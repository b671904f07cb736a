//! Moves a battery's trades to the products that are expected to pay better.
//!
//! A move is a purchase in one product and a sale of the same stored energy in another. Either half
//! alone could leave the battery empty or overfull, and the auction cannot link them. So both are sent
//! without a limit price, which is the only way in which they are filled together.

use super::schedule::{BatterySchedule, Side, TradeSegment};
use crate::base::units::{Mw, Mwh, NEGLIGIBLE_MW, Price};
use crate::market::round_down_to_lots;

/// One half of a move.
#[derive(Clone, Copy)]
struct Leg {
    segment: TradeSegment,
    volume: Mw,
}

impl BatterySchedule<'_> {
    /// Makes the moves that gain more than `least_gain` on each MWh sold, after fees, losses and wear.
    /// The best sale is paired with the cheapest purchase first.
    pub fn move_trades(&mut self, fee: Price, least_gain: Price) {
        let purchases = self.best_first(Side::Buy);
        for sale in self.best_first(Side::Sell) {
            for &purchase in purchases.iter().filter(|&&purchase| purchase != sale) {
                while let Some(legs) = self.paying_move(purchase, sale, fee, least_gain) {
                    for Leg { segment, volume } in legs {
                        let sold = volume * segment.side.sign();
                        self.trade(segment.product, sold);
                        self.products[segment.product].moved += sold;
                    }
                }
            }
        }
    }

    /// The largest move between two products, if it pays and the battery can deliver it.
    fn paying_move(
        &self,
        purchase: usize,
        sale: usize,
        fee: Price,
        least_gain: Price,
    ) -> Option<[Leg; 2]> {
        if self.products[purchase].moved > Mw::ZERO || self.products[sale].moved < Mw::ZERO {
            return None;
        }
        let purchase = self.segment(purchase, Side::Buy);
        let sale = self.segment(sale, Side::Sell);
        let gain = -(self.cost(purchase, fee) + self.cost(sale, fee)) * sale.store_per_mwh;
        // Where a purchase undoes a remnant of a discharge, only a bound on what it stores is known.
        let is_inexact = !purchase.changes_discharge && purchase.store_per_mwh > 1.0;
        if gain <= least_gain || is_inexact {
            return None;
        }

        let energy = self.movable_energy(purchase, sale);
        let rounded_down = |power: Mw| round_down_to_lots(power, self.lot);
        let sold = rounded_down(self.volume_for(sale, energy));
        let exact = self.volume_for(purchase, self.stored_in_all(sale, sold));
        let candidates = [-rounded_down(-exact), rounded_down(exact)];
        let moves = candidates.map(|bought| {
            [(purchase, bought), (sale, sold)].map(|(segment, volume)| Leg { segment, volume })
        });
        moves
            .into_iter()
            .find(|legs| legs.iter().all(|leg| self.is_tradable(leg)) && self.stays_in_range(legs))
    }

    /// The most stored energy that two segments, the cycles and the charge between them allow.
    fn movable_energy(&self, purchase: TradeSegment, sale: TradeSegment) -> Mwh {
        let until = |other: TradeSegment| self.products[other.product].periods.start;
        let mut most_sold = self.max_volume_in_range(sale, until(purchase));
        // A sale that is only moved takes no more cycles.
        if sale.adds_discharge() && !purchase.changes_discharge {
            most_sold = most_sold.min(self.spare_discharge.per(self.hours(sale.product)));
        }
        let most_bought = self.max_volume_in_range(purchase, until(sale));
        let most_bought = round_down_to_lots(most_bought, self.lot);
        self.stored_in_all(sale, most_sold)
            .min(self.stored_in_all(purchase, most_bought))
    }

    fn stored_in_all(&self, segment: TradeSegment, volume: Mw) -> Mwh {
        self.stored_by(segment, volume, self.periods.len())
    }

    /// The inverse of [`Self::stored_in_all`].
    fn volume_for(&self, segment: TradeSegment, energy: Mwh) -> Mw {
        energy.per(self.hours(segment.product)) / segment.store_per_mwh
    }

    fn is_tradable(&self, leg: &Leg) -> bool {
        let order = self.products[leg.segment.product].moved.abs() + leg.volume;
        leg.volume.0 > NEGLIGIBLE_MW
            && (leg.volume - leg.segment.volume).0 < NEGLIGIBLE_MW
            && !self.is_below_least_trade(order)
    }

    /// Whole lots seldom move exactly the same energy, so the charge may miss its range by half a lot.
    fn stays_in_range(&self, [purchase, sale]: &[Leg; 2]) -> bool {
        let rounding = self.stored_in_all(purchase.segment, Mw(self.lot / 2.0));
        self.periods.iter().enumerate().all(|(index, period)| {
            let stored = |leg: &Leg| self.stored_by(leg.segment, leg.volume, index);
            let gain = stored(purchase) - stored(sale);
            if gain > Mwh::ZERO {
                period.highest + gain <= period.allowed.most + rounding
            } else {
                gain == Mwh::ZERO || period.lowest + gain >= period.allowed.least - rounding
            }
        })
    }
}
