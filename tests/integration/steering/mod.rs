//! Steering, on a synthetic wind farm whose imbalance prices persist.

mod backtest;
mod live;

use std::collections::BTreeMap;

use jiff::Timestamp;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::common::*;

const QUICK: &str = "--model empirical --paths 100 --scenarios 100 --strategy optimal";
const DAY: &str = "2025-05-20";
const BATTERY: &str =
    "[battery]\nmw = 20\nmwh = 40\nwear = 2\ngrid-charging = true\nprice-model = 'week'\n";

/// The wind sample in hourly periods, as a farm that can stop, in a scenario of its own.
struct Farm {
    folder: File,
}

impl Farm {
    /// Its imbalance price is the day-ahead price plus a spread that keeps `persistence` of the last
    /// hour's. `tables` are appended to the scenario.
    fn new(seed: u64, persistence: f64, tables: &str) -> Self {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
        let mut plant = String::from("time,forecast_mw,actual_mw,capacity_mw\n");
        let mut prices = String::from("time,day_ahead_price,imbalance_price\n");
        let mut spread = 0.0;
        let sample = rows("data/synthetic-wind.csv");
        for row in sample
            .iter()
            .filter(|row| ("2025-03-01".."2025-05-26").contains(&day(row)))
        {
            spread = persistence * spread
                + (1.0 - persistence * persistence).sqrt() * random.random_range(-170.0..170.0);
            plant += &format!(
                "{},{},{},120\n",
                row["time"], row["forecast_mw"], row["actual_mw"]
            );
            let day_ahead = number(row, "day_ahead_price");
            prices += &format!("{},{day_ahead},{:.2}\n", row["time"], day_ahead + spread);
        }
        let scenario = format!(
            "bidding-zone = 'BE'\ndata = ['prices.csv']\nimbalance-delay = 0\n\
             [[site]]\nname = 'farm'\nowner = 'North'\ndata = ['plant.csv']\ncurtailable = 1\n{tables}"
        );
        Self {
            folder: folder([
                ("s.toml", scenario),
                ("plant.csv", plant),
                ("prices.csv", prices),
            ]),
        }
    }

    fn path(&self, name: &str) -> String {
        format!("{}/{name}", self.folder)
    }

    fn backtest(&self, flags: &str) -> Run {
        run(&format!("backtest {} {QUICK} {flags}", self.path("s.toml")))
    }

    /// Runs a command on the farm's record.
    fn attempt(&self, command: &str, flags: &str) -> Run {
        attempt(&format!(
            "{command} {} --record {} {flags}",
            self.path("s.toml"),
            self.path("desk.db")
        ))
    }

    #[track_caller]
    fn run(&self, command: &str, flags: &str) -> Run {
        let run = self.attempt(command, flags);
        assert_eq!(run.status, Some(0), "{}", run.stderr);
        run
    }

    /// Changes one column of a file. `change` gets each row's start as a Unix second, and its cell.
    fn edit(&self, name: &str, column: &str, change: impl Fn(i64, &str) -> String) {
        let text = std::fs::read_to_string(self.path(name)).unwrap();
        let mut lines = text.lines();
        let header = lines.next().unwrap();
        let index = header.split(',').position(|name| name == column).unwrap();
        let mut edited = format!("{header}\n");
        for line in lines {
            let mut cells: Vec<String> = line.split(',').map(String::from).collect();
            cells[index] = change(
                cells[0].parse::<Timestamp>().unwrap().as_second(),
                &cells[index],
            );
            edited += &(cells.join(",") + "\n");
        }
        std::fs::write(self.path(name), edited).unwrap();
    }
}

/// The Unix second so many hours into the delivery day.
fn hour(hours: i64) -> i64 {
    format!("{DAY}T00:00+02:00")
        .parse::<Timestamp>()
        .unwrap()
        .as_second()
        + 3600 * hours
}

fn as_of(second: i64) -> String {
    format!("--as-of {}", Timestamp::from_second(second).unwrap())
}

/// A file of what a backtest's batteries did, as their telemetry would report it.
pub fn measured_charges(backtest: &Run) -> String {
    let rows = backtest.rows("battery.csv");
    let columns = [
        "time",
        "end",
        "site",
        "charge_mw",
        "discharge_mw",
        "stored_mwh",
    ];
    let columns: Vec<&str> = columns
        .into_iter()
        .filter(|&name| !rows[0][name].is_empty())
        .collect();
    let mut text = columns.join(",");
    for row in rows.iter().filter(|row| row["strategy"] == "optimal") {
        let cells: Vec<&str> = columns.iter().map(|&name| row[name].as_str()).collect();
        text += &format!("\n{}", cells.join(","));
    }
    text
}

/// Each cap and each battery's power in the period that starts at a Unix second, by site and asset.
fn setpoints_at(run: &Run, start: i64) -> BTreeMap<(String, String), f64> {
    let mut setpoints = BTreeMap::new();
    for row in run.rows("setpoints.csv") {
        if second(&row, "time") == start && row["action"] != "run" {
            let column = if row["asset"] == "plant" {
                "cap_mw"
            } else {
                "power_mw"
            };
            setpoints.insert(
                (row["site"].clone(), row["asset"].clone()),
                number(&row, column),
            );
        }
    }
    setpoints
}

#[track_caller]
pub fn assert_same_setpoints(live: &Run, backtest: &Run) {
    let start = second(&live.rows("setpoints.csv")[0], "time");
    let given = setpoints_at(live, start);
    let simulated = setpoints_at(backtest, start);
    let is_same = given.keys().eq(simulated.keys())
        && given
            .values()
            .zip(simulated.values())
            .all(|(a, b)| (a - b).abs() < 0.01);
    assert!(is_same, "at {start}, {given:?} against {simulated:?}");
}
