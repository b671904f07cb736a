//! Settlement: a position, what was delivered and the prices become money.

use std::ops::AddAssign;

use super::ledger::Position;
use super::portfolio::Portfolio;
use crate::base::units::{Money, Mw, Mwh, Price};
use crate::market::{Prices, Rules};

/// What the assets did in one settlement period, whether it was metered or simulated.
#[derive(Debug, Clone, Default)]
pub struct Delivery {
    /// What each site produced, after stops and spills.
    pub sites: Vec<Mw>,
    /// For each battery. They all rest if this is empty.
    pub batteries: Vec<BatteryDelivery>,
}

/// A battery's mean flows over a period.
#[derive(Debug, Clone, Copy, Default)]
pub struct BatteryDelivery {
    pub charge: Mw,
    pub discharge: Mw,
}

/// The energy and money of one period, or their sums over several.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Settlement {
    pub offered: Mwh,
    pub sold: Mwh,
    pub delivered: Mwh,
    pub day_ahead: Money,
    /// What the intraday auctions pay, after fees.
    pub intraday: Money,
    /// What the imbalance is paid, or costs if negative.
    pub balancing: Money,
    /// Subsidy less marginal cost, on what was produced.
    pub production: Money,
    /// The batteries' wear.
    pub wear: Money,
    /// What the imbalance lost against trading the same energy day-ahead.
    pub imbalance_cost: Money,
}

/// Settles one period. Every account goes through here, whoever made its trades.
pub fn settle(
    position: Position,
    delivery: &Delivery,
    prices: Prices,
    portfolio: &Portfolio,
    rules: &Rules,
) -> Settlement {
    let mut delivered = Mwh::ZERO;
    let mut wear = Money::ZERO;
    for (installed, flows) in portfolio.batteries.iter().zip(&delivery.batteries) {
        delivered += (flows.discharge - flows.charge).over(rules.step);
        wear += flows.discharge.over(rules.step) * installed.battery.wear;
    }
    let mut production = Money::ZERO;
    for (site, power) in portfolio.sites.iter().zip(&delivery.sites) {
        let energy = power.over(rules.step);
        delivered += energy;
        production += energy * site.terms.production_value(prices.day_ahead);
    }

    let sold = position.sold.over(rules.step);
    let surplus = delivered - sold;
    let imbalance_price = imbalance_price(surplus, prices, rules);
    Settlement {
        offered: position.offered.over(rules.step),
        sold,
        delivered,
        day_ahead: position.revenue,
        intraday: position.intraday_revenue,
        balancing: surplus * imbalance_price,
        production,
        wear,
        imbalance_cost: surplus * (prices.day_ahead - imbalance_price),
    }
}

/// The price of a surplus, or if negative of a shortfall, after its own impact on that price.
pub fn imbalance_price(surplus: Mwh, prices: Prices, rules: &Rules) -> Price {
    let published = if surplus > Mwh::ZERO {
        prices.surplus
    } else {
        prices.shortfall
    };
    published - Price(rules.impact * surplus.0)
}

impl Settlement {
    /// The imbalance. A shortfall is negative.
    pub fn surplus(&self) -> Mwh {
        self.delivered - self.sold
    }

    pub fn net(&self) -> Money {
        self.day_ahead + self.intraday + self.balancing + self.production - self.wear
    }
}

impl AddAssign for Settlement {
    fn add_assign(&mut self, other: Self) {
        self.offered += other.offered;
        self.sold += other.sold;
        self.delivered += other.delivered;
        self.day_ahead += other.day_ahead;
        self.intraday += other.intraday;
        self.balancing += other.balancing;
        self.production += other.production;
        self.wear += other.wear;
        self.imbalance_cost += other.imbalance_cost;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{portfolio, rules, settle_sale};

    #[test]
    fn dual_prices_cost_either_way() {
        let half_hours = rules(30, |_| {});
        let plant = portfolio(|_| {});
        // 5 MWh at 50, and 1 MWh over at 30; then 2 MWh short at 80.
        let long = settle_sale(&half_hours, &plant, 10.0, 12.0, [50.0, 30.0, 80.0]);
        assert_eq!(long.net(), Money(280.0));
        let short = settle_sale(&half_hours, &plant, 10.0, 6.0, [50.0, 30.0, 80.0]);
        assert_eq!(
            (short.net(), short.imbalance_cost),
            (Money(90.0), Money(60.0))
        );
    }

    #[test]
    fn a_surplus_lowers_its_own_price() {
        let rules = rules(60, |settings| settings.price_impact = 0.5);
        // 10 MWh at 50, and 4 MWh at 60 - 0.5 × 4.
        let settled = settle_sale(&rules, &portfolio(|_| {}), 10.0, 14.0, [50.0, 60.0, 60.0]);
        assert_eq!(settled.net(), Money(732.0));
    }

    #[test]
    fn negative_prices_are_paid() {
        let net =
            |price| settle_sale(&rules(60, |_| {}), &portfolio(|_| {}), 1.0, 1.0, [price; 3]).net();
        assert_eq!([0.0, -5.0].map(net), [Money(0.0), Money(-5.0)]);
    }

    #[test]
    fn subsidy_is_paid_on_what_the_plant_makes_and_wear_on_what_the_battery_gives() {
        let portfolio = portfolio(|settings| {
            settings.subsidy = 10.0;
            settings.battery.mw = Some(5.0);
            settings.battery.mwh = Some(10.0);
            settings.battery.wear = Some(2.0);
        });
        let position = Position {
            offered: Mw(9.0),
            sold: Mw(9.0),
            revenue: Money(450.0),
            ..Position::default()
        };
        let delivery = Delivery {
            sites: vec![Mw(7.0)],
            batteries: vec![BatteryDelivery {
                charge: Mw(1.0),
                discharge: Mw(4.0),
            }],
        };
        let prices = Prices {
            day_ahead: Price(50.0),
            surplus: Price(20.0),
            shortfall: Price(90.0),
        };
        let settled = settle(position, &delivery, prices, &portfolio, &rules(60, |_| {}));
        // 450 from the auction, 1 MWh over at 20, 7 MWh of subsidy at 10, and 4 MWh of wear at 2.
        assert_eq!(
            (settled.delivered, settled.net()),
            (Mwh(10.0), Money(532.0))
        );
    }
}
