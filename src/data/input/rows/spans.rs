//! Times as written to periods in real time.

use jiff::civil::Date;

use super::clock::{Reader, Timed};
use super::steps;
use super::uneven::RowPeriods;
use crate::base::calendar::{DAY, HOUR, instant, is_valid_step, local_second};
use crate::base::choices::DateOrder;
use crate::base::error::Result;
use crate::data::input::bytes::grid::Row;
use crate::data::input::cells::stamp::{Zone, wall_second, wall_time};
use crate::data::input::layout::plan::WithinDay;

impl Reader<'_> {
    /// The periods of one series' rows. An empty row for the hour that spring skips has none.
    pub fn spans(
        &self,
        rows: &[Timed],
        order: DateOrder,
        has_values: &dyn Fn(Row) -> bool,
    ) -> Result<RowPeriods> {
        let dates: Vec<Date> = rows
            .iter()
            .filter_map(|timed| timed.day.read(order))
            .collect();
        let mut walls: Vec<i64> = rows
            .iter()
            .zip(&dates)
            .map(|(timed, &day)| wall_second(day, timed.clock.unwrap_or(0)))
            .collect();
        let mut lengths = rows
            .iter()
            .zip(&walls)
            .map(|(timed, &wall)| self.length(timed, wall, order))
            .collect::<Result<Vec<_>>>()?;
        let mut counted = vec![None; rows.len()];
        let mut by_end = self.marks_end(&rows[0]);
        if let WithinDay::Number(_, step) = self.clock.within_day {
            self.number(rows, &dates, step, &mut walls, &mut lengths, &mut counted)?;
            by_end = false;
        } else if let Some(at) = (1..rows.len()).find(|&at| {
            rows[at].clock.is_none() && rows[at - 1].clock.is_none() && walls[at] == walls[at - 1]
        }) {
            let remedy = match self.sheet.counting_column() {
                Some(column) => format!(
                    "if a column counts the day's periods, name it, as in {}",
                    self.sheet.map_flag("period", column)
                ),
                None => "a spreadsheet may have cut off the hours; download the file again".into(),
            };
            return Err(self.error(&rows[at], "repeats a date and has no time of day", &remedy));
        }
        let mut instants = self.instants(rows, &walls, by_end)?;
        for (index, timed) in rows.iter().enumerate() {
            instants[index] = counted[index].or(instants[index]);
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
        self.periods(rows, &instants, &lengths, by_end)
    }

    /// A row's stated length. Around a clock change publishers get ends wrong, so an odd one is dropped.
    pub(super) fn length(&self, timed: &Timed, wall: i64, order: DateOrder) -> Result<Option<i64>> {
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
        // A closing midnight may stand under the date that it closes.
        length += if clock == 0 && (1 - DAY..0).contains(&length) {
            DAY
        } else {
            0
        };
        // An inclusive end, such as 00:59.
        length += if length > 0 && (length + 60) % 300 == 0 && !is_valid_step(length) {
            60
        } else {
            0
        };
        if let (Zone::Offset(from), Zone::Offset(to)) = (timed.zone, end.zone) {
            length -= i64::from(to - from);
        } else if !is_valid_step(length) {
            let zone = self.zone_of(timed)?;
            let start = local_second(&zone, wall_time(wall));
            // Autumn's `02:45 - 02:00` looks like most of a day.
            let is_short = length < 3 * HOUR || end.day.is_none() && length > DAY - HOUR;
            if zone.to_offset(instant(start - 2 * HOUR))
                != zone.to_offset(instant(start + 3 * HOUR))
                && is_short
            {
                return Ok(None);
            }
            length = local_second(&zone, wall_time(wall + length)) - start;
        }
        if length <= 0 {
            Err(self.error(
                timed,
                "does not end after it starts",
                if self.clock.end.is_some() {
                    "correct the times, or leave the ends out with --map end="
                } else {
                    "correct the times"
                },
            ))
        } else {
            Ok(Some(length))
        }
    }
}
