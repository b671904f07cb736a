//! Tables with a column for each period.

use jiff::tz::TimeZone;
use proptest::prelude::*;

use super::{read, read_all, refusal, tracks};
use crate::base::calendar::{Calendar, shift};
use crate::base::choices::Unit;
use crate::testing::seeded;

/// The first and the last reading in the output of [`read`].
fn first_and_last(shown: &str) -> [&str; 2] {
    // Each reading has one space in it, so the second space from either end bounds a reading.
    let (first_end, _) = shown.match_indices(' ').nth(1).unwrap();
    let (before_last, _) = shown.rmatch_indices(' ').nth(1).unwrap();
    [&shown[..first_end], &shown[before_last + 1..]]
}

#[test]
fn a_matrix_has_a_row_for_each_day() {
    let ends: String = (1..=96)
        .map(|end| format!(";{:02}:{:02}", end / 4, end % 4 * 15))
        .collect();
    let values: String = (1..=96).map(|value| format!(";{value}")).collect();
    let meter = read(
        format!("Day{ends}\n31.01.2024{values}\n"),
        "actual_mw",
        |settings| settings.unit = Some(Unit::Kwh),
    );
    assert_eq!(
        first_and_last(&meter),
        ["01-30 23:00/15=0.004", "01-31 22:45/15=0.384"]
    );

    let hours: String = (1..=25).map(|hour| format!(",{hour}")).collect();
    let table = format!("date{hours}\n2024-10-27{hours}\n");
    let prices = read(&table, "day_ahead_price", |settings| {
        settings.map = vec!["day_ahead_price=value".into()]
    });
    assert_eq!(
        first_and_last(&prices),
        ["10-26 22:00/60=1", "10-27 22:00/60=25"]
    );
    assert!(refusal(table).contains("--map actual_mw=value"));
}

#[test]
fn a_matrix_of_one_day_has_a_row_for_each_series() {
    let hours: String = (1..=24).map(|hour| format!(",{hour}")).collect();
    let row = |name: &str, value: u32| format!("{name}{},99\n", format!(",{value}").repeat(24));
    let rows = [
        "Volume\n".into(),
        row("Main", 1),
        "Clearing price\n".into(),
        row("Main (MCP)", 2),
        row("Main (index)", 3),
    ];
    let table = format!(
        "2025-03-03{hours},Total\n{}Sources / MTU{hours}\n{}",
        rows.concat(),
        row("Wind", 4)
    );
    assert!(
        read_all(&table, &["--map day_ahead_price=value"])
            .starts_with("day_ahead_price 03-02 23:00/60=2 ")
    );
    assert!(
        read_all(&table, &["--map actual_mw=Sources / MTU Wind"]).ends_with("03-03 22:00/60=4")
    );

    let short_day = format!(
        "2025-03-30{hours}\nPrice{},\nVolume{},0\n",
        ",5".repeat(23),
        ",1".repeat(23)
    );
    assert!(read_all(&short_day, &[]).ends_with("03-30 21:00/60=5"));
}

proptest! {
    #![proptest_config(seeded(256))]

    #[test]
    fn a_matrix_of_any_day_fills_that_day(
        offset in 0..730_i64,
        per_hour in prop::sample::select(vec![1_i64, 2, 4]),
    ) {
        let zone = TimeZone::get("Europe/Brussels").unwrap();
        let calendar = Calendar::new(zone, 3600 / per_hour, 0);
        // Every other case is a day on which the clocks change.
        let changes = [jiff::civil::date(2024, 3, 31), jiff::civil::date(2024, 10, 27)];
        let day = changes.get(offset as usize % 4).copied().unwrap_or(shift(changes[0], offset));

        let numbers = |count: i64| -> String {
            (1..=count).map(|number| format!(",{number}")).collect()
        };
        let labels = numbers(25 * per_hour);
        let cells = numbers(calendar.day(day).count() as i64);
        let table = format!("Meter (MW){labels}\n{day}{cells}\n");

        let tracks = tracks(table.as_bytes(), |_| {}).unwrap();
        let starts: Vec<i64> = tracks[0].readings.iter().map(|reading| reading.start).collect();
        let expected: Vec<i64> = calendar.day(day).map(|period| calendar.second(period)).collect();
        prop_assert_eq!(starts, expected);
    }
}
