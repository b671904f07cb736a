//! Reads the time at which each row of a forecast was issued.

use jiff::civil::Time;
use jiff::tz::TimeZone;

use super::clock::{TimeReader, TimedRow};
use crate::base::calendar::{DAY, local_second};
use crate::base::choices::DateOrder;
use crate::base::error::Result;
use crate::data::input::bytes::grid::Row;
use crate::data::input::cells::number::is_missing;
use crate::data::input::cells::stamp::{
    Stamp, Zone, parse_range, period_number, wall_second, wall_time,
};
use crate::data::input::layout::plan::IssueColumns;

/// How a table writes its issue times.
pub struct IssueFormat {
    columns: IssueColumns,
    /// The time zone that the issue column's header names.
    zone: Option<TimeZone>,
    /// Whether all issues are bare dates, without a time of day.
    pub is_untimed: bool,
}

impl<'a> TimeReader<'a> {
    /// How the rows write their issue times, or `None` if they have none.
    pub fn issue_format(
        &self,
        mut rows: impl Iterator<Item = Row<'a>> + Clone,
        order: DateOrder,
    ) -> Option<IssueFormat> {
        let columns = self.clock.issue?;
        // A column such as `created` holds issue times only if most of them precede the periods
        // that they describe. Otherwise it just says when past data was exported.
        let looks_ahead = |&row: &Row<'a>| {
            let precedes = || precedes(stamp(row, columns)?, &self.parse(row).ok()?, order);
            precedes() == Some(true)
        };
        if !columns.is_sure && 2 * rows.clone().filter(looks_ahead).count() <= rows.clone().count()
        {
            return None;
        }
        // A spreadsheet writes a bare date as its midnight. A midnight with a zone is a real time,
        // such as a weather model's run at 00:00 UTC.
        let is_bare = |stamp: Stamp| {
            stamp
                .clock
                .is_none_or(|clock| clock == 0 && stamp.zone == Zone::Unstated)
        };
        let is_untimed = rows.all(|row| stamp(row, columns).is_none_or(is_bare));
        Some(IssueFormat {
            columns,
            zone: self.sheet.headers[columns.date].zone(),
            is_untimed,
        })
    }

    /// The Unix second of a row's issue, unless its cell is empty.
    pub fn issued(
        &self,
        timed: &TimedRow,
        issue_format: &IssueFormat,
        order: DateOrder,
    ) -> Result<Option<i64>> {
        let column = issue_format.columns.date;
        let stamp = stamp(timed.row, issue_format.columns);
        let Some((stamp, day)) = stamp.and_then(|stamp| Some((stamp, stamp.day?.read(order)?)))
        else {
            let cell = timed.row.cell(column);
            let remedy = "write it as in 2024-03-31T06:00Z";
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
        let clock = if issue_format.is_untimed {
            given
        } else {
            stamp.clock.or(given)
        };
        let zone = match &issue_format.zone {
            Some(header_zone) if stamp.zone == Zone::Unstated => header_zone.clone(),
            _ => {
                let in_issue_zone = TimedRow {
                    zone: stamp.zone,
                    ..*timed
                };
                self.zone_of(&in_issue_zone)
                    .or_else(|_| self.zone_of(timed))?
            }
        };
        let wall = wall_second(day, clock.unwrap_or(0));
        Ok(Some(local_second(&zone, wall_time(wall))))
    }
}

/// A row's issue time as written. A separate time column may hold just the hour.
fn stamp(row: Row, columns: IssueColumns) -> Option<Stamp> {
    let (date, _) = row.time_range(columns.date)?;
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

/// Whether `made` is before a row's time. A row without a time of day counts as the end of its day.
fn precedes(made: Stamp, timed: &TimedRow, order: DateOrder) -> Option<bool> {
    let made = wall_second(made.day?.read(order)?, made.clock.unwrap_or(0));
    Some(made < wall_second(timed.day.read(order)?, timed.clock.unwrap_or(DAY as i32)))
}
