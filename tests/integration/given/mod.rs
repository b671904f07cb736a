//! The user's own quantiles, price forecast and bids, on the synthetic samples.

mod bids;
mod prices;
mod quantiles;

use crate::common::*;

const DAY: &str = "2025-05-20";
const QUICK: &str = "--timezone Europe/Brussels --paths 200 --scenarios 100";
const WIND_FILE: &str = "data/synthetic-wind.csv";

/// A row with the time of a sample's row, and these numbers.
fn timed(sample: &Row, numbers: &[(&str, f64)]) -> Row {
    let mut row = Row::from([("time".into(), sample["time"].clone())]);
    for (column, value) in numbers {
        row = with(row, column, value);
    }
    row
}

fn of_day(column: &str) -> Vec<f64> {
    let sample = rows(WIND_FILE);
    let of_day = sample.iter().filter(|row| day(row) == DAY);
    of_day.map(|row| number(row, column)).collect()
}

#[track_caller]
fn assert_close(values: &[f64], expected: &[f64], slack: f64) {
    assert_eq!(values.len(), expected.len());
    let mut pairs = values.iter().zip(expected);
    let are_close = pairs.all(|(value, expected)| (value - expected).abs() <= slack);
    assert!(are_close, "{values:?} against {expected:?}");
}
