//! The checks that the newest imbalance prices must pass before anything is steered by them.
//!
//! The daily screening sees a price only at the next gate closure, which is too late for steering.
//! These checks need no more than the last few hours.

use super::fault::PriceFault;
use super::monitor::{EXTREME_FACTOR, EXTREME_PRICE, PLACEHOLDERS};
use crate::base::calendar::{Calendar, Period};
use crate::base::units::Price;
use crate::data::price_book::PriceBook;

/// Real imbalance prices hardly ever stand still for this long.
const STUCK_HOURS: usize = 4;
/// Prices are in another unit if for so long they stay above `HIGHEST_RATIO` times the day-ahead
/// price, or below `LOWEST_RATIO` times it.
const UNIT_HOURS: usize = 2;
const HIGHEST_RATIO: f64 = 30.0;
const LOWEST_RATIO: f64 = 0.01;
/// Near a day-ahead price of zero, any imbalance price is a large multiple of it.
const LOWEST_REFERENCE: Price = Price(30.0);

/// What is wrong with a price, judged by itself and by the day-ahead price of its period.
pub fn impossible_price(price: Price, day_ahead: Price) -> Option<PriceFault> {
    if PLACEHOLDERS.contains(&price.0) {
        return Some(PriceFault::Placeholder(price.0));
    }
    let is_extreme = price.0.abs() > EXTREME_PRICE.max(EXTREME_FACTOR * day_ahead.0.abs());
    is_extreme.then_some(PriceFault::OutOfRange(price.0))
}

/// What is wrong with the imbalance prices that end with those of the period `latest`.
pub fn live_fault(book: &PriceBook, calendar: &Calendar, latest: Period) -> Option<PriceFault> {
    let sides = book.imbalance_prices(latest)?;
    let day_ahead = book.clearing(latest..latest + 1).unwrap_or_default();
    let impossible = impossible_price(sides.0, day_ahead).or(impossible_price(sides.1, day_ahead));
    if impossible.is_some() {
        return impossible;
    }

    let last_hours =
        |hours: usize| (0..(hours * calendar.per_hour()) as i64).map(|age| latest - age);
    if last_hours(STUCK_HOURS).all(|period| book.imbalance_prices(period) == Some(sides)) {
        return Some(PriceFault::Stuck(sides.0.0));
    }

    let ratio = ratio_to_day_ahead(book, latest)?;
    let holds_throughout = |test: fn(f64) -> bool| {
        last_hours(UNIT_HOURS).all(|period| ratio_to_day_ahead(book, period).is_some_and(test))
    };
    if holds_throughout(|ratio| ratio == 0.0) {
        return Some(PriceFault::Zeros);
    }
    let is_scaled = holds_throughout(|ratio| ratio > HIGHEST_RATIO)
        || holds_throughout(|ratio| ratio > 0.0 && ratio < LOWEST_RATIO);
    is_scaled.then_some(PriceFault::OffAuction(ratio))
}

/// The size of a period's larger imbalance price, as a multiple of its day-ahead price.
fn ratio_to_day_ahead(book: &PriceBook, period: Period) -> Option<f64> {
    let prices = book.prices(period, period..period + 1)?;
    let size = prices.surplus.abs().max(prices.shortfall.abs());
    Some(size.0 / prices.day_ahead.abs().max(LOWEST_REFERENCE).0)
}
