//! Helpers shared by unit tests.

use std::collections::BTreeMap;
use std::ops::Range;

use jiff::civil::{Date, date, time};
use jiff::tz::TimeZone;
use proptest::test_runner::{Config, RngSeed};
use rand::RngExt;

use crate::app::settings::Settings;
use crate::base::calendar::{Calendar, shift};
use crate::base::choices::Technology;
use crate::base::numeric::Key;
use crate::base::units::{Money, Mw, Price};
use crate::data::series::{Panel, Series, Site, Timetable, View, column};
use crate::market::{Asset, Auction, Order, PriceStep, Prices, Rules};
use crate::trading::ledger::Position;
use crate::trading::portfolio::Portfolio;
use crate::trading::settlement::{Delivery, Settlement, settle};

/// The gate closes at noon, and measurements are known through two days before delivery.
pub const TIMETABLE: Timetable = Timetable::day_ahead(time(12, 0, 0, 0), None, 2);

/// Makes a property test try the same cases on every run.
pub fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(7),
        failure_persistence: None,
        ..Config::default()
    }
}

#[track_caller]
pub fn assert_near(value: f64, expected: f64, tolerance: f64) {
    assert!(
        (value - expected).abs() <= tolerance,
        "{value} is not within {tolerance} of {expected}"
    );
}

#[track_caller]
pub fn assert_all_near(values: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(values.len(), expected.len());
    for (value, expected) in values.iter().zip(expected) {
        assert_near(*value, *expected, tolerance);
    }
}

/// Numbers from other implementations; tests/reference/make.py says how each was made.
pub fn reference(path: &str) -> Vec<f64> {
    let all: serde_json::Value =
        serde_json::from_str(include_str!("../tests/reference/values.json")).unwrap();
    let value = all.pointer(&format!("/{path}")).unwrap();
    value.as_f64().map_or_else(
        || serde_json::from_value(value.clone()).unwrap(),
        |number| vec![number],
    )
}

/// A panel of one wind site of 100 MW in Brussels, from 2024-01-01. Each column is a function of
/// the number of periods since then.
pub fn panel(
    minutes: i64,
    days: i64,
    columns: &[(&str, &dyn Fn(usize) -> f64)],
    drivers: &[&str],
) -> Panel {
    let calendar = Calendar::new(TimeZone::get("Europe/Brussels").unwrap(), minutes * 60, 0);
    let periods = calendar.day(day(0)).start..calendar.day(day(days)).start;
    let series = |value: &dyn Fn(usize) -> f64| {
        Series::from_fn(periods.clone(), |period| {
            Some(value((period - periods.start) as usize))
        })
    };
    let columns: BTreeMap<String, Series> = columns
        .iter()
        .map(|(name, value)| ((*name).into(), series(value)))
        .collect();
    let named = |name: &str| columns.get(name).cloned().unwrap_or_default();
    let site = Site {
        forecast: named(column::FORECAST),
        actual: named(column::ACTUAL),
        capacity: series(&|_| 100.0),
        drivers: drivers.iter().map(|name| named(name)).collect(),
        ..Site::new("total", Technology::Wind)
    };
    Panel::new(
        calendar,
        vec![site],
        columns,
        drivers.iter().map(|&name| name.into()).collect(),
    )
}

/// The day that lies this many days after 2024-01-01.
pub fn day(number: i64) -> Date {
    shift(date(2024, 1, 1), number)
}

/// What is known at gate closure for the delivery day `day(number)`.
pub fn view(data: &Panel, number: i64) -> View<'_> {
    View::at_gate_closure(data, TIMETABLE, day(number))
}

/// The market rules for periods of this length, under the default settings as altered by `change`.
pub fn rules(minutes: i64, change: impl FnOnce(&mut Settings)) -> Rules {
    let mut settings = Settings::default();
    change(&mut settings);
    settings
        .rules(
            &panel(minutes, 1, &[], &[]),
            settings.market,
            Default::default(),
        )
        .unwrap()
}

/// One site, with the default settings as changed by `change`.
pub fn portfolio(change: impl FnOnce(&mut Settings)) -> Portfolio {
    let mut settings = Settings::default();
    change(&mut settings);
    settings.portfolio(&panel(60, 1, &[], &[]))
}

/// A day-ahead order for the plants. Each step is a limit price and a volume.
pub fn order(delivery: Range<i64>, steps: &[(Option<f64>, f64)]) -> Order {
    let steps = steps.iter().map(|&(limit, power)| PriceStep {
        limit: limit.map(Price),
        power: Mw(power),
    });
    Order {
        auction: Auction::DayAhead,
        asset: Asset::Plants,
        delivery,
        steps: steps.collect(),
    }
}

/// Settles one site's sale and output, in MW, at day-ahead, surplus and shortfall prices.
pub fn settle_sale(
    rules: &Rules,
    portfolio: &Portfolio,
    sold: f64,
    output: f64,
    prices: [f64; 3],
) -> Settlement {
    let [day_ahead, surplus, shortfall] = prices.map(Price);
    let position = Position {
        offered: Mw(sold),
        sold: Mw(sold),
        revenue: Money(sold * rules.step.0 * day_ahead.0),
        ..Position::default()
    };
    let delivery = Delivery {
        sites: vec![Mw(output)],
        batteries: Vec::new(),
    };
    settle(
        position,
        &delivery,
        Prices {
            day_ahead,
            surplus,
            shortfall,
        },
        portfolio,
        rules,
    )
}

/// A standard Gaussian that depends only on its arguments.
pub fn noise(stream: u64, index: usize) -> f64 {
    Key::new(stream)
        .with(index as u64)
        .rng()
        .sample(rand_distr::StandardNormal)
}
