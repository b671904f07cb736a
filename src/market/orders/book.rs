//! One day's offers, and the checks that an auction would make of them.

use std::ops::Range;

use jiff::civil::Date;
use jiff::tz::TimeZone;

use crate::base::calendar::label;
use crate::base::error::{Error, Result};
use crate::base::units::{Mw, Price};

/// One step of a product's offer.
#[derive(Debug, Clone)]
pub struct Step {
    pub seconds: Range<i64>,
    pub power: Mw,
    /// Any price if missing.
    pub limit_price: Option<Price>,
}

#[derive(Debug, Clone)]
pub struct OrderBook {
    pub day: Date,
    /// The whole delivery day.
    pub seconds: Range<i64>,
    pub product_seconds: i64,
    pub local_zone: TimeZone,
    pub lot: f64,
    pub tick: Option<f64>,
    pub floor: Option<Price>,
    pub cap: Option<Price>,
    /// Product after product, each with its steps in ascending order of price.
    pub steps: Vec<Step>,
}

/// The prices that a curve must span.
#[derive(Debug, Clone, Copy)]
pub struct PriceRange {
    pub floor: Price,
    pub cap: Price,
    pub tick: f64,
}

/// One product's steps.
#[derive(Clone, Copy)]
pub struct Curve<'a>(&'a [Step]);

impl Curve<'_> {
    pub fn seconds(self) -> Range<i64> {
        self.0[0].seconds.clone()
    }

    pub fn sold(self, clearing: Price) -> Mw {
        let cleared = self
            .0
            .iter()
            .filter(|step| step.limit_price.is_none_or(|limit| clearing >= limit));
        Mw(tidy(cleared.map(|step| step.power.0).sum()))
    }
}

impl OrderBook {
    pub fn curves(&self) -> impl Iterator<Item = Curve<'_>> {
        self.steps
            .chunk_by(|a, b| a.seconds == b.seconds)
            .map(Curve)
    }

    /// The prices at which curves have their points. An auction interpolates between points, so each limit
    /// has another a tick below it.
    pub fn prices(&self, range: PriceRange) -> Vec<Price> {
        let limits = self.steps.iter().filter_map(|step| step.limit_price);
        let corners = limits.flat_map(|limit| [Price(tidy(limit.0 - range.tick)), limit]);
        let mut prices: Vec<Price> = corners
            .filter(|&price| price > range.floor && price < range.cap)
            .chain([range.floor, range.cap])
            .collect();
        prices.sort_by(|a, b| a.0.total_cmp(&b.0));
        prices.dedup();
        prices
    }

    /// Every product of the day once, in whole lots, on ticks, within the range, and never falling.
    pub fn check(&self) -> Result<()> {
        let (mut next, steps_in_first) = (
            self.seconds.start,
            self.curves().next().map_or(0, |curve| curve.0.len()),
        );
        for curve in self.curves() {
            let Range { start, end } = curve.seconds();
            if start > next {
                return Err(self.lacking(next));
            }
            let is_product =
                start == next && end == start + self.product_seconds && end <= self.seconds.end;
            if !is_product || curve.0.len() != steps_in_first {
                return Err(self.refusal(
                    start,
                    "comes twice, or is none of the day's; check --product-minutes",
                ));
            }
            if !curve
                .0
                .is_sorted_by_key(|step| step.limit_price.map(|limit| limit.0))
            {
                return Err(self.refusal(start, "has its limit prices out of order"));
            }
            if let Some(fault) = curve.0.iter().find_map(|step| self.fault(step)) {
                return Err(self.refusal(start, &fault));
            }
            next = end;
        }
        if next < self.seconds.end {
            Err(self.lacking(next))
        } else {
            Ok(())
        }
    }

    fn fault(&self, step: &Step) -> Option<String> {
        let power = step.power.0;
        if power < 0.0 && step.limit_price.is_some() {
            return Some(format!("offers {} MW less at a higher price", -power));
        }
        if !is_multiple(power, self.lot) {
            return Some(format!(
                "offers {power} MW, which is not in lots of {}; check --lot-size",
                self.lot
            ));
        }
        let limit = step.limit_price?;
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
fn tidy(value: f64) -> f64 {
    (value * 1e6).round() / 1e6 + 0.0
}

#[cfg(test)]
mod tests {
    use super::*;

    fn book(products: i64) -> OrderBook {
        let step = |start: i64, limit_price| Step {
            seconds: start..start + 900,
            power: Mw(0.3),
            limit_price,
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
            steps: (0..products)
                .flat_map(|at| [step(at * 900, None), step(at * 900, Some(Price(-7.07)))])
                .collect(),
        }
    }

    #[test]
    fn each_kind_of_fault_is_refused_on_days_of_every_length() {
        type Damage = fn(&mut Vec<Step>);
        let faults: [(Damage, &str); 10] = [
            (|steps| steps[4].power = Mw(0.35), "not in lots"),
            (|steps| steps[4].power = Mw(f64::NAN), "not in lots"),
            (|steps| steps[5].power = Mw(-0.1), "less at a higher price"),
            (
                |steps| steps[5].limit_price = Some(Price(1.005)),
                "not on a tick",
            ),
            (
                |steps| steps[5].limit_price = Some(Price(-700.0)),
                "outside the range",
            ),
            (
                |steps| steps[5].limit_price = Some(Price(4000.01)),
                "outside the range",
            ),
            (|steps| steps.swap(4, 5), "out of order"),
            (|steps| drop(steps.drain(4..6)), "00:30:00+00:00 has no bid"),
            (|steps| steps.truncate(steps.len() - 2), "has no bid"),
            (|steps| steps.extend_from_within(4..6), "comes twice"),
        ];
        for products in [92, 96, 100] {
            book(products).check().unwrap();
            for (damage, complaint) in faults {
                let mut book = book(products);
                damage(&mut book.steps);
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
