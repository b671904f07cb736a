//! Bringing readings onto periods of another length.

use jiff::tz::TimeZone;
use proptest::prelude::*;

use crate::base::calendar::Calendar;
use crate::data::input::tracks::overlap::normalise;
use crate::data::input::{Reading, Track};
use crate::testing::seeded;

/// Brings `values` from periods of `minutes` onto periods of `onto` minutes.
fn aligned(values: &[f64], minutes: i64, onto: i64, interpolate: bool) -> Vec<f64> {
    let reading = |(index, &value): (usize, &f64)| Reading {
        start: index as i64 * minutes * 60,
        seconds: minutes as u32 * 60,
        line: 0,
        value,
    };
    let track = normalise(Track {
        readings: values.iter().enumerate().map(reading).collect(),
        ..Track::default()
    })
    .unwrap();
    track
        .series(&Calendar::new(TimeZone::UTC, onto * 60, 0), interpolate)
        .whole()
        .present()
        .map(|(_, value)| value)
        .collect()
}

#[test]
fn steps_align() {
    assert_eq!(
        aligned(
            &[1.0, 2.0, 3.0, 4.0, 5.0, f64::NAN, 5.0, 5.0],
            15,
            60,
            false
        ),
        [2.5]
    );
    assert_eq!(
        aligned(&[100.0, 80.0], 60, 30, false),
        [100.0, 100.0, 80.0, 80.0]
    );
    assert_eq!(
        aligned(&[0.0, 4.0, 8.0], 60, 30, true),
        [0.0, 0.0, 3.0, 5.0, 8.0, 8.0]
    );
}

proptest! {
    #![proptest_config(seeded(256))]

    #[test]
    fn interpolation_keeps_energy_and_sign(
        hours in prop::collection::vec(prop_oneof![Just(0.0), 0.0..50.0], 1..60),
    ) {
        for (quarters, hour) in aligned(&hours, 60, 15, true).chunks(4).zip(&hours) {
            let mean = quarters.iter().sum::<f64>() / 4.0;
            prop_assert!((mean - hour).abs() < 1e-9);
            prop_assert!(quarters.iter().all(|&value| value >= 0.0));
        }
    }
}
