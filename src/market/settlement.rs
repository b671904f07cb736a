//! What a bid earns.

use std::ops::AddAssign;

use super::pricing::Prices;
use super::rules::{Offer, Rules};
use crate::base::units::{Money, Mw, Mwh, Price};

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Settlement {
    pub offered: Mwh,
    pub sold: Mwh,
    pub delivered: Mwh,
    pub day_ahead: Money,
    pub balancing: Money,
    /// Subsidy less cost, on what was delivered.
    pub production: Money,
    /// Of a battery.
    pub wear: Money,
    /// What the imbalance lost against trading it day-ahead.
    pub imbalance_cost: Money,
}

impl Settlement {
    pub fn net(&self) -> Money {
        self.day_ahead + self.balancing + self.production - self.wear
    }
}

impl AddAssign for Settlement {
    fn add_assign(&mut self, other: Self) {
        self.offered += other.offered;
        self.sold += other.sold;
        self.delivered += other.delivered;
        self.day_ahead += other.day_ahead;
        self.balancing += other.balancing;
        self.production += other.production;
        self.wear += other.wear;
        self.imbalance_cost += other.imbalance_cost;
    }
}

impl Rules {
    /// What runs of each tranche's output at a clearing price.
    pub fn running_outputs(
        &self,
        outputs: &[Mw],
        clearing: Price,
    ) -> impl Iterator<Item = Mw> + Clone {
        self.tranches
            .iter()
            .zip(outputs)
            .map(move |(tranche, &output)| output * tranche.running(clearing))
    }

    /// Settles one period. `outputs` has what each tranche makes if none of it stops.
    pub fn settle(&self, offer: &Offer, outputs: &[Mw], prices: Prices) -> Settlement {
        let running: Mw = self.running_outputs(outputs, prices.day_ahead).sum();
        self.settle_beside_battery(
            offer,
            outputs,
            running.min(self.grid_limit()),
            Mw::ZERO,
            prices,
        )
    }

    /// Settles one period in which the plant has `produced` so much, and a battery has `released` so much on top.
    pub fn settle_beside_battery(
        &self,
        offer: &Offer,
        outputs: &[Mw],
        produced: Mw,
        released: Mw,
        prices: Prices,
    ) -> Settlement {
        let running = self.running_outputs(outputs, prices.day_ahead);
        let (whole, all_running): (Mw, Mw) = (outputs.iter().copied().sum(), running.clone().sum());
        // A spill falls on what runs, and a restart on what had stopped.
        let by_tranche =
            running
                .zip(outputs)
                .map(|(running, &output)| match produced - all_running {
                    more if more.0 > 1e-9 => {
                        running + (output - running) * (more.0 / (whole - all_running).0)
                    }
                    less if less.0 < -1e-9 => running * (produced.0 / all_running.0),
                    _ => running,
                });
        let settled = self.settle_sale(
            self.sold(offer, prices.day_ahead),
            by_tranche,
            released,
            prices,
        );
        Settlement {
            offered: offer.total().over(self.step),
            ..settled
        }
    }

    /// Settles a given sale against what each tranche produced, and what a battery released.
    pub fn settle_sale(
        &self,
        sold: Mw,
        produced: impl Iterator<Item = Mw>,
        released: Mw,
        prices: Prices,
    ) -> Settlement {
        let (mut total, mut production) = (released.over(self.step), Money::ZERO);
        for (tranche, power) in self.tranches.iter().zip(produced) {
            total += power.over(self.step);
            production += power.over(self.step) * tranche.terms.production_value(prices.day_ahead);
        }

        let sold = sold.over(self.step);
        let surplus = total - sold;
        let price = if surplus > Mwh::ZERO {
            prices.surplus
        } else {
            prices.shortfall
        } - Price(self.impact * surplus.0);
        Settlement {
            offered: sold,
            sold,
            delivered: total,
            day_ahead: sold * prices.day_ahead,
            balancing: surplus * price,
            production,
            wear: Money::ZERO,
            imbalance_cost: surplus * (prices.day_ahead - price),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::rules;

    fn settle(
        rules: &Rules,
        bid: f64,
        output: f64,
        [day_ahead, surplus, shortfall]: [f64; 3],
    ) -> Settlement {
        let prices = Prices {
            day_ahead: Price(day_ahead),
            surplus: Price(surplus),
            shortfall: Price(shortfall),
        };
        rules.settle(
            &rules.offer(Mw(bid), &[Mw(100.0)], &[1.0]),
            &[Mw(output)],
            prices,
        )
    }

    #[test]
    fn dual_prices_cost_either_way() {
        let half_hours = rules(30, |settings| settings.lot_size = Some(1.0));
        // 5 MWh at 50, and 1 MWh over at 30; then 2 MWh short at 80.
        assert_eq!(
            settle(&half_hours, 10.0, 12.0, [50.0, 30.0, 80.0]).net(),
            Money(280.0)
        );
        let short = settle(&half_hours, 10.0, 6.0, [50.0, 30.0, 80.0]);
        assert_eq!(
            (short.net(), short.imbalance_cost),
            (Money(90.0), Money(60.0))
        );
    }

    #[test]
    fn a_surplus_lowers_its_own_price() {
        let rules = rules(60, |settings| {
            (settings.lot_size, settings.price_impact) = (Some(1.0), 0.5)
        });
        // 10 MWh at 50, and 4 MWh at 60 - 0.5 × 4.
        assert_eq!(
            settle(&rules, 10.0, 14.0, [50.0, 60.0, 60.0]).net(),
            Money(732.0)
        );
    }

    #[test]
    fn negative_prices_are_paid() {
        let rules = rules(60, |settings| settings.lot_size = Some(1.0));
        assert_eq!(
            [0.0, -5.0].map(|price| settle(&rules, 1.0, 1.0, [price; 3]).net()),
            [Money(0.0), Money(-5.0)]
        );
    }

    #[test]
    fn below_its_limit_the_curtailable_part_stops() {
        let rules = rules(60, |settings| {
            (settings.lot_size, settings.curtailable, settings.subsidy) = (Some(1.0), 0.75, 10.0)
        });
        // The firm 2 MWh sell at -20; of 3 MWh delivered, 1 is surplus at -30, and each earns 10.
        let stopped = settle(&rules, 8.0, 12.0, [-20.0, -30.0, -30.0]);
        assert_eq!(
            (stopped.sold, stopped.delivered, stopped.net()),
            (Mwh(2.0), Mwh(3.0), Money(-40.0))
        );
        assert_eq!(settle(&rules, 8.0, 12.0, [-10.0; 3]).delivered, Mwh(12.0));
    }

    #[test]
    fn lots_never_pass_capacity() {
        let rules = rules(60, |settings| settings.lot_size = Some(2.0));
        assert_eq!(rules.offer(Mw(9.4), &[Mw(9.5)], &[1.0]).total(), Mw(8.0));
    }
}
