//! Orders and trades, as the library hands them out and takes them in.

use std::ops::Range;

use jiff::Timestamp;

use super::arguments::{self, is_usable};
use crate::base::calendar::instant;
use crate::base::error::{Error, Result};
use crate::base::units::{Mw, Price};
use crate::market::forms::tidy;
use crate::market::{self, Asset, Auction, BatteryId, PriceStep};

/// A step curve for one product of an auction. It starts empty, and each method adds to it.
///
/// ```
/// use jacobid::{Mw, Order, Price, Timestamp, clear_orders};
///
/// let noon: Timestamp = "2025-06-01T12:00Z".parse()?;
/// let order = Order::new(noon.."2025-06-01T13:00Z".parse()?)
///     .sell(Mw(2.0))
///     .sell_at_or_above(Price(0.0), Mw(8.0));
/// assert_eq!(clear_orders(&[order.clone()], &[-5.0])?[0].sold(), Mw(2.0));
/// assert_eq!(clear_orders(&[order], &[60.0])?[0].sold(), Mw(10.0));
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

    /// An order that jacobid has made. So many lots of 0.1 MW would otherwise be 53.800000000000004.
    pub(super) fn in_round_numbers(mut order: market::Order) -> Self {
        for step in &mut order.steps {
            step.power = Mw(tidy(step.power.0));
        }
        Self(order)
    }

    /// Sells this power at any price. A negative power is a purchase.
    pub fn sell(mut self, power: Mw) -> Self {
        self.0.add_step(PriceStep::at_any_price(power));
        self
    }

    /// Sells this power as well if the auction clears at `limit` or above.
    pub fn sell_at_or_above(mut self, limit: Price, power: Mw) -> Self {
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
    ///
    /// ```
    /// use jacobid::{Mw, Order, Price, clear_orders};
    ///
    /// let hour = "2025-06-01T12:00Z".parse()?.."2025-06-01T13:00Z".parse()?;
    /// let order = Order::new(hour).buy_below(Price(20.0), Mw(3.0));
    /// assert_eq!(clear_orders(&[order], &[19.0])?[0].sold(), Mw(-3.0));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn buy_below(self, limit: Price, power: Mw) -> Self {
        self.buy(power).sell_at_or_above(limit, power)
    }

    /// Makes it the order of the battery with this index in
    /// [`BidContext::batteries`](crate::BidContext::batteries).
    pub fn for_battery(mut self, index: usize) -> Self {
        self.0.asset = Asset::Battery(BatteryId(index));
        self
    }

    /// Makes it an order for another auction than the day-ahead one, and so its trade too. A policy
    /// needs no such call, since its orders go to the auction that it is asked for.
    pub fn in_auction(mut self, auction: Auction) -> Self {
        self.0.auction = auction;
        self
    }

    /// The start of its product.
    pub fn start(&self) -> Timestamp {
        instant(self.0.delivery.start)
    }

    /// The end of its product.
    pub fn end(&self) -> Timestamp {
        instant(self.0.delivery.end)
    }

    /// Its auction.
    pub fn auction(&self) -> Auction {
        self.0.auction
    }

    /// The index of its battery, unless it is an order of the plants.
    pub fn battery(&self) -> Option<usize> {
        battery_index(self.0.asset)
    }

    /// Its steps in ascending order of price. The step without a limit price comes first.
    pub fn steps(&self) -> Vec<Step> {
        self.0.steps.iter().copied().map(Step).collect()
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

/// What an [`Order`] adds to its sale from some price up.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Step(PriceStep);

impl Step {
    /// The price at or above which it is sold. It is missing for the step that trades at any price.
    pub fn limit_price(&self) -> Option<Price> {
        self.0.limit
    }

    /// The power that it sells. It is negative for a purchase.
    pub fn power(&self) -> Mw {
        self.0.power
    }
}

/// A sale or a purchase for one product. It comes from [`clear_orders`], or from your own records.
#[derive(Debug, Clone, PartialEq)]
pub struct Trade(pub(super) market::Trade);

impl Trade {
    /// A sale in the day-ahead auction. A negative power is a purchase.
    pub fn new(delivery: Range<Timestamp>, sold: Mw, price: Price) -> Self {
        Self(market::clear(&Order::new(delivery).sell(sold).0, price))
    }

    /// Says what its order would have sold if every step had cleared. By default that is what it sold.
    #[must_use]
    pub fn of_offer(mut self, offered: Mw) -> Self {
        self.0.offered = offered;
        self
    }

    /// Makes it a trade of another auction. An intraday trade is charged the setting `intraday_fee`.
    #[must_use]
    pub fn in_auction(mut self, auction: Auction) -> Self {
        self.0.auction = auction;
        self
    }

    /// The start of its product.
    pub fn start(&self) -> Timestamp {
        instant(self.0.delivery.start)
    }

    /// The end of its product.
    pub fn end(&self) -> Timestamp {
        instant(self.0.delivery.end)
    }

    /// Its auction.
    pub fn auction(&self) -> Auction {
        self.0.auction
    }

    /// The index of the battery whose order it has come from, if it has.
    pub fn battery(&self) -> Option<usize> {
        battery_index(self.0.asset)
    }

    /// What its order would have sold if every step had cleared.
    pub fn offered(&self) -> Mw {
        self.0.offered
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
pub fn clear_orders(orders: &[Order], prices: &[f64]) -> Result<Vec<Trade>> {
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
            let problem = format!("the order from {} {fault}", order.start());
            Err(Error::setting("orders", problem))
        }
        None => Ok(Trade(market::clear(&order.0, Price(price)))),
    };
    orders.iter().zip(prices).map(clear_one).collect()
}

fn battery_index(asset: Asset) -> Option<usize> {
    match asset {
        Asset::Battery(id) => Some(id.0),
        _ => None,
    }
}

pub(super) fn times(seconds: &Range<i64>) -> Range<Timestamp> {
    instant(seconds.start)..instant(seconds.end)
}

fn seconds(times: &Range<Timestamp>) -> Range<i64> {
    times.start.as_second()..times.end.as_second()
}
