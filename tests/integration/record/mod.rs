//! The desk's record: what `bid` writes into it, and what `clear` makes of that.

mod batteries;
mod clearing;
mod durability;
mod exchange;
mod intraday;
mod intraday_batteries;
mod nominations;
mod sent;

use std::collections::BTreeMap;

use rusqlite::Connection;
use rusqlite::types::FromSql;

use crate::common::*;

const DAY: &str = "2025-05-20";
const QUICK: &str = "--model empirical --paths 100 --scenarios 100";
const PARTIES: &str = "--sender 11XSENDER------1 --receiver 10XRECEIVER----2";
/// A name that SQL and CSV must leave as it is.
const COAST: &str = "o'coast\"); --";

/// Two synthetic wind farms in hourly periods. Half of `field` stops below 10, and all of the other
/// below 0.
struct Desk {
    folder: File,
}

impl Desk {
    fn new() -> Self {
        Self::with("")
    }

    /// `tables` are appended to the scenario.
    fn with(tables: &str) -> Self {
        let mut plant = String::from("time,forecast_mw,actual_mw,capacity_mw\n");
        for row in rows("data/synthetic-wind.csv")
            .iter()
            .filter(|row| ("2025-04-10".."2025-05-23").contains(&day(row)))
        {
            plant += &format!(
                "{},{},{},120\n",
                row["time"], row["forecast_mw"], row["actual_mw"]
            );
        }
        let scenario = format!(
            "bidding-zone = 'BE'\nrecord = 'desk.db'\ndata = ['prices.csv']\n\
             [[site]]\nname = 'field'\ndata = ['plant.csv']\nowner = 'North'\nfee = 1.5\n\
             curtailable = 0.5\nmarginal-cost = 10\n\
             [[site]]\nname = {COAST:?}\ndata = ['plant.csv']\ncurtailable = 1\n{tables}"
        );
        let desk = Self {
            folder: folder([("s.toml", scenario), ("plant.csv", plant)]),
        };
        desk.set_prices(|hour| Some(usual_price(hour)));
        desk
    }

    /// Gives each hour of the delivery day a price. Other days keep the sample's.
    fn set_prices(&self, price_at: impl Fn(usize) -> Option<f64>) {
        let mut table = String::from("time,day_ahead_price,up_price,down_price\n");
        for row in rows("data/synthetic-wind.csv")
            .iter()
            .filter(|row| day(row) >= "2025-04-10")
        {
            let mut price = row["day_ahead_price"].clone();
            if day(row) == DAY {
                let hour = row["time"][11..13].parse().unwrap();
                price = price_at(hour).map_or(String::new(), |price| price.to_string());
            }
            table += &format!(
                "{},{price},{},{}\n",
                row["time"], row["up_price"], row["down_price"]
            );
        }
        self.write("prices.csv", &table);
    }

    /// Changes the text of one of its files.
    fn edit(&self, name: &str, change: impl Fn(&str) -> String) {
        let text = std::fs::read_to_string(self.path(name)).unwrap();
        self.write(name, &change(&text));
    }

    fn path(&self, name: &str) -> String {
        format!("{}/{name}", self.folder)
    }

    fn write(&self, name: &str, content: &str) -> String {
        std::fs::write(self.path(name), content).unwrap();
        self.path(name)
    }

    fn bid(&self, flags: &str) -> String {
        format!("bid {} --day {DAY} {QUICK} {flags}", self.path("s.toml"))
    }

    fn clear(&self, flags: &str) -> String {
        format!("clear {} --day {DAY} {flags}", self.path("s.toml"))
    }

    fn settle(&self) -> String {
        format!("settle {} --from {DAY} --to {DAY}", self.path("s.toml"))
    }

    fn bytes(&self) -> Vec<u8> {
        std::fs::read(self.path("desk.db")).unwrap()
    }

    fn open(&self) -> Connection {
        Connection::open(self.path("desk.db")).unwrap()
    }

    /// The one value that a query of the record gives.
    fn value<T: FromSql>(&self, query: &str) -> T {
        self.open().query_row(query, [], |row| row.get(0)).unwrap()
    }

    fn count(&self, table: &str) -> i64 {
        self.value(&format!("SELECT count(*) FROM {table}"))
    }
}

/// Below both limit prices at 12:00 and 13:00, and at the higher one at 14:00.
fn usual_price(hour: usize) -> f64 {
    match hour {
        12 | 13 => -5.0 - hour as f64,
        14 => 10.0,
        _ => 40.0 + (hour * 7 % 11) as f64,
    }
}

/// A table of trades with these volumes, hour by hour from the start of a day.
fn trades_table(day: &str, sold: &[f64]) -> String {
    let mut table = String::from("time,sold_mw\n");
    for (hour, sold) in sold.iter().enumerate() {
        table += &format!("{day} {hour:02}:00,{sold}\n");
    }
    table
}

/// The sums of a column for each time, in order.
fn totals(rows: &[Row], column: &str) -> Vec<f64> {
    let mut totals = BTreeMap::new();
    for row in rows {
        *totals.entry(second(row, "time")).or_insert(0.0) += number(row, column);
    }
    totals.into_values().collect()
}

/// What the rows of `bids.csv` sell in each hour, at the usual prices.
fn sold(bids: &[Row]) -> Vec<f64> {
    let clear = |row: &Row| {
        let price = usual_price(row["time"][11..13].parse().unwrap());
        let clears = row["limit_price"].is_empty() || number(row, "limit_price") <= price;
        with(
            row.clone(),
            "sold",
            number(row, "bid_mw") * f64::from(clears),
        )
    };
    totals(&Vec::from_iter(bids.iter().map(clear)), "sold")
}

#[track_caller]
fn assert_close(values: &[f64], expected: &[f64]) {
    let is_close = values
        .iter()
        .zip(expected)
        .all(|(value, expected)| (value - expected).abs() < 1e-5);
    assert!(
        is_close && values.len() == expected.len(),
        "{values:?} against {expected:?}"
    );
}
