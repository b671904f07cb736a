//! Mornings on which a feed has gone wrong. Each is a synthetic sample with one trouble put in.

mod forecasts;
mod meters;
mod operation;
mod prices;
mod sites;

use std::collections::VecDeque;

use crate::common::*;

/// An alert's code, and the change of a value that should raise it.
type Fault = (&'static str, fn(f64) -> f64);

/// The samples' last day, which has a forecast only. Measurements end two days before it.
const DAY: &str = "2025-06-02";

fn bid(scenario: &str, data: &File, flags: &str) -> Run {
    run(&format!("bid {scenario} --data {data} --day {DAY} {flags}"))
}

/// Changes a row if its time lies in a span, whose ends are compared as text.
fn between(row: Row, [from, to]: [&str; 2], change: impl FnOnce(Row) -> Row) -> Vec<Row> {
    vec![if (from..to).contains(&row["time"].as_str()) {
        change(row)
    } else {
        row
    }]
}

/// The scenario's synthetic sample, changed row by row.
fn sample(scenario: &str, change: impl FnMut(Row) -> Vec<Row>) -> File {
    if scenario == SOLAR {
        solar_with(change)
    } else {
        wind_with(change)
    }
}

/// From the time `from` on, gives a column the values that it had `rows` rows before.
fn delayed(column: &'static str, rows: usize, from: &'static str) -> impl FnMut(Row) -> Vec<Row> {
    let mut earlier = VecDeque::from(vec![String::new(); rows]);
    move |row| {
        earlier.push_back(row[column].clone());
        let old = earlier.pop_front().unwrap();
        between(row, [from, "2026"], |row| {
            if row[column].is_empty() {
                row
            } else {
                with(row, column, old)
            }
        })
    }
}
