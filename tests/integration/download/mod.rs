//! `download`, against servers on loopback. All replies here are synthetic, in the services'
//! recorded shapes.

mod connections;
mod folders;
mod publishers;
mod ranges;
mod schedules;
mod services;
mod sums;

use std::collections::BTreeMap;
use std::path::Path;
use std::time::Duration;

use crate::common::server::*;
use crate::common::{number, rows};
use jiff::ToSpan;
use serde_json::{Value, json};
use services::*;
use tempfile::TempDir;

const PRICES: &str = "download --bidding-zone BE --source entsoe:day-ahead-prices";
const GENERATION: &str = "download --bidding-zone BE --source entsoe:generation --technology solar";
const OCTOBER: &str = "--download-from 2025-10-25 --download-to 2025-10-27";
const FILE: &str = "downloads/entsoe-day-ahead-prices-BE/2025-10.csv";
const PRICE: &str = "day_ahead_price (EUR/MWh)";

fn values(folder: &TempDir, file: &str, column: &str) -> Vec<f64> {
    rows(folder.path().join(file).to_str().unwrap())
        .iter()
        .map(|row| number(row, column))
        .collect()
}

/// A column of all of a source's files, by the Unix second at which each period starts.
fn stored(folder: &TempDir, source: &str, column: &str) -> BTreeMap<i64, f64> {
    let files = folder
        .path()
        .join("downloads")
        .join(source)
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let tables = files.filter(|path| path.extension().is_some_and(|ending| ending == "csv"));
    let all = tables.flat_map(|path| rows(path.to_str().unwrap()));
    all.filter_map(|row| Some((instant(&row["time"]), row.get(column)?.parse().ok()?)))
        .collect()
}

fn quarter_hours(start: &str, end: &str, value: fn(i64) -> f64) -> BTreeMap<i64, f64> {
    (instant(start)..instant(end))
        .step_by(900)
        .map(|second| (second, value(second)))
        .collect()
}

/// The exit status, and the codes of the alerts.
fn alerts(server: &Server, folder: &TempDir, words: &str) -> (i32, Vec<String>) {
    let output = server
        .command(folder.path(), &format!("{words} --json"))
        .output()
        .unwrap();
    let summary: Value =
        serde_json::from_slice(&output.stdout).unwrap_or_else(|_| panic!("{words}: {output:?}"));
    let codes = summary["alerts"]
        .as_array()
        .unwrap()
        .iter()
        .map(|alert| alert["code"].as_str().unwrap().into());
    (output.status.code().unwrap(), codes.collect())
}

fn every_text(folder: &Path) -> String {
    let each = folder
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path());
    each.map(|path| {
        if path.is_dir() {
            every_text(&path)
        } else {
            std::fs::read_to_string(path).unwrap()
        }
    })
    .collect()
}

fn belgian_example(server: &Server) -> TempDir {
    let folder = TempDir::new().unwrap();
    assert_eq!(server.run(folder.path(), "init --example belgium").0, 0);
    folder
}
