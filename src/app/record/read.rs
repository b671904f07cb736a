//! Finds the bids, clearings and nominations that count in the record.

use std::collections::BTreeMap;

use jiff::civil::Date;
use rusqlite::{OptionalExtension, Params, Row};

use super::day::RecordedDay;
use super::entries::{BidStatus, Nomination, RecordedAuction};
use super::file::Record;
use super::read_auction::{date, read_auction, rows};
use crate::base::calendar::instant;
use crate::base::error::{Error, Result};
use crate::market::Auction;
use crate::trading::policy::Strategy;

const SELECT_STATUS: &str = "
    SELECT current_bids.id, runs.recorded_at, clearing, (
        SELECT recorded_at FROM clearings JOIN runs ON runs.id = clearings.run
        WHERE clearings.id = clearing
    )
    FROM current_bids JOIN runs ON runs.id = current_bids.run";

impl Record {
    /// Missing if the auction has no bid.
    pub fn status(&self, day: Date, auction: Auction) -> Result<Option<BidStatus>> {
        let query = format!("{SELECT_STATUS} WHERE day = ? AND auction = ?");
        let key = (day.to_string(), auction.name());
        self.checked(self.connection.query_row(&query, key, status).optional())
    }

    /// Fails if the auction has cleared, since no bid may then change what was sold.
    pub fn check_open(&self, day: Date, auction: Auction) -> Result<()> {
        let status = self.status(day, auction)?;
        let Some(cleared_at) = status.and_then(|status| status.cleared_at) else {
            return Ok(());
        };
        let cleared_at = instant(cleared_at);
        Err(self.error(
            format!("the {auction} auction for {day} was cleared at {cleared_at}, so this bid changes nothing and no file was written"),
            "`jacobid clear` gives what was sold; bid for a later --day, or without the record",
        ))
    }

    /// The latest bid for an auction, with its latest clearing.
    pub fn auction(&self, day: Date, auction: Auction) -> Result<Option<RecordedAuction>> {
        let query = format!("{SELECT_STATUS} WHERE day = ? AND auction = ?");
        self.first_found(&query, (day.to_string(), auction.name()))
    }

    /// The last bid for an auction that was recorded by a Unix second.
    pub fn bid_as_of(
        &self,
        day: Date,
        auction: Auction,
        second: i64,
    ) -> Result<Option<RecordedAuction>> {
        let query = "SELECT bids.id, recorded_at, NULL, NULL FROM bids JOIN runs ON runs.id = run
            WHERE day = ? AND auction = ? AND recorded_at <= ? ORDER BY bids.id DESC";
        self.first_found(query, (day.to_string(), auction.name(), second))
    }

    /// The last day-ahead bid for a day that a strategy made, and that was not given or changed by hand.
    pub fn bid_before_changes(&self, day: Date) -> Result<Option<RecordedAuction>> {
        let query = "SELECT bids.id, recorded_at, NULL, NULL FROM bids JOIN runs ON runs.id = run
            WHERE day = ? AND auction = ? AND strategy <> ? ORDER BY bids.id DESC";
        let given = Strategy::Given.to_string();
        self.first_found(query, (day.to_string(), Auction::DayAhead.name(), given))
    }

    /// The day as it stood when its last schedule was written. Missing if there is no schedule, or if
    /// `bid` wrote it.
    pub fn nominated_day(&self, day: Date) -> Result<Option<RecordedDay>> {
        let query = "SELECT bids.id, recorded_at, max(clearings.id), NULL
            FROM bids JOIN runs ON runs.id = bids.run JOIN clearings ON bid = bids.id
            WHERE day = ?1 AND clearings.run <= (SELECT max(run) FROM nominations WHERE day = ?1)
            GROUP BY auction";
        Ok(RecordedDay::of(self.all_found(query, [day.to_string()])?))
    }

    /// The auctions whose [`BidStatus`] are a query's rows, in order of day and then of gate.
    fn all_found(&self, query: &str, parameters: impl Params) -> Result<Vec<RecordedAuction>> {
        // Rows never change once they are written, so only this one query needs a consistent view.
        let statuses = self.checked(rows(&self.connection, query, parameters, status))?;
        let read = |status| read_auction(&self.connection, status);
        let mut auctions: Vec<RecordedAuction> =
            self.checked(statuses.into_iter().map(read).collect())?;
        auctions.sort_by_key(|found| (found.bid.day, found.bid.auction));
        Ok(auctions)
    }

    /// The auction whose [`BidStatus`] is a query's first row.
    fn first_found(&self, query: &str, parameters: impl Params) -> Result<Option<RecordedAuction>> {
        let found = self.connection.query_row(query, parameters, status);
        let day = found.optional().and_then(|status| {
            status
                .map(|status| read_auction(&self.connection, status))
                .transpose()
        });
        self.checked(day)
    }

    /// Fails if another run has bid or cleared since this one read the auction's `status`.
    pub fn check_status(&self, day: Date, auction: Auction, status: &BidStatus) -> Result<()> {
        if self.status(day, auction)?.as_ref() == Some(status) {
            return Ok(());
        }
        Err(self.overtaken("bid or cleared", day))
    }

    /// Fails if another run has written a schedule since this one read the day's `last`.
    pub fn check_nomination(&self, day: Date, last: Option<&Nomination>) -> Result<()> {
        if self.nomination(day)?.as_ref() == last {
            return Ok(());
        }
        Err(self.overtaken("nominated", day))
    }

    fn overtaken(&self, deed: &str, day: Date) -> Error {
        let problem = format!("another run {deed} {day} while this one was at work");
        self.error(problem, "nothing was written; run again")
    }

    /// The latest bid for each of a day's auctions, in the order of their gates.
    pub fn auctions(&self, day: Date) -> Result<Vec<RecordedAuction>> {
        self.all_found(&format!("{SELECT_STATUS} WHERE day = ?"), [day.to_string()])
    }

    /// A day with all its auctions. Missing if it has no day-ahead bid.
    pub fn day(&self, day: Date) -> Result<Option<RecordedDay>> {
        Ok(RecordedDay::of(self.auctions(day)?))
    }

    /// Those of the days from `first` to `last` that have a bid, in order.
    pub fn days(&self, first: Date, last: Date) -> Result<Vec<RecordedDay>> {
        let query = format!("{SELECT_STATUS} WHERE day BETWEEN ? AND ?");
        let mut by_day: BTreeMap<Date, Vec<RecordedAuction>> = BTreeMap::new();
        for auction in self.all_found(&query, (first.to_string(), last.to_string()))? {
            by_day.entry(auction.bid.day).or_default().push(auction);
        }
        Ok(by_day.into_values().filter_map(RecordedDay::of).collect())
    }

    /// Each day that has a bid for the auction, in order, and whether that bid has cleared.
    pub fn bid_days(&self, auction: Auction) -> Result<Vec<(Date, bool)>> {
        let query =
            "SELECT day, clearing IS NOT NULL FROM current_bids WHERE auction = ? ORDER BY day";
        self.checked(rows(&self.connection, query, [auction.name()], |row| {
            Ok((date(row, "day")?, row.get(1)?))
        }))
    }

    /// The day's nomination with the highest revision.
    pub fn nomination(&self, day: Date) -> Result<Option<Nomination>> {
        let query = "SELECT * FROM nominations WHERE day = ? ORDER BY revision DESC, rowid DESC";
        let latest = self.connection.query_row(query, [day.to_string()], |row| {
            Ok(Nomination {
                day,
                revision: row.get("revision")?,
                created_at: row.get("created_at")?,
                sha256: row.get("sha256")?,
            })
        });
        self.checked(latest.optional())
    }
}

fn status(row: &Row) -> rusqlite::Result<BidStatus> {
    Ok(BidStatus {
        bid: row.get(0)?,
        recorded_at: row.get(1)?,
        clearing: row.get(2)?,
        cleared_at: row.get(3)?,
    })
}
