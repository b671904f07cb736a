//! Decides whether a table writes the day or the month first, from all its dates together.

use std::collections::BTreeSet;

use super::clock::{TimeReader, TimedRow};
use crate::base::calendar::day_number;
use crate::base::choices::DateOrder::{self, DayFirst, MonthFirst};
use crate::base::error::Result;
use crate::data::input::cells::stamp::{Day, parse_range};

/// With fewer rows to a day, the table could hold monthly values, whose dates look consecutive when
/// day and month are swapped.
const MIN_ROWS_PER_DAY: usize = 12;

impl TimeReader<'_> {
    /// The order of day and month. `rows` must include every distinct date of the table, which has
    /// `row_count` rows. A date that is valid in only one order overrides the settings.
    pub fn date_order(
        &self,
        rows: &[TimedRow],
        row_count: usize,
        notes: &mut Vec<String>,
    ) -> Result<DateOrder> {
        let first_invalid = |order| {
            rows.iter()
                .find(|timed| self.days(timed).any(|day| day.read(order).is_none()))
        };
        match (first_invalid(DayFirst), first_invalid(MonthFirst)) {
            (Some(one), Some(other)) => {
                let earlier_line = one.row.line.min(other.row.line);
                let later = if one.row.line > other.row.line {
                    one
                } else {
                    other
                };
                let problem =
                    format!("and line {earlier_line} put day and month in different orders");
                Err(self.error(later, &problem, "write all dates alike"))
            }
            (Some(_), None) => Ok(MonthFirst),
            (None, Some(_)) => Ok(DayFirst),
            (None, None) => match self.clock.date_order.or(self.options.date_order) {
                Some(order) => Ok(order),
                None => self.infer_date_order(rows, row_count, notes),
            },
        }
    }

    /// Chooses an order where every date is valid in both.
    fn infer_date_order(
        &self,
        rows: &[TimedRow],
        row_count: usize,
        notes: &mut Vec<String>,
    ) -> Result<DateOrder> {
        let is_ambiguous = |day: Day| day.read(DayFirst) != day.read(MonthFirst);
        let Some(ambiguous) = rows.iter().find(|timed| self.days(timed).any(is_ambiguous)) else {
            return Ok(DayFirst);
        };
        let Some(order) = [DayFirst, MonthFirst]
            .into_iter()
            .find(|&order| has_consecutive_days(rows, row_count, order))
        else {
            let remedy = "say which with --date-order day-first or --date-order month-first";
            return Err(self.error(ambiguous, "could have its day or its month first", remedy));
        };
        notes.push(format!(
            "its dates are read {order}, since only then do the days follow one another"
        ));
        Ok(order)
    }

    /// A row's date, and those of its end and its issue.
    fn days(&self, timed: &TimedRow) -> impl Iterator<Item = Day> {
        let issue = self.clock.issue.filter(|issue| issue.is_sure);
        let issued = issue.and_then(|issue| parse_range(timed.row.cell(issue.date))?.0.day);
        [timed.day]
            .into_iter()
            .chain(timed.end.and_then(|end| end.day))
            .chain(issued)
    }
}

/// Whether, in this order, the dates are several consecutive days with many rows each.
fn has_consecutive_days(rows: &[TimedRow], row_count: usize, order: DateOrder) -> bool {
    let days: BTreeSet<i64> = rows
        .iter()
        .filter_map(|timed| timed.day.read(order))
        .map(day_number)
        .collect();
    let is_unbroken = days
        .iter()
        .zip(days.iter().skip(1))
        .all(|(day, next)| day + 1 == *next);
    days.len() > 1 && is_unbroken && row_count >= MIN_ROWS_PER_DAY * days.len()
}
