//! Converts the times of a series' rows, as written, into periods in real time.

use jiff::civil::Date;

use super::clock::{TimeReader, TimedRow};
use super::steps;
use super::uneven::RowPeriods;
use crate::base::calendar::{DAY, HOUR, instant, is_valid_step, local_second};
use crate::base::choices::DateOrder;
use crate::base::error::Result;
use crate::data::input::bytes::grid::Row;
use crate::data::input::cells::stamp::{Zone, wall_second, wall_time};
use crate::data::input::layout::plan::WithinDay;

/// What is known of each row's time before zones are applied. Each list has one item for each row.
pub(super) struct RowTimes {
    /// The wall-clock time, in seconds counted as if it were UTC.
    pub walls: Vec<i64>,
    /// The period's length in seconds, where it is known.
    pub lengths: Vec<Option<i64>>,
    /// The Unix second of a period that is counted from midnight, whatever the wall clock shows.
    pub known_starts: Vec<Option<i64>>,
}

impl TimeReader<'_> {
    /// The periods of one series' rows. An empty row for the hour that spring skips has none.
    pub fn spans(
        &self,
        rows: &[TimedRow],
        order: DateOrder,
        has_values: &dyn Fn(Row) -> bool,
    ) -> Result<RowPeriods> {
        let dates: Vec<Date> = rows
            .iter()
            .filter_map(|timed| timed.day.read(order))
            .collect();
        let walls: Vec<i64> = rows
            .iter()
            .zip(&dates)
            .map(|(timed, &day)| wall_second(day, timed.clock.unwrap_or(0)))
            .collect();
        let lengths = rows
            .iter()
            .zip(&walls)
            .map(|(timed, &wall)| self.length(timed, wall, order))
            .collect::<Result<Vec<_>>>()?;
        let mut times = RowTimes {
            walls,
            lengths,
            known_starts: vec![None; rows.len()],
        };
        let by_end = if let WithinDay::Number(_, step) = self.clock.within_day {
            self.time_numbered_periods(rows, &dates, step, &mut times)?;
            false
        } else {
            self.refuse_repeated_bare_dates(rows, &times.walls)?;
            self.marks_end(&rows[0])
        };
        let mut instants = self.instants(rows, &times.walls, by_end)?;
        for (index, timed) in rows.iter().enumerate() {
            instants[index] = times.known_starts[index].or(instants[index]);
            if instants[index].is_none() && has_values(timed.row) {
                // A zone that the file states counts before --data-timezone.
                let remedy = if self.clock.zone.is_some() {
                    "if the file ignores clock changes, list it under [[file]] with a `timezone` such as Etc/GMT-1"
                } else {
                    "if the file ignores clock changes, give its zone, as in --data-timezone UTC or --data-timezone Etc/GMT-1"
                };
                return Err(self.error(
                    timed,
                    "is skipped when the clocks go forward, yet has values",
                    remedy,
                ));
            }
        }
        self.periods(rows, &instants, &times.lengths, by_end)
    }

    /// Rejects consecutive rows that have the same date and no time of day.
    fn refuse_repeated_bare_dates(&self, rows: &[TimedRow], walls: &[i64]) -> Result<()> {
        let repeats_date = |&index: &usize| {
            rows[index].clock.is_none()
                && rows[index - 1].clock.is_none()
                && walls[index] == walls[index - 1]
        };
        let Some(index) = (1..rows.len()).find(repeats_date) else {
            return Ok(());
        };
        let remedy = match self.sheet.counting_column() {
            Some(column) => format!(
                "if a column counts the day's periods, name it, as in {}",
                self.sheet.map_flag("period", column)
            ),
            None => "a spreadsheet may have cut off the hours; download the file again".into(),
        };
        Err(self.error(
            &rows[index],
            "repeats a date and has no time of day",
            &remedy,
        ))
    }

    /// A row's length in seconds, if it states one or has an end. Publishers get ends wrong around
    /// a clock change, so an irregular length there is dropped.
    pub(super) fn length(
        &self,
        timed: &TimedRow,
        wall: i64,
        order: DateOrder,
    ) -> Result<Option<i64>> {
        let stated = self
            .clock
            .length
            .and_then(|column| steps::duration(timed.row.cell(column)))
            .or(timed.length);
        let Some(end) = timed.end else {
            return Ok(stated);
        };
        let clock = end.clock.unwrap_or(0);
        let mut length = match end.day.and_then(|day| day.read(order)) {
            Some(day) => wall_second(day, clock) - wall,
            None => (i64::from(clock) - wall).rem_euclid(DAY),
        };
        // A period that ends at 00:00 may bear the date of the day that it closes.
        if clock == 0 && (1 - DAY..0).contains(&length) {
            length += DAY;
        }
        // An inclusive end, such as 00:59, is one minute short of a multiple of five minutes.
        if length > 0 && (length + 60) % 300 == 0 && !is_valid_step(length) {
            length += 60;
        }
        if let (Zone::Offset(from), Zone::Offset(to)) = (timed.zone, end.zone) {
            length -= i64::from(to - from);
        } else if !is_valid_step(length) {
            let zone = self.zone_of(timed)?;
            let start = local_second(&zone, wall_time(wall));
            // Autumn's `02:45 - 02:00` looks like most of a day.
            let is_short = length < 3 * HOUR || end.day.is_none() && length > DAY - HOUR;
            let offset_before = zone.to_offset(instant(start - 2 * HOUR));
            let offset_after = zone.to_offset(instant(start + 3 * HOUR));
            if offset_before != offset_after && is_short {
                return Ok(None);
            }
            length = local_second(&zone, wall_time(wall + length)) - start;
        }
        if length <= 0 {
            let remedy = if self.clock.end.is_some() {
                "correct the times, or leave the ends out with --map end="
            } else {
                "correct the times"
            };
            return Err(self.error(timed, "does not end after it starts", remedy));
        }
        Ok(Some(length))
    }
}
