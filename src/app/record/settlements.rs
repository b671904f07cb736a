//! The settlements in the record, against which a later one shows what has changed.

use jiff::civil::Date;
use rusqlite::{Connection, Row, params};

use super::file::Record;
use super::read::{date, rows};
use super::write::Writer;
use crate::base::error::Result;
use crate::base::units::{Money, Mwh};

/// Whose a statement's line is. A site that changes hands has one for each owner.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct LineKey {
    /// Missing for the battery that all the sites share.
    pub site: Option<String>,
    /// Missing for what is the desk's.
    pub owner: Option<String>,
}

/// One line's figures for one day, before any rounding.
#[derive(Debug, Clone)]
pub struct RecordedLine {
    pub day: Date,
    pub key: LineKey,
    pub sold: Mwh,
    pub delivered: Mwh,
    pub day_ahead: Money,
    pub balancing: Money,
    pub subsidy: Money,
    /// The day's even part of the monthly charge.
    pub charge: Money,
    pub fee: Money,
    pub is_estimate: bool,
}

impl RecordedLine {
    /// What is due to its owner.
    pub fn payout(&self) -> Money {
        self.day_ahead + self.balancing + self.subsidy - self.charge - self.fee
    }
}

impl Record {
    /// The lines of each day's latest settlement, in order of day.
    pub fn settled_lines(&self, first: Date, last: Date) -> Result<Vec<RecordedLine>> {
        let query = "SELECT * FROM current_statement_lines WHERE day BETWEEN ? AND ? ORDER BY day";
        let range = (first.to_string(), last.to_string());
        self.checked(rows(&self.connection, query, range, read_line))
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

fn read_line(row: &Row) -> rusqlite::Result<RecordedLine> {
    Ok(RecordedLine {
        day: date(row, "day")?,
        key: LineKey {
            site: row.get("site")?,
            owner: row.get("owner")?,
        },
        sold: Mwh(row.get("sold_mwh")?),
        delivered: Mwh(row.get("delivered_mwh")?),
        day_ahead: Money(row.get("day_ahead_revenue")?),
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
    let mut insert = connection
        .prepare_cached("INSERT INTO statement_lines VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)")?;
    for line in lines {
        insert.execute(params![
            number,
            line.key.site,
            line.key.owner,
            line.sold.0,
            line.delivered.0,
            line.day_ahead.0,
            line.balancing.0,
            line.subsidy.0,
            line.charge.0,
            line.fee.0,
            line.is_estimate,
        ])?;
    }
    Ok(())
}
