//! Synthetic prices in Brussels, hourly from 2024-01-01, with one trouble put in.

use std::f64::consts::TAU;
use std::ops::Range;

use super::*;
use crate::testing::{TIMETABLE, day, noise, panel};
use crate::units::Price;

const DAYS: i64 = 80;
/// The morning that is looked at. It knows day-ahead prices through day 69, and imbalance prices through day 68.
const MORNING: i64 = 70;

fn day_ahead(hour: usize) -> f64 {
    let time = hour as f64;
    80.0 - 25.0 * (TAU * time / 12.0).cos() + 15.0 * (time / 41.0).sin() + 3.0 * noise(1, hour)
}

fn imbalance(hour: usize) -> f64 {
    day_ahead(hour) + 30.0 * noise(2, hour)
}

/// The morning's alert codes, and the hours that are left out.
fn screened(name: &str, hours: Range<usize>, change: impl Fn(usize, f64) -> f64) -> (Vec<&'static str>, Vec<usize>) {
    let value = |column: &str, hour: usize, price: f64| {
        if column == name && hours.contains(&hour) { change(hour, price) } else { price }
    };
    let auction_prices = |hour| value(column::DAY_AHEAD, hour, day_ahead(hour));
    let imbalance_prices = |hour| value(column::IMBALANCE, hour, imbalance(hour));
    let mut data =
        panel(60, DAYS, &[(column::DAY_AHEAD, &auction_prices), (column::IMBALANCE, &imbalance_prices)], &[]);

    let auction =
        AuctionTerms { floors: vec![(Date::MIN, Price(-500.0))], cap: Some(Price(4000.0)), ..AuctionTerms::default() };
    let alerts = PriceScreen { timetable: TIMETABLE, auction }.run(&mut data, day(MORNING));
    let codes = alerts.iter().filter(|(date, _)| *date == day(MORNING)).filter_map(|(_, alert)| alert.code).collect();
    let first = data.calendar.day(day(0)).start;
    (codes, data.refused(name).present().map(|(period, _)| (period - first) as usize).collect())
}

fn hours_of(days: Range<usize>) -> Range<usize> {
    24 * days.start..24 * days.end
}

#[test]
fn each_fault_is_told_and_exactly_its_periods_are_left_out() {
    type Change = fn(f64) -> f64;
    let faults: [(&str, Change); 8] = [
        ("price-unit", |price| 1000.0 * price),
        ("price-unit", |price| price / 1000.0),
        ("price-unit", |price| price / 10.0),
        ("price-unit", |price| 7.46 * price),
        ("price-reversed", |price| -price),
        ("price-zero", |_| 0.0),
        ("price-stuck", |_| 61.5),
        ("price-placeholder", |_| -9999.0),
    ];
    for name in [column::DAY_AHEAD, column::IMBALANCE] {
        for (index, (code, change)) in faults.into_iter().enumerate() {
            for hours in [hours_of(68..69), hours_of(45..69)] {
                let (codes, left_out) = screened(name, hours.clone(), |_, price| change(price));
                assert_eq!((codes, left_out), (vec![code], hours.collect()), "{name}, fault {index}");
            }
        }
    }
}

#[test]
fn a_repeated_day_some_hours_of_zeros_and_a_price_beyond_the_cap_are_found() {
    let yesterday = hours_of(69..70);
    let repeated = screened(column::DAY_AHEAD, yesterday.clone(), |hour, _| day_ahead(hour - 48));
    assert_eq!(repeated, (vec!["price-stuck"], yesterday.clone().collect()));

    let evening = yesterday.start + 18..yesterday.end;
    assert_eq!(screened(column::DAY_AHEAD, evening.clone(), |_, _| 0.0), (vec!["price-zero"], evening.collect()));
    let noon = yesterday.start + 12;
    assert_eq!(screened(column::DAY_AHEAD, noon..noon + 1, |_, _| 4001.0), (vec!["price-out-of-range"], vec![noon]));
}

#[test]
fn a_hole_does_not_hide_a_fault() {
    for fault in [0.0, 61.5] {
        let (codes, left_out) =
            screened(column::DAY_AHEAD, hours_of(69..70), |hour, _| if hour % 24 == 11 { f64::NAN } else { fault });
        assert_eq!((codes.len(), left_out.len()), (1, 23));
    }
}

#[test]
fn a_spike_to_the_cap_and_a_negative_day_pass() {
    let bump = |hour: usize| (TAU * (hour % 24) as f64 / 48.0).sin().powi(2);
    let spike =
        screened(column::DAY_AHEAD, hours_of(69..70), |hour, price| (price + 4500.0 * bump(hour).powi(4)).min(4000.0));
    let glut = screened(column::DAY_AHEAD, hours_of(69..70), |hour, price| price - 400.0 * bump(hour));
    assert_eq!([spike, glut], [(vec![], vec![]), (vec![], vec![])]);
}

#[test]
fn an_old_fault_is_left_out_without_an_alert() {
    assert_eq!(screened(column::DAY_AHEAD, hours_of(30..32), |_, _| 0.0), (vec![], hours_of(30..32).collect()));
}

#[test]
fn a_wrong_unit_in_the_first_days_does_not_shut_out_the_right_one() {
    let (codes, left_out) = screened(column::DAY_AHEAD, hours_of(0..10), |_, price| price / 1000.0);
    assert_eq!((codes, left_out), (vec!["price-unit"], hours_of(10..20).collect()));
}
