//! One day's orders as the exchange gets them, and the checks that its auction would make.

use std::ops::Range;

use jiff::civil::Date;
use jiff::tz::TimeZone;

use crate::base::calendar::{Calendar, label};
use crate::base::error::{Error, Result};
use crate::base::units::{Mw, Mwh, Price};
use crate::market::order::{Order, PriceStep, aggregate};
use crate::market::rules::AuctionTerms;

/// A portfolio's curves for one delivery day, with the terms that they must meet.
#[derive(Debug, Clone)]
pub struct OrderBook {
    pub day: Date,
    /// The whole delivery day, in Unix seconds.
    pub seconds: Range<i64>,
    pub product_seconds: i64,
    pub local_zone: TimeZone,
    pub lot: f64,
    pub tick: Option<f64>,
    pub floor: Option<Price>,
    pub cap: Option<Price>,
    /// One for each product, in order of time.
    pub curves: Vec<Order>,
}

/// The prices that a curve must span.
#[derive(Debug, Clone, Copy)]
pub struct PriceRange {
    pub floor: Price,
    pub cap: Price,
    pub tick: f64,
}

/// What a curve sells at a price, rounded so that a form shows no floating-point noise.
pub fn volume_at(curve: &Order, price: Price) -> Mw {
    Mw(tidy(curve.sold_at(price).0))
}

impl OrderBook {
    /// `orders` are the assets' orders for the day, sorted by delivery.
    pub fn new(day: Date, calendar: &Calendar, auction: &AuctionTerms, orders: &[Order]) -> Self {
        let periods = calendar.day(day);
        Self {
            day,
            seconds: calendar.second(periods.start)..calendar.second(periods.end),
            product_seconds: 60 * auction.products.minutes_on(day, calendar) as i64,
            local_zone: calendar.zone().clone(),
            lot: auction.lot(),
            tick: auction.tick,
            floor: auction.floor(day),
            cap: auction.cap,
            curves: aggregate(orders),
        }
    }

    /// The energy that the day sells if every step clears.
    pub fn offered(&self) -> Mwh {
        self.curves
            .iter()
            .map(|curve| curve.total().over(curve.hours()))
            .sum()
    }

    /// The prices at which curves have their points. An auction interpolates between points, so
    /// each limit price has a second point one tick below it.
    pub fn prices(&self, range: PriceRange) -> Vec<Price> {
        let steps = self.curves.iter().flat_map(|curve| &curve.steps);
        let limits = steps.filter_map(|step| step.limit);
        let mut prices: Vec<Price> = limits
            .flat_map(|limit| [Price(tidy(limit.0 - range.tick)), limit])
            .filter(|&price| price > range.floor && price < range.cap)
            .chain([range.floor, range.cap])
            .collect();
        prices.sort_by(|a, b| a.0.total_cmp(&b.0));
        prices.dedup();
        prices
    }

    /// Checks that every product of the day comes once, in whole lots, on ticks, within the price
    /// range, and with a volume that never falls as the price rises. An intraday order may leave
    /// products out.
    pub fn check(&self) -> Result<()> {
        let is_intraday = self.curves.iter().any(|curve| curve.auction.is_intraday());
        let mut next = self.seconds.start;
        for curve in &self.curves {
            let Range { start, end } = curve.delivery;
            if is_intraday {
                next = next.max(start);
            } else if start > next {
                return Err(self.lacking(next));
            }
            let is_product =
                start == next && end == start + self.product_seconds && end <= self.seconds.end;
            if !is_product {
                return Err(self.refusal(
                    start,
                    "comes twice, or is none of the day's; check --product-minutes",
                ));
            }
            if !curve.steps.is_sorted_by_key(|step| step.limit) {
                return Err(self.refusal(start, "has its limit prices out of order"));
            }
            if let Some(fault) = curve.steps.iter().find_map(|step| self.fault(step)) {
                return Err(self.refusal(start, &fault));
            }
            next = end;
        }
        if next < self.seconds.end && !is_intraday {
            Err(self.lacking(next))
        } else {
            Ok(())
        }
    }

    /// Why the auction would refuse a step, as the end of a sentence.
    pub fn fault(&self, step: &PriceStep) -> Option<String> {
        let power = step.power.0;
        if power < 0.0 && step.limit.is_some() {
            return Some(format!("offers {} MW less at a higher price", -power));
        }
        if !is_multiple(power, self.lot) {
            return Some(format!(
                "offers {power} MW, which is not in lots of {}; check --lot-size",
                self.lot
            ));
        }
        let limit = step.limit?;
        if self.floor.is_some_and(|floor| limit < floor) || self.cap.is_some_and(|cap| limit > cap)
        {
            return Some(format!(
                "has a limit of {}, outside the range; check --price-floor and --price-cap",
                limit.0
            ));
        }
        let tick = self.tick.filter(|&tick| !is_multiple(limit.0, tick))?;
        Some(format!(
            "has a limit of {}, which is not on a tick of {tick}; check --price-tick",
            limit.0
        ))
    }

    fn lacking(&self, start: i64) -> Error {
        self.refusal(start, "has no bid; add the forecast for it")
    }

    /// An error about the product that starts at this Unix second.
    pub fn refusal(&self, start: i64, problem: &str) -> Error {
        Error::Order {
            day: self.day,
            problem: format!(
                "the product from {} {problem}",
                label(&self.local_zone, start)
            ),
        }
    }
}

fn is_multiple(value: f64, unit: f64) -> bool {
    (value / unit - (value / unit).round()).abs() < 1e-4
}

/// Rids a sum of decimal numbers of its binary noise.
pub fn tidy(value: f64) -> f64 {
    (value * 1e6).round() / 1e6 + 0.0
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::order;

    fn book(products: i64) -> OrderBook {
        let curve = |index: i64| {
            order(
                index * 900..(index + 1) * 900,
                &[(None, 0.3), (Some(-7.07), 0.3)],
            )
        };
        OrderBook {
            day: jiff::civil::date(1970, 1, 1),
            seconds: 0..products * 900,
            product_seconds: 900,
            local_zone: TimeZone::UTC,
            lot: 0.1,
            tick: Some(0.01),
            floor: Some(Price(-500.0)),
            cap: Some(Price(4000.0)),
            curves: (0..products).map(curve).collect(),
        }
    }

    #[test]
    fn each_kind_of_fault_is_refused_on_days_of_every_length() {
        type Damage = fn(&mut Vec<Order>);
        let faults: [(Damage, &str); 10] = [
            (|curves| curves[2].steps[0].power = Mw(0.35), "not in lots"),
            (
                |curves| curves[2].steps[0].power = Mw(f64::NAN),
                "not in lots",
            ),
            (
                |curves| curves[2].steps[1].power = Mw(-0.1),
                "less at a higher price",
            ),
            (
                |curves| curves[2].steps[1].limit = Some(Price(1.005)),
                "not on a tick",
            ),
            (
                |curves| curves[2].steps[1].limit = Some(Price(-700.0)),
                "outside the range",
            ),
            (
                |curves| curves[2].steps[1].limit = Some(Price(4000.01)),
                "outside the range",
            ),
            (|curves| curves[2].steps.swap(0, 1), "out of order"),
            (|curves| drop(curves.remove(2)), "00:30:00+00:00 has no bid"),
            (|curves| drop(curves.pop()), "has no bid"),
            (|curves| curves.extend_from_within(2..3), "comes twice"),
        ];
        for products in [92, 96, 100] {
            book(products).check().unwrap();
            for (damage, complaint) in faults {
                let mut book = book(products);
                damage(&mut book.curves);
                assert!(
                    book.check().unwrap_err().to_string().contains(complaint),
                    "{complaint}"
                );
            }
        }
    }

    #[test]
    fn a_limit_takes_two_points_unless_it_is_the_floor() {
        let prices = |floor| {
            book(1).prices(PriceRange {
                floor: Price(floor),
                cap: Price(4000.0),
                tick: 0.01,
            })
        };
        assert_eq!(prices(-500.0), [-500.0, -7.08, -7.07, 4000.0].map(Price));
        assert_eq!(prices(-7.07), [-7.07, 4000.0].map(Price));
    }
}
