//! What a bid earns.

use std::ops::{AddAssign, Range};

use super::rules::{Offer, Rules};
use crate::calendar::Period;
use crate::numeric::mean;
use crate::series::{Known, column};
use crate::units::{Money, Mw, Mwh, Price};

/// One period's prices. Under single pricing the last two are equal.
#[derive(Debug, Clone, Copy)]
pub struct Prices {
    /// Of the product that the period belongs to.
    pub day_ahead: Price,
    pub surplus: Price,
    pub shortfall: Price,
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Settlement {
    pub offered: Mwh,
    pub sold: Mwh,
    pub delivered: Mwh,
    pub day_ahead: Money,
    pub balancing: Money,
    /// Subsidy less cost, on what was delivered.
    pub production: Money,
    /// What the imbalance lost against trading it day-ahead.
    pub imbalance_cost: Money,
}

impl Settlement {
    pub fn net(&self) -> Money {
        self.day_ahead + self.balancing + self.production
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
        self.imbalance_cost += other.imbalance_cost;
    }
}

impl Rules {
    /// A lookup of prices by period and product, from the columns that `source` gives.
    pub fn prices<'a, F: Fn(&str) -> Known<'a>>(
        &self,
        source: F,
    ) -> impl Fn(Period, Range<Period>) -> Option<Prices> + use<'a, F> {
        let (day_ahead, [surplus, shortfall]) = (source(column::DAY_AHEAD), self.imbalance_columns().map(&source));
        move |period, product| {
            let clearing = mean(product.map(|period| day_ahead.get(period).unwrap_or(f64::NAN)));
            let (surplus, shortfall) = (Price(surplus.get(period)?), Price(shortfall.get(period)?));
            clearing.is_finite().then_some(Prices { day_ahead: Price(clearing), surplus, shortfall })
        }
    }

    /// Settles one period. `output` is what the plant makes if none of it stops.
    pub fn settle(&self, offer: Offer, output: Mw, prices: Prices) -> Settlement {
        let sold = if prices.day_ahead < self.limit { offer.firm } else { offer.total() }.over(self.step);
        let delivered = output.over(self.step) * self.running(prices.day_ahead);
        let surplus = delivered - sold;
        let price = if surplus.0 > 0.0 { prices.surplus } else { prices.shortfall } - Price(self.impact * surplus.0);
        Settlement {
            offered: offer.total().over(self.step),
            sold,
            delivered,
            day_ahead: sold * prices.day_ahead,
            balancing: surplus * price,
            production: Money(0.0) - delivered * self.marginal_value,
            imbalance_cost: surplus * (prices.day_ahead - price),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::rules;

    fn settle(rules: &Rules, bid: f64, output: f64, [day_ahead, surplus, shortfall]: [f64; 3]) -> Settlement {
        let prices = Prices { day_ahead: Price(day_ahead), surplus: Price(surplus), shortfall: Price(shortfall) };
        rules.settle(rules.offer(Mw(bid), Mw(100.0)), Mw(output), prices)
    }

    #[test]
    fn dual_prices_cost_either_way() {
        let half_hours = rules(30, |settings| settings.lot_size = Some(1.0));
        // 5 MWh at 50, and 1 MWh over at 30; then 2 MWh short at 80.
        assert_eq!(settle(&half_hours, 10.0, 12.0, [50.0, 30.0, 80.0]).net(), Money(280.0));
        let short = settle(&half_hours, 10.0, 6.0, [50.0, 30.0, 80.0]);
        assert_eq!((short.net(), short.imbalance_cost), (Money(90.0), Money(60.0)));
    }

    #[test]
    fn a_surplus_lowers_its_own_price() {
        let rules = rules(60, |settings| (settings.lot_size, settings.price_impact) = (Some(1.0), 0.5));
        // 10 MWh at 50, and 4 MWh at 60 - 0.5 × 4.
        assert_eq!(settle(&rules, 10.0, 14.0, [50.0, 60.0, 60.0]).net(), Money(732.0));
    }

    #[test]
    fn negative_prices_are_paid() {
        let rules = rules(60, |settings| settings.lot_size = Some(1.0));
        assert_eq!([0.0, -5.0].map(|price| settle(&rules, 1.0, 1.0, [price; 3]).net()), [Money(0.0), Money(-5.0)]);
    }

    #[test]
    fn below_its_limit_the_curtailable_part_stops() {
        let rules =
            rules(60, |settings| (settings.lot_size, settings.curtailable, settings.subsidy) = (Some(1.0), 0.75, 10.0));
        // The firm 2 MWh sell at -20; of 3 MWh delivered, 1 is surplus at -30, and each earns 10.
        let stopped = settle(&rules, 8.0, 12.0, [-20.0, -30.0, -30.0]);
        assert_eq!((stopped.sold, stopped.delivered, stopped.net()), (Mwh(2.0), Mwh(3.0), Money(-40.0)));
        assert_eq!(settle(&rules, 8.0, 12.0, [-10.0; 3]).delivered, Mwh(12.0));
    }

    #[test]
    fn lots_never_pass_capacity() {
        let rules = rules(60, |settings| settings.lot_size = Some(2.0));
        assert_eq!(rules.offer(Mw(9.4), Mw(9.5)).total(), Mw(8.0));
    }
}
