//! The checks that the newest imbalance prices must pass before anything is steered by them.
//!
//! The daily screening sees a price only at the next gate closure, which is too late for steering.
//! These checks need no more than the last few hours.

use super::fault::PriceFault;
use super::monitor::{EXTREME_FACTOR, EXTREME_PRICE};
use crate::base::calendar::{Calendar, Period};
use crate::base::numeric::mean;
use crate::base::units::Price;
use crate::data::price_book::PriceBook;
use crate::data::series::column::PLACEHOLDERS;

/// Real imbalance prices hardly ever stand still for this long.
const STUCK_HOURS: usize = 4;
/// Prices are in another unit if for so long they stay above `HIGHEST_RATIO` times the day-ahead
/// price, or below `LOWEST_RATIO` times it.
const UNIT_HOURS: usize = 2;
const HIGHEST_RATIO: f64 = 60.0;
const LOWEST_RATIO: f64 = 0.01;
/// On a day whose day-ahead prices are near zero, any imbalance price is a large multiple of them.
const LOWEST_LEVEL: f64 = 30.0;
/// The level of the day-ahead prices is their mean size over so many periods.
const LEVEL_PERIODS: i64 = 24;

/// What is wrong with a price of some period, judged by itself.
pub fn impossible_price(price: Price, book: &PriceBook, period: Period) -> Option<PriceFault> {
    if PLACEHOLDERS.contains(&price.0) {
        return Some(PriceFault::Placeholder(price.0));
    }
    let size = price.0.abs();
    let is_extreme = size > EXTREME_PRICE && size > EXTREME_FACTOR * day_ahead_level(book, period);
    is_extreme.then_some(PriceFault::OutOfRange(price.0))
}

/// What is wrong with the imbalance prices that end with those of the period `latest`.
pub fn live_fault(book: &PriceBook, calendar: &Calendar, latest: Period) -> Option<PriceFault> {
    let sides = book.imbalance_prices(latest)?;
    let impossible =
        impossible_price(sides.0, book, latest).or(impossible_price(sides.1, book, latest));
    if impossible.is_some() {
        return impossible;
    }

    let last_hours =
        |hours: usize| (0..(hours * calendar.per_hour()) as i64).map(|age| latest - age);
    if last_hours(STUCK_HOURS).all(|period| book.imbalance_prices(period) == Some(sides)) {
        return Some(PriceFault::Stuck(sides.0.0));
    }

    let level = day_ahead_level(book, latest);
    let ratio_in = |period| {
        let (surplus, shortfall) = book.imbalance_prices(period)?;
        Some(surplus.abs().max(shortfall.abs()).0 / level)
    };
    let holds_throughout = |test: fn(f64) -> bool| {
        last_hours(UNIT_HOURS).all(|period| ratio_in(period).is_some_and(test))
    };
    // Where the auction itself has cleared near zero, so may the imbalance price.
    let is_auction_low = book
        .clearing(latest..latest + 1)
        .is_some_and(|price| price.0.abs() < LOWEST_LEVEL / 2.0);
    if is_auction_low && holds_throughout(|ratio| ratio < LOWEST_RATIO) {
        return None;
    }
    if holds_throughout(|ratio| ratio == 0.0) {
        return Some(PriceFault::Zeros);
    }
    let is_scaled = holds_throughout(|ratio| ratio > HIGHEST_RATIO)
        || holds_throughout(|ratio| ratio > 0.0 && ratio < LOWEST_RATIO);
    is_scaled.then_some(PriceFault::OffAuction(ratio_in(latest)?))
}

/// The mean size of the day-ahead prices up to a period, which also tells their currency.
fn day_ahead_level(book: &PriceBook, latest: Period) -> f64 {
    let periods = latest + 1 - LEVEL_PERIODS..=latest;
    let prices = periods.filter_map(|period| book.clearing(period..period + 1));
    mean(prices.map(|price| price.0.abs())).max(LOWEST_LEVEL)
}
