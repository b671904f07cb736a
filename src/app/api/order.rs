//! Orders and trades, as the library hands them out and takes them in.

use std::ops::Range;

use jiff::Timestamp;

use super::arguments::{self, is_usable};
use crate::base::calendar::instant;
use crate::base::error::{Error, Result};
use crate::base::units::{Mw, Price};
use crate::market::{self, Asset, Auction, BatteryId, PriceStep};

/// A step curve for one product of an auction. It starts empty, and each method adds to it.
///
/// ```
/// use jacobid::{Mw, Order, Price, Timestamp, clear};
///
/// let noon: Timestamp = "2025-06-01T12:00Z".parse()?;
/// let order = Order::new(noon.."2025-06-01T13:00Z".parse()?)
///     .sell(Mw(2.0))
///     .sell_from(Price(0.0), Mw(8.0));
/// assert_eq!(clear(&[order.clone()], &[-5.0])?[0].sold(), Mw(2.0));
/// assert_eq!(clear(&[order], &[60.0])?[0].sold(), Mw(10.0));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct Order(pub(super) market::Order);

impl Order {
    /// An empty order of the plants, for the product with this delivery period.
    pub fn new(delivery: Range<Timestamp>) -> Self {
        Self(market::Order {
            auction: Auction::DayAhead,
            asset: Asset::Plants,
            delivery: seconds(&delivery),
            steps: Vec::new(),
        })
    }

    /// Sells this power at any price. A negative power is a purchase.
    pub fn sell(mut self, power: Mw) -> Self {
        self.0.add_step(PriceStep::at_any_price(power));
        self
    }

    /// Sells this power as well if the auction clears at `limit` or above.
    pub fn sell_from(mut self, limit: Price, power: Mw) -> Self {
        self.0.add_step(PriceStep {
            limit: Some(limit),
            power,
        });
        self
    }

    /// Buys this power at any price.
    pub fn buy(self, power: Mw) -> Self {
        self.sell(-power)
    }

    /// Buys this power as well if the auction clears below `limit`.
    pub fn buy_below(self, limit: Price, power: Mw) -> Self {
        self.buy(power).sell_from(limit, power)
    }

    /// Makes it the order of the battery with this index in
    /// [`BidContext::batteries`](crate::BidContext::batteries).
    pub fn for_battery(mut self, index: usize) -> Self {
        self.0.asset = Asset::Battery(BatteryId(index));
        self
    }

    /// The product's delivery period.
    pub fn delivery(&self) -> Range<Timestamp> {
        times(&self.0.delivery)
    }

    /// The index of its battery, unless it is an order of the plants.
    pub fn battery(&self) -> Option<usize> {
        match self.0.asset {
            Asset::Battery(id) => Some(id.0),
            _ => None,
        }
    }

    /// Each limit price in ascending order, with the power that is sold from that price up. The step
    /// without a limit comes first, and is negative for a purchase.
    pub fn steps(&self) -> Vec<(Option<Price>, Mw)> {
        self.0
            .steps
            .iter()
            .map(|step| (step.limit, step.power))
            .collect()
    }

    /// What it sells if every step clears.
    pub fn offered(&self) -> Mw {
        self.0.total()
    }

    /// What no auction would accept in it, as the end of a sentence.
    pub(super) fn fault(&self) -> Option<&'static str> {
        let steps = &self.0.steps;
        let has_numbers = |step: &PriceStep| {
            is_usable(step.power.0) && step.limit.is_none_or(|limit| is_usable(limit.0))
        };
        if self.0.delivery.is_empty() {
            Some("does not end after it starts")
        } else if !steps.iter().all(has_numbers) {
            Some("has a power or a limit price that is no usable number")
        } else if steps
            .iter()
            .any(|step| step.limit.is_some() && step.power < Mw::ZERO)
        {
            Some("sells less at a higher price; give a limit price a positive power")
        } else {
            None
        }
    }
}

/// A sale or a purchase for one product. It comes from [`clear`], or from your own records.
#[derive(Debug, Clone, PartialEq)]
pub struct Trade(pub(super) market::Trade);

impl Trade {
    /// A sale at a price. A negative power is a purchase.
    pub fn new(delivery: Range<Timestamp>, sold: Mw, price: Price) -> Self {
        Self(market::clear(&Order::new(delivery).sell(sold).0, price))
    }

    /// The product's delivery period.
    pub fn delivery(&self) -> Range<Timestamp> {
        times(&self.0.delivery)
    }

    /// The power that was sold. It is negative for a purchase.
    pub fn sold(&self) -> Mw {
        self.0.sold
    }

    /// The price that it was traded at.
    pub fn price(&self) -> Price {
        self.0.price
    }
}

/// Clears each order at its price, and gives a trade for each. A step whose limit equals the price is
/// filled in whole. [`Order`] has an example.
///
/// # Errors
///
/// If there is not one price for each order, a price is missing, or an order is invalid.
pub fn clear(orders: &[Order], prices: &[f64]) -> Result<Vec<Trade>> {
    if orders.len() != prices.len() {
        let problem = format!(
            "there are {} for {} orders; give one for each",
            prices.len(),
            orders.len()
        );
        return Err(Error::setting("prices", problem));
    }
    arguments::check_numbers("prices", prices)?;
    let clear_one = |(order, &price): (&Order, &f64)| match order.fault() {
        Some(fault) => {
            let problem = format!("the order from {} {fault}", order.delivery().start);
            Err(Error::setting("orders", problem))
        }
        None => Ok(Trade(market::clear(&order.0, Price(price)))),
    };
    orders.iter().zip(prices).map(clear_one).collect()
}

pub(super) fn times(seconds: &Range<i64>) -> Range<Timestamp> {
    instant(seconds.start)..instant(seconds.end)
}

fn seconds(times: &Range<Timestamp>) -> Range<i64> {
    times.start.as_second()..times.end.as_second()
}
