//! Synthetic prices in Brussels, hourly from 2024-01-01, with one trouble put in.

use std::f64::consts::TAU;
use std::ops::Range;

use super::*;
use crate::base::findings::AlertCode::{self, *};
use crate::base::units::Price;
use crate::testing::{TIMETABLE, day, noise, panel};

const DAYS: i64 = 80;
/// The morning that is looked at. It knows day-ahead prices through day 69, and imbalance prices
/// through day 68.
const MORNING: i64 = 70;

fn day_ahead(hour: usize) -> f64 {
    let time = hour as f64;
    80.0 - 25.0 * (TAU * time / 12.0).cos() + 15.0 * (time / 41.0).sin() + 3.0 * noise(1, hour)
}

fn imbalance(hour: usize) -> f64 {
    day_ahead(hour) + 30.0 * noise(2, hour)
}

/// The morning's alert codes, and the hours that are left out.
fn screened(
    name: &str,
    hours: Range<usize>,
    change: impl Fn(usize, f64) -> f64,
) -> (Vec<AlertCode>, Vec<usize>) {
    let value = |column: &str, hour: usize, price: f64| {
        if column == name && hours.contains(&hour) {
            change(hour, price)
        } else {
            price
        }
    };
    let auction_prices = |hour| value(column::DAY_AHEAD, hour, day_ahead(hour));
    let imbalance_prices = |hour| value(column::IMBALANCE, hour, imbalance(hour));
    let mut data = panel(
        60,
        DAYS,
        &[
            (column::DAY_AHEAD, &auction_prices),
            (column::IMBALANCE, &imbalance_prices),
        ],
        &[],
    );

    let auction = AuctionTerms {
        floors: vec![(Date::MIN, Price(-500.0))],
        cap: Some(Price(4000.0)),
        ..AuctionTerms::default()
    };
    let alerts = PriceScreen {
        timetable: TIMETABLE,
        auction,
    }
    .run(&mut data, day(MORNING));
    let codes = alerts
        .iter()
        .filter(|(date, _)| *date == day(MORNING))
        .filter_map(|(_, alert)| alert.code)
        .collect();
    let first = data.calendar.day(day(0)).start;
    (
        codes,
        data.refused(name)
            .present()
            .map(|(period, _)| (period - first) as usize)
            .collect(),
    )
}

fn hours_of(days: Range<usize>) -> Range<usize> {
    24 * days.start..24 * days.end
}

#[test]
fn each_fault_is_told_and_exactly_its_periods_are_left_out() {
    type Change = fn(f64) -> f64;
    let faults: [(AlertCode, Change); 8] = [
        (PriceUnit, |price| 1000.0 * price),
        (PriceUnit, |price| price / 1000.0),
        (PriceUnit, |price| price / 10.0),
        (PriceUnit, |price| 7.46 * price),
        (PriceReversed, |price| -price),
        (PriceZero, |_| 0.0),
        (PriceStuck, |_| 61.5),
        (PricePlaceholder, |_| -9999.0),
    ];
    for name in [column::DAY_AHEAD, column::IMBALANCE] {
        for (index, (code, change)) in faults.into_iter().enumerate() {
            for hours in [hours_of(68..69), hours_of(45..69)] {
                let (codes, left_out) = screened(name, hours.clone(), |_, price| change(price));
                assert_eq!(
                    (codes, left_out),
                    (vec![code], hours.collect()),
                    "{name}, fault {index}"
                );
            }
        }
    }
}

#[test]
fn a_repeated_day_some_hours_of_zeros_and_a_price_beyond_the_cap_are_found() {
    let yesterday = hours_of(69..70);
    let repeated = screened(column::DAY_AHEAD, yesterday.clone(), |hour, _| {
        day_ahead(hour - 48)
    });
    assert_eq!(repeated, (vec![PriceStuck], yesterday.clone().collect()));

    let evening = yesterday.start + 18..yesterday.end;
    assert_eq!(
        screened(column::DAY_AHEAD, evening.clone(), |_, _| 0.0),
        (vec![PriceZero], evening.collect())
    );
    let noon = yesterday.start + 12;
    assert_eq!(
        screened(column::DAY_AHEAD, noon..noon + 1, |_, _| 4001.0),
        (vec![PriceOutOfRange], vec![noon])
    );
}

#[test]
fn a_hole_does_not_hide_a_fault() {
    for fault in [0.0, 61.5] {
        let (codes, left_out) = screened(column::DAY_AHEAD, hours_of(69..70), |hour, _| {
            if hour % 24 == 11 { f64::NAN } else { fault }
        });
        assert_eq!(
            (codes, left_out.len()),
            (vec![if fault == 0.0 { PriceZero } else { PriceStuck }], 23)
        );
    }
}

#[test]
fn a_spike_to_the_cap_and_a_negative_day_pass() {
    let bump = |hour: usize| (TAU * (hour % 24) as f64 / 48.0).sin().powi(2);
    let spike = screened(column::DAY_AHEAD, hours_of(69..70), |hour, price| {
        (price + 4500.0 * bump(hour).powi(4)).min(4000.0)
    });
    let glut = screened(column::DAY_AHEAD, hours_of(69..70), |hour, price| {
        price - 400.0 * bump(hour)
    });
    assert_eq!([spike, glut], [(vec![], vec![]), (vec![], vec![])]);
}

#[test]
fn an_old_fault_is_left_out_without_an_alert() {
    assert_eq!(
        screened(column::DAY_AHEAD, hours_of(30..32), |_, _| 0.0),
        (vec![], hours_of(30..32).collect())
    );
}

#[test]
fn a_wrong_unit_in_the_first_days_does_not_shut_out_the_right_one() {
    for (days, factor) in [(1, 0.001), (10, 0.001), (64, 0.001)] {
        let (codes, left_out) = screened(column::DAY_AHEAD, hours_of(0..days), |_, price| {
            price * factor
        });
        assert!(
            codes.contains(&PriceUnit) && left_out.is_empty(),
            "{days} days: {codes:?}"
        );
    }
}

#[test]
fn a_wrong_unit_is_found_on_a_short_record_and_never_becomes_the_truth() {
    for days in [1..2, 25..69] {
        let (_, left_out) = screened(column::DAY_AHEAD, hours_of(days.clone()), |_, price| {
            1000.0 * price
        });
        assert_eq!(left_out, Vec::from_iter(hours_of(days)));
    }
}

#[test]
fn a_fault_that_begins_within_a_day_is_left_out_from_then_on() {
    let afternoon = 24 * 69 + 15..24 * 70;
    for (code, factor) in [(PriceUnit, 20.0), (PriceUnit, 0.001), (PriceReversed, -1.0)] {
        let found = screened(column::DAY_AHEAD, afternoon.clone(), |_, price| {
            price * factor
        });
        assert_eq!(found, (vec![code], afternoon.clone().collect()), "{factor}");
    }
}

#[test]
fn cheap_days_in_a_dearer_currency_do_not_end_the_fault() {
    // The real price sinks to a fifth over a day, stays there for two, and recovers.
    let slump =
        |hour: usize| 0.2 + 0.8 * (((hour as f64 / 24.0 - 56.0).abs() - 1.0).clamp(0.0, 1.0));
    let (_, left_out) = screened(column::DAY_AHEAD, hours_of(50..65), |hour, price| {
        7.46 * slump(hour) * price
    });
    assert_eq!(left_out, Vec::from_iter(hours_of(50..65)));
}

#[test]
fn zeros_in_imbalance_prices_are_found_when_scattered_and_from_the_start() {
    let is_zeroed = |hour: &usize| !hour.is_multiple_of(3);
    let scattered = screened(column::IMBALANCE, hours_of(59..69), |hour, price| {
        if is_zeroed(&hour) { 0.0 } else { price }
    });
    assert_eq!(
        scattered,
        (
            vec![PriceZero],
            hours_of(59..69).filter(is_zeroed).collect()
        )
    );
    assert_eq!(
        screened(column::IMBALANCE, hours_of(0..40), |_, _| 0.0).1,
        Vec::from_iter(hours_of(0..40))
    );
}

#[test]
fn imbalance_prices_that_were_never_in_the_auctions_unit_are_left_out() {
    let (codes, left_out) = screened(column::IMBALANCE, hours_of(0..80), |_, price| {
        1000.0 * price
    });
    assert_eq!(
        (codes, left_out),
        (vec![PriceUnit], hours_of(0..80).collect())
    );
}

#[test]
fn day_ahead_prices_that_drift_into_another_currency_are_told_by_the_imbalance_prices() {
    let drift = |hour: usize| 7.46_f64.powf(((hour as f64 / 24.0 - 10.0) / 50.0).min(1.0));
    assert_eq!(
        screened(column::DAY_AHEAD, hours_of(10..80), |hour, price| price
            * drift(hour))
        .0,
        [PriceUnit]
    );
}

#[test]
fn a_day_that_climbs_to_eight_times_the_usual_price_passes() {
    let arch = |hour: usize| (TAU * (hour % 24) as f64 / 48.0).sin().powf(1.2);
    let found = screened(column::DAY_AHEAD, hours_of(69..70), |hour, price| {
        price + 700.0 * arch(hour)
    });
    assert_eq!(found, (vec![], vec![]));
}
