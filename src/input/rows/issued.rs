//! When each row was issued.

use jiff::civil::Time;

use super::clock::{Reader, Timed};
use crate::calendar::{DAY, local_second};
use crate::choices::DateOrder;
use crate::error::Result;
use crate::input::cells::number::is_missing;
use crate::input::cells::stamp::{Stamp, Zone, parse_range, period_number, wall_second, wall_time};
use crate::input::layout::plan::IssueColumns;

impl Reader<'_> {
    /// Marks the rows. Returns whether their issues have no time of day, and none was given.
    pub fn mark_issues(&self, rows: &mut [Timed], order: DateOrder) -> Result<bool> {
        let Some(columns) = self.clock.issue else { return Ok(false) };
        let stamps: Vec<Option<Stamp>> = rows.iter().map(|timed| stamp(timed, columns)).collect();
        if !columns.is_sure && !precedes_most(rows, &stamps, order) {
            return Ok(false);
        }
        // A spreadsheet writes a bare date as its midnight. Weather models do start at midnight, in UTC.
        let is_bare = |stamp: &Stamp| stamp.clock.is_none_or(|clock| clock == 0 && stamp.zone == Zone::Unstated);
        let is_untimed = stamps.iter().flatten().all(is_bare);
        let given = self.options.issue_time.map(|time| time.duration_since(Time::MIN).as_secs() as i32);
        let header_zone = self.sheet.headers[columns.date].zone();

        for (timed, stamp) in rows.iter_mut().zip(stamps) {
            let cell = timed.row.cell(columns.date);
            let Some((stamp, day)) = stamp.and_then(|stamp| Some((stamp, stamp.day?.read(order)?))) else {
                if is_missing(cell) {
                    continue;
                }
                let place = self.sheet.place(timed.row, columns.date);
                return Err(place.error(format!("`{cell}` is not an issue time"), "write it as in 2024-03-31T06:00Z"));
            };
            let clock = if is_untimed { given } else { stamp.clock.or(given) };
            let zone = match (stamp.zone, &header_zone) {
                (Zone::Unstated, Some(zone)) => zone.clone(),
                (zone, _) => self.zone_of(&Timed { zone, ..*timed }).or_else(|_| self.zone_of(timed))?,
            };
            timed.issued = Some(local_second(&zone, wall_time(wall_second(day, clock.unwrap_or(0)))));
        }
        Ok(is_untimed && given.is_none())
    }
}

fn stamp(timed: &Timed, columns: IssueColumns) -> Option<Stamp> {
    let (date, _) = parse_range(timed.row.cell(columns.date))?;
    let Some(cell) = columns.time.map(|column| timed.row.cell(column)) else { return Some(date) };
    match period_number(cell).filter(|&(hour, _)| hour <= 24) {
        Some((hour, _)) => Some(Stamp { clock: Some(hour * 3600), ..date }),
        None => Some(Stamp { day: date.day, ..parse_range(cell)?.0 }),
    }
}

/// A time of making is an issue time if it looks ahead. That of an export of the past is none.
fn precedes_most(rows: &[Timed], stamps: &[Option<Stamp>], order: DateOrder) -> bool {
    let precedes = |timed: &Timed, stamp: Option<Stamp>| {
        let made = wall_second(stamp?.day?.read(order)?, stamp?.clock.unwrap_or(0));
        Some(made < wall_second(timed.day.read(order)?, timed.clock.unwrap_or(DAY as i32)))
    };
    2 * rows.iter().zip(stamps).filter(|(timed, stamp)| precedes(timed, **stamp) == Some(true)).count() > rows.len()
}
