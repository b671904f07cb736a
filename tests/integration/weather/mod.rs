//! Forecasts from weather and from several vendors, on the synthetic samples.

mod solar;
mod stored;
mod vendors;
mod wind;

use crate::common::*;

const WEATHER: &str = "scenarios/wind-weather.toml --paths 500";
const FROM_WIND: &str = "--timezone Europe/Brussels --paths 500 --driver wind_speed_100m_ms --driver wind_direction_100m";
const FROM_SKY: &str =
    "--timezone Europe/Brussels --paths 500 --driver ghi_wm2 --driver cloud_cover";
const VENDORS: &str =
    "--timezone Europe/Brussels --paths 500 --vendor good --vendor fair --vendor poor";
const SPEED: &str = "wind_speed_100m_ms";
const LAST_DAY: &str = "2025-06-02";
const MAY: &str = "--from 2025-05-01 --model calibrated --strategy optimal";

/// The wind sample without its vendor's forecast, changed row by row.
fn weather_with(mut change: impl FnMut(Row) -> Row) -> File {
    wind_with(|row| vec![change(without(row, "forecast_mw"))])
}

/// Three vendors, whose errors are waves of growing size on the sample's own forecast.
fn vendors_with(mut change: impl FnMut(Row) -> Row) -> File {
    let mut hour = 0.0_f64;
    wind_with(|mut row| {
        hour += 1.0;
        for (name, size, speed) in [
            ("good", 3.0, 0.31),
            ("fair", 10.0, 0.17),
            ("poor", 40.0, 0.11),
        ] {
            let forecast =
                (number(&row, "forecast_mw") + size * (speed * hour).sin()).clamp(0.5, 120.0);
            row = with(row, name, forecast);
        }
        vec![change(without(row, "forecast_mw"))]
    })
}

fn on_last_day(row: Row, column: &str, value: &str) -> Row {
    if day(&row) == LAST_DAY {
        with(row, column, value)
    } else {
        row
    }
}

/// A figure of one source of the blend, such as a vendor or `learned`.
fn source(run: &Run, name: &str, column: &str) -> f64 {
    let summary = run.summary();
    summary["sources"]
        .as_array()
        .unwrap()
        .iter()
        .find(|row| row["source"] == name)
        .unwrap()[column]
        .as_f64()
        .unwrap()
}

/// Gives a column, on the last day, the values of two days before.
fn stale(column: &'static str) -> impl FnMut(Row) -> Row {
    let mut sent = Vec::new();
    move |row| {
        sent.push(row[column].clone());
        let old = sent[sent.len().saturating_sub(49)].clone();
        on_last_day(row, column, &old)
    }
}

fn scaled_on_last_day(row: Row, column: &str, factor: f64) -> Row {
    if day(&row) == LAST_DAY {
        map(row, column, |value| factor * value)
    } else {
        row
    }
}
