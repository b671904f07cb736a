//! When each row was issued.

use jiff::civil::Time;
use jiff::tz::TimeZone;

use super::clock::{Reader, Timed};
use crate::base::calendar::{DAY, local_second};
use crate::base::choices::DateOrder;
use crate::base::error::Result;
use crate::data::input::bytes::grid::Row;
use crate::data::input::cells::number::is_missing;
use crate::data::input::cells::stamp::{
    Stamp, Zone, parse_range, period_number, wall_second, wall_time,
};
use crate::data::input::layout::plan::IssueColumns;

/// How a table tells its issues.
pub struct Issuing {
    columns: IssueColumns,
    /// The one that the header names.
    zone: Option<TimeZone>,
    /// None has a time of day.
    pub is_untimed: bool,
}

impl<'a> Reader<'a> {
    /// Missing if the rows have no issues.
    pub fn issuing(
        &self,
        mut rows: impl Iterator<Item = Row<'a>> + Clone,
        order: DateOrder,
    ) -> Option<Issuing> {
        let columns = self.clock.issue?;
        // A time of making is an issue time if it looks ahead. That of an export of the past is none.
        let looks_ahead = |&row: &Row<'a>| {
            let precedes = || precedes(stamp(row, columns)?, &self.parse(row).ok()?, order);
            precedes() == Some(true)
        };
        if !columns.is_sure && 2 * rows.clone().filter(looks_ahead).count() <= rows.clone().count()
        {
            return None;
        }
        // A spreadsheet writes a bare date as its midnight. Weather models do start at midnight, in UTC.
        let is_bare = |stamp: Stamp| {
            stamp
                .clock
                .is_none_or(|clock| clock == 0 && stamp.zone == Zone::Unstated)
        };
        let is_untimed = rows.all(|row| stamp(row, columns).is_none_or(is_bare));
        Some(Issuing {
            columns,
            zone: self.sheet.headers[columns.date].zone(),
            is_untimed,
        })
    }

    /// The Unix second of a row's issue, unless its cell is empty.
    pub fn issued(
        &self,
        timed: &Timed,
        issuing: &Issuing,
        order: DateOrder,
    ) -> Result<Option<i64>> {
        let (column, stamp) = (issuing.columns.date, stamp(timed.row, issuing.columns));
        let Some((stamp, day)) = stamp.and_then(|stamp| Some((stamp, stamp.day?.read(order)?)))
        else {
            let (cell, remedy) = (timed.row.cell(column), "write it as in 2024-03-31T06:00Z");
            if is_missing(cell) {
                return Ok(None);
            }
            return Err(self
                .sheet
                .place(timed.row, column)
                .error(format!("`{cell}` is not an issue time"), remedy));
        };

        let given = self
            .options
            .issue_time
            .map(|time| time.duration_since(Time::MIN).as_secs() as i32);
        let clock = if issuing.is_untimed {
            given
        } else {
            stamp.clock.or(given)
        };
        let zone = match issuing
            .zone
            .as_ref()
            .filter(|_| stamp.zone == Zone::Unstated)
        {
            Some(zone) => zone.clone(),
            None => self
                .zone_of(&Timed {
                    zone: stamp.zone,
                    ..*timed
                })
                .or_else(|_| self.zone_of(timed))?,
        };
        Ok(Some(local_second(
            &zone,
            wall_time(wall_second(day, clock.unwrap_or(0))),
        )))
    }
}

fn stamp(row: Row, columns: IssueColumns) -> Option<Stamp> {
    let (date, _) = parse_range(row.cell(columns.date))?;
    let Some(cell) = columns.time.map(|column| row.cell(column)) else {
        return Some(date);
    };
    match period_number(cell).filter(|&(hour, _)| hour <= 24) {
        Some((hour, _)) => Some(Stamp {
            clock: Some(hour * 3600),
            ..date
        }),
        None => Some(Stamp {
            day: date.day,
            ..parse_range(cell)?.0
        }),
    }
}

fn precedes(made: Stamp, timed: &Timed, order: DateOrder) -> Option<bool> {
    let made = wall_second(made.day?.read(order)?, made.clock.unwrap_or(0));
    Some(made < wall_second(timed.day.read(order)?, timed.clock.unwrap_or(DAY as i32)))
}
