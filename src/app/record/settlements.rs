//! The settlements in the record, against which a later one shows what has changed.

use jiff::civil::Date;
use rusqlite::{Connection, Row, params};

use super::file::Record;
use super::read_auction::{date, rows};
use super::write::Writer;
use crate::base::error::Result;
use crate::base::units::{Money, Mwh};

/// How `--terms current` stands among a run's settings.
const CURRENT_TERMS: &str = "terms = \"current\"";

/// Whose a statement's line is. A site that changes hands has one for each owner.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct LineKey {
    /// Missing for the battery that all the sites share.
    pub site: Option<String>,
    /// Missing for what is the desk's.
    pub owner: Option<String>,
}

/// One day, as one run of `settle` found it.
pub struct RecordedSettlement {
    pub day: Date,
    pub recorded_at: i64,
    /// Whether the run had `--terms current`.
    pub has_corrected_terms: bool,
    pub lines: Vec<RecordedLine>,
}

/// One line's figures for one day, before any rounding.
#[derive(Debug, Clone, PartialEq)]
pub struct RecordedLine {
    pub day: Date,
    pub key: LineKey,
    pub sold: Mwh,
    pub delivered: Mwh,
    pub day_ahead: Money,
    pub intraday: Money,
    pub balancing: Money,
    pub subsidy: Money,
    /// The day's even part of the monthly charge.
    pub charge: Money,
    pub fee: Money,
    pub is_estimate: bool,
}

impl RecordedLine {
    /// A line of nothing, for the same day, site and owner.
    pub fn emptied(&self) -> Self {
        Self {
            day: self.day,
            key: self.key.clone(),
            sold: Mwh::ZERO,
            delivered: Mwh::ZERO,
            day_ahead: Money::ZERO,
            intraday: Money::ZERO,
            balancing: Money::ZERO,
            subsidy: Money::ZERO,
            charge: Money::ZERO,
            fee: Money::ZERO,
            is_estimate: false,
        }
    }

    /// What is due to its owner.
    pub fn payout(&self) -> Money {
        self.day_ahead + self.intraday + self.balancing + self.subsidy - self.charge - self.fee
    }
}

impl Record {
    /// Every settlement of the days from `first` to `last`, by day and then from the oldest on.
    pub fn settlements(&self, first: Date, last: Date) -> Result<Vec<RecordedSettlement>> {
        let query = "SELECT settlements.id, day, recorded_at, settings
            FROM settlements JOIN runs ON runs.id = run
            WHERE day BETWEEN ? AND ? ORDER BY day, settlements.id";
        let range = (first.to_string(), last.to_string());
        self.checked(rows(&self.connection, query, range, |row| {
            read_settlement(&self.connection, row)
        }))
    }
}

impl Writer {
    /// `lines` are in order of day. They supersede any earlier settlement of their days.
    pub fn add_settlement(&self, lines: &[RecordedLine]) -> Result<()> {
        for day in lines.chunk_by(|a, b| a.day == b.day) {
            let inserted = insert_day(&self.record.connection, self.run, day);
            self.record.checked(inserted)?;
        }
        Ok(())
    }
}

fn read_settlement(connection: &Connection, row: &Row) -> rusqlite::Result<RecordedSettlement> {
    let number: i64 = row.get("id")?;
    let day = date(row, "day")?;
    let settings: String = row.get("settings")?;
    let query = "SELECT * FROM statement_lines WHERE settlement = ? ORDER BY rowid";
    Ok(RecordedSettlement {
        day,
        recorded_at: row.get("recorded_at")?,
        has_corrected_terms: settings.lines().any(|line| line == CURRENT_TERMS),
        lines: rows(connection, query, [number], |row| read_line(row, day))?,
    })
}

fn read_line(row: &Row, day: Date) -> rusqlite::Result<RecordedLine> {
    Ok(RecordedLine {
        day,
        key: LineKey {
            site: row.get("site")?,
            owner: row.get("owner")?,
        },
        sold: Mwh(row.get("sold_mwh")?),
        delivered: Mwh(row.get("delivered_mwh")?),
        day_ahead: Money(row.get("day_ahead_revenue")?),
        intraday: Money(row.get("intraday_revenue")?),
        balancing: Money(row.get("balancing_revenue")?),
        subsidy: Money(row.get("subsidy")?),
        charge: Money(row.get("charge")?),
        fee: Money(row.get("fee")?),
        is_estimate: row.get("is_estimate")?,
    })
}

fn insert_day(connection: &Connection, run: i64, lines: &[RecordedLine]) -> rusqlite::Result<()> {
    let number = connection
        .prepare_cached("INSERT INTO settlements VALUES (NULL, ?, ?)")?
        .insert((run, lines[0].day.to_string()))?;
    let mut insert = connection.prepare_cached(
        "INSERT INTO statement_lines VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
    )?;
    for line in lines {
        insert.execute(params![
            number,
            line.key.site,
            line.key.owner,
            line.sold.0,
            line.delivered.0,
            line.day_ahead.0,
            line.intraday.0,
            line.balancing.0,
            line.subsidy.0,
            line.charge.0,
            line.fee.0,
            line.is_estimate,
        ])?;
    }
    Ok(())
}
