//! Reads the start, end and status of each row of an outage list.

use std::collections::BTreeSet;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use super::clock::{TimeReader, TimedRow};
use super::steps::Span;
use crate::base::calendar::{DAY, HOUR, local_second};
use crate::base::choices::DateOrder;
use crate::base::error::Result;
use crate::data::input::cells::stamp::{Zone, wall_second, wall_time};
use crate::data::input::layout::plan::OutageColumns;
use crate::data::input::tracks::track::{Ending, OutageVersion};

const CANCELLED: [&str; 6] = [
    "cancelled",
    "canceled",
    "withdrawn",
    "dismissed",
    "storniert",
    "abgesagt",
];

/// One row of an outage list.
pub struct Outage {
    /// Its start and length. An open-ended outage gets a placeholder of one hour.
    pub span: Span,
    pub ending: Ending,
}

impl TimeReader<'_> {
    /// One outage for each row.
    pub fn outages(
        &self,
        rows: &[TimedRow],
        columns: &OutageColumns,
        order: DateOrder,
    ) -> Result<Vec<Outage>> {
        let has_ends = !columns.end.is_empty() || rows.iter().any(|timed| timed.end.is_some());
        let mut outages = if has_ends {
            self.with_ends(rows, order)?
        } else {
            self.without_ends(rows, order)?
        };
        if let Some(status) = columns.status {
            for (outage, timed) in outages.iter_mut().zip(rows) {
                let cell = timed.row.cell(status);
                if CANCELLED.iter().any(|word| word.eq_ignore_ascii_case(cell)) {
                    outage.ending = Ending::Cancelled;
                }
            }
        }
        Ok(outages)
    }

    /// Which outage a row is a version of, as far as the list says.
    pub fn outage_version(&self, timed: &TimedRow) -> OutageVersion {
        let Some(columns) = &self.clock.outage else {
            return OutageVersion::default();
        };
        let cell =
            |column: Option<usize>| Some(timed.row.cell(column?)).filter(|cell| !cell.is_empty());
        // Two lists may number their outages alike, unless they are issues of one list.
        let list = self
            .options
            .issued_in_name
            .is_none()
            .then(|| self.sheet.name());
        OutageVersion {
            id: cell(columns.id)
                .map(|id| BuildHasherDefault::<DefaultHasher>::new().hash_one((list, id))),
            number: cell(columns.version)
                .and_then(|number| number.parse().ok())
                .unwrap_or(0),
        }
    }

    /// Reads a list that gives no ends. Rows at a regular step last that step, and bare dates last
    /// their day. Any other row lasts an hour, unless the list turns out to be a log of changes
    /// when it is joined.
    fn without_ends(&self, rows: &[TimedRow], order: DateOrder) -> Result<Vec<Outage>> {
        let are_dates = rows.iter().all(is_at_midnight);
        let regular = if are_dates {
            None
        } else {
            self.spans(rows, order, &|_| false).ok()
        };
        let regular = regular.filter(|periods| periods.even_step.is_none());
        let starts = self.starts(rows, order)?;

        let mut outages = Vec::new();
        for (index, (timed, start)) in rows.iter().zip(starts).enumerate() {
            let span = if are_dates || timed.clock.is_none() {
                let end = self.instant_of(timed, wall_start(timed, order) + DAY)?;
                (start, end - start)
            } else {
                let regular_span = regular.as_ref().and_then(|periods| periods.spans[index]);
                regular_span
                    .filter(|&(_, seconds)| seconds < DAY - HOUR)
                    .unwrap_or((start, HOUR))
            };
            let ending = if self.clock.length.is_some() {
                Ending::Stated
            } else {
                Ending::NoColumn
            };
            outages.push(Outage { span, ending });
        }
        Ok(outages)
    }

    /// Reads a list whose rows give an end: a time, a bare date, or none for an open outage.
    fn with_ends(&self, rows: &[TimedRow], order: DateOrder) -> Result<Vec<Outage>> {
        let starts = self.starts(rows, order)?;
        let wall_starts: BTreeSet<i64> =
            rows.iter().map(|timed| wall_start(timed, order)).collect();
        let mut outages = Vec::new();
        for (timed, start) in rows.iter().zip(starts) {
            let wall = wall_start(timed, order);
            let outage = if timed.end.is_none() {
                Outage {
                    span: (start, HOUR),
                    ending: Ending::Open,
                }
            } else if let Some(last_midnight) = self.end_date(timed, order) {
                let is_same_day = last_midnight <= wall;
                // An end date on which the next row starts is not included.
                let is_handed_over = !is_same_day && wall_starts.contains(&last_midnight);
                let through = if is_handed_over {
                    last_midnight
                } else {
                    last_midnight + DAY
                };
                let is_clear = is_same_day || is_handed_over;
                let span = (start, self.instant_of(timed, through)? - start);
                let ending = if is_clear {
                    Ending::Stated
                } else {
                    Ending::ThroughDate
                };
                Outage { span, ending }
            } else {
                let seconds = match self.length(timed, wall, order)? {
                    Some(seconds) => seconds,
                    None => self.length_over_clock_change(timed, start, order)?,
                };
                Outage {
                    span: (start, seconds),
                    ending: Ending::Stated,
                }
            };
            let (_, seconds) = outage.span;
            if seconds <= 0 {
                return Err(self.error(timed, "does not end after it starts", "correct the times"));
            }
            outages.push(outage);
        }
        Ok(outages)
    }

    /// The length of an outage near a clock change. An end in the hour that autumn repeats is taken
    /// as its first occurrence after the start.
    fn length_over_clock_change(
        &self,
        timed: &TimedRow,
        start: i64,
        order: DateOrder,
    ) -> Result<i64> {
        let day = timed.end.and_then(|end| end.day).unwrap_or(timed.day);
        let clock = timed.end.and_then(|end| end.clock);
        let mut wall_end = wall_start(
            &TimedRow {
                day,
                clock,
                ..*timed
            },
            order,
        );
        let is_next_day = wall_end + 3 * HOUR < wall_start(timed, order);
        if is_next_day {
            wall_end += DAY;
        }
        let seconds = self.instant_of(timed, wall_end)? - start;
        Ok(if seconds > 0 { seconds } else { seconds + HOUR })
    }

    /// The wall-clock midnight that opens a row's end date, or `None` if the end has a time of day.
    fn end_date(&self, timed: &TimedRow, order: DateOrder) -> Option<i64> {
        let end = timed.end?;
        let midnight = wall_second(end.day?.read(order)?, 0);
        // A spreadsheet stores a bare date as its midnight.
        let may_be_date =
            end.clock == Some(0) && end.zone == Zone::Unstated && is_at_midnight(timed);
        let is_spreadsheet = self.sheet.grid.delimiter.is_none();
        let would_last_no_time = midnight == wall_start(timed, order);
        let is_stored_date = may_be_date && (is_spreadsheet || would_last_no_time);
        (end.clock.is_none() || is_stored_date).then_some(midnight)
    }

    /// Each row's start in Unix seconds. A time that the clocks skip is moved past the change.
    fn starts(&self, rows: &[TimedRow], order: DateOrder) -> Result<Vec<i64>> {
        let walls: Vec<i64> = rows.iter().map(|timed| wall_start(timed, order)).collect();
        let instants = self.instants(rows, &walls, false)?;
        let mut starts = Vec::new();
        for ((timed, wall), instant) in rows.iter().zip(walls).zip(instants) {
            starts.push(instant.map_or_else(|| self.instant_of(timed, wall), Ok)?);
        }
        Ok(starts)
    }

    fn instant_of(&self, timed: &TimedRow, wall: i64) -> Result<i64> {
        Ok(local_second(&self.zone_of(timed)?, wall_time(wall)))
    }
}

fn wall_start(timed: &TimedRow, order: DateOrder) -> i64 {
    let day = timed
        .day
        .read(order)
        .expect("the table's date order reads every row");
    wall_second(day, timed.clock.unwrap_or(0))
}

fn is_at_midnight(timed: &TimedRow) -> bool {
    timed.clock.is_none_or(|clock| clock == 0)
}
