//! Orders, and the trades that an auction makes of them.

use std::ops::Range;

use super::assets::Asset;
use super::auction::Auction;
use crate::base::calendar::HOUR;
use crate::base::units::{Hours, Mw, Mwh, Price, ROUNDING};

/// What an order adds to its sale at or above a price.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct PriceStep {
    /// The step clears at any price if this is missing.
    pub limit: Option<Price>,
    /// Negative for a purchase.
    pub power: Mw,
}

impl PriceStep {
    pub fn at_any_price(power: Mw) -> Self {
        Self { limit: None, power }
    }

    pub fn clears_at(&self, price: Price) -> bool {
        self.limit.is_none_or(|limit| price >= limit)
    }
}

/// What some steps sell if they all clear.
pub fn total_power(steps: &[PriceStep]) -> Mw {
    steps.iter().map(|step| step.power).sum()
}

/// A step curve for one product. It holds all that is needed to clear it.
#[derive(Debug, Clone, PartialEq)]
pub struct Order {
    pub auction: Auction,
    pub asset: Asset,
    /// The delivery period, in Unix seconds.
    pub delivery: Range<i64>,
    /// In ascending order of price, after any step without a limit.
    pub steps: Vec<PriceStep>,
}

/// What became of an order.
#[derive(Debug, Clone, PartialEq)]
pub struct Trade {
    pub auction: Auction,
    pub asset: Asset,
    /// The delivery period, in Unix seconds.
    pub delivery: Range<i64>,
    /// What the order would have sold at the highest price.
    pub offered: Mw,
    /// Negative for a purchase.
    pub sold: Mw,
    pub price: Price,
}

impl Trade {
    /// Negative for a purchase.
    pub fn energy(&self) -> Mwh {
        self.sold.over(duration(&self.delivery))
    }
}

/// The length of a span of Unix seconds.
fn duration(seconds: &Range<i64>) -> Hours {
    Hours((seconds.end - seconds.start) as f64 / HOUR as f64)
}

/// Clears an order at the auction's price. A step whose limit equals that price is filled in whole.
pub fn clear(order: &Order, price: Price) -> Trade {
    Trade {
        auction: order.auction,
        asset: order.asset,
        delivery: order.delivery.clone(),
        offered: order.total(),
        sold: order.sold_at(price),
        price,
    }
}

impl Order {
    /// The volume that the curve sells at a price.
    pub fn sold_at(&self, price: Price) -> Mw {
        let cleared = self.steps.iter().filter(|step| step.clears_at(price));
        cleared.map(|step| step.power).sum()
    }

    /// The volume that it sells if every step clears.
    pub fn total(&self) -> Mw {
        total_power(&self.steps)
    }

    /// The least and the most that it sells at any price. A purchase is negative.
    pub fn extremes(&self) -> (Mw, Mw) {
        let mut sold = self.step(None);
        let mut least = sold;
        let mut most = sold;
        for step in self.steps.iter().filter(|step| step.limit.is_some()) {
            sold += step.power;
            least = least.min(sold);
            most = most.max(sold);
        }
        (least, most)
    }

    /// Whether there is a price at which it sells less than `least` or more than `most`.
    pub fn can_leave(&self, least: Mw, most: Mw) -> bool {
        let (lowest, highest) = self.extremes();
        lowest < least - ROUNDING || highest > most + ROUNDING
    }

    /// The volume of the step with this limit, or of the step at any price.
    pub fn step(&self, limit: Option<Price>) -> Mw {
        let step = self.steps.iter().find(|step| step.limit == limit);
        step.map_or(Mw::ZERO, |step| step.power)
    }

    pub fn hours(&self) -> Hours {
        duration(&self.delivery)
    }

    /// The same volume without its limit prices.
    pub fn at_any_price(&self) -> Self {
        Self {
            steps: vec![PriceStep::at_any_price(self.total())],
            delivery: self.delivery.clone(),
            ..*self
        }
    }

    /// Adds a volume to the step with its limit, or as a new step.
    pub fn add_step(&mut self, added: PriceStep) {
        let index = self.steps.partition_point(|step| step.limit < added.limit);
        match self.steps.get_mut(index) {
            Some(step) if step.limit == added.limit => step.power += added.power,
            _ => self.steps.insert(index, added),
        }
    }
}

/// Adds up the assets' orders for each product, since an exchange takes one curve from a portfolio.
/// `orders` are of one auction, and sorted by delivery.
pub fn aggregate(orders: &[Order]) -> Vec<Order> {
    let mut curves = Vec::new();
    for same_product in orders.chunk_by(|a, b| a.delivery == b.delivery) {
        let mut curve = Order {
            asset: Asset::Portfolio,
            ..same_product[0].clone()
        };
        for &step in same_product[1..].iter().flat_map(|order| &order.steps) {
            curve.add_step(step);
        }
        curves.push(curve);
    }
    curves
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::{order, seeded};

    #[test]
    fn a_step_clears_from_its_limit_up() {
        let order = order(
            0..900,
            &[(None, -2.0), (Some(-10.0), 5.0), (Some(30.0), 4.0)],
        );
        let sold = [-10.01, -10.0, 29.99, 30.0].map(|price| clear(&order, Price(price)).sold.0);
        assert_eq!(sold, [-2.0, 3.0, 3.0, 7.0]);
        assert_eq!(clear(&order, Price(0.0)).offered, Mw(7.0));
    }

    proptest! {
        #![proptest_config(seeded(200))]

        #[test]
        fn the_aggregate_sells_what_its_orders_sell(
            steps in prop::collection::vec((prop::option::of(-3..3), -9..9), 1..8),
            price in -4..4,
        ) {
            let orders: Vec<Order> = steps
                .iter()
                .map(|&(limit, power)| order(0..900, &[(limit.map(f64::from), f64::from(power))]))
                .collect();
            let price = Price(f64::from(price));
            let curves = aggregate(&orders);
            prop_assert_eq!(curves.len(), 1);
            prop_assert!(curves[0].steps.is_sorted_by(|a, b| a.limit < b.limit));
            let separately: Mw = orders.iter().map(|order| order.sold_at(price)).sum();
            prop_assert_eq!(curves[0].sold_at(price), separately);
        }
    }
}
