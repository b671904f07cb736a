//! Decides which day a midnight belongs to, and infers from midnights whether a series is labelled
//! by period end.

use super::clock::{TimeReader, TimedRow};
use crate::base::calendar::{DAY, HOUR};
use crate::base::choices::DateOrder;
use crate::base::error::Result;
use crate::data::input::cells::stamp::{Zone, wall_second};

/// The time of day from which a row counts as late in the evening, in seconds.
const LATE_EVENING: i64 = 22 * HOUR;

impl TimeReader<'_> {
    /// Rewrites 00:00 as 24:00 if most such rows close the day whose date they bear. A series that
    /// then has 24:00 and no 00:00 is marked as labelled by period end.
    pub fn resolve_midnights(&self, rows: &mut [TimedRow]) {
        let midnights: Vec<usize> = (0..rows.len())
            .filter(|&index| rows[index].clock == Some(0) && rows[index].end.is_none())
            .collect();
        let closing = midnights
            .iter()
            .filter(|&&index| adjoins_late_evening(rows, index));
        if 2 * closing.count() > midnights.len() {
            for index in midnights {
                rows[index].clock = Some(DAY as i32);
            }
        }
        let has = |clock: i64| rows.iter().any(|timed| timed.clock == Some(clock as i32));
        if self.options.label.is_none() && has(DAY) && !has(0) {
            rows.iter_mut().for_each(|timed| timed.is_end_label = true);
        }
    }

    /// Rejects rows that run past midnight in a table whose date is in its title. They would be
    /// read as the morning of the same day.
    pub fn refuse_second_day(&self, rows: &[TimedRow]) -> Result<()> {
        if self.clock.title_day.is_none() {
            return Ok(());
        }
        let within_day =
            |timed: &TimedRow| i64::from(timed.clock.unwrap_or(0)) + i64::from(timed.number) * HOUR;
        let wraps = |pair: &&[TimedRow]| {
            within_day(&pair[1]) < within_day(&rows[0]).min(within_day(&pair[0]) - HOUR)
        };
        match rows.windows(2).find(wraps) {
            Some(pair) => Err(self.error(
                &pair[1],
                "follows later hours, and may be the next day's",
                "give each row its date",
            )),
            None => Ok(()),
        }
    }

    /// Marks whole days that run from 00:15 to 00:00 as labelled by period end. Hours from 01:00 to
    /// 00:00 may instead be days cut at another zone's midnight, so they are left as starts. In
    /// both cases it returns a note for the user.
    pub fn infer_end_labels(&self, rows: &mut [TimedRow], order: DateOrder) -> Option<String> {
        let header = &self.sheet.headers[self.clock.date[0]];
        let is_canonical = header.text == "time" && matches!(rows[0].zone, Zone::Offset(_));
        let is_stated =
            self.options.label.is_some() || rows[0].end.is_some() || self.marks_end(&rows[0]);
        let says_start = self
            .clock
            .columns()
            .iter()
            .any(|&column| self.sheet.headers[column].has("start from begin von"));
        if is_canonical || is_stated || says_start || self.clock.date_order.is_some() {
            return None;
        }
        let mut walls: Vec<i64> = rows
            .iter()
            .filter_map(|timed| Some(wall_second(timed.day.read(order)?, timed.clock?)))
            .collect();
        walls.sort_unstable();
        walls.dedup();
        let [first, second, .., last] = walls[..] else {
            return None;
        };
        let step = second - first;
        if first.rem_euclid(DAY) != step || step > HOUR || last - first < DAY - step {
            return None;
        }

        let opening = format!(
            "its times start at {:02}:{:02}",
            step / HOUR,
            step % HOUR / 60
        );
        if last.rem_euclid(DAY) != 0 || step == HOUR {
            return Some(format!(
                "{opening} and are read as the starts of periods; if they are ends, give --label end"
            ));
        }
        rows.iter_mut().for_each(|timed| timed.is_end_label = true);
        Some(format!(
            "{opening} and stop at 00:00, so they are read as the ends of periods; if not, give --label start"
        ))
    }
}

/// Whether the two rows before a row, or the two after it, are late in the evening of its date.
fn adjoins_late_evening(rows: &[TimedRow], index: usize) -> bool {
    let is_late_evening = |offset: isize| {
        let neighbour = index
            .checked_add_signed(offset)
            .and_then(|other| rows.get(other));
        neighbour.is_some_and(|neighbour| {
            neighbour.day == rows[index].day
                && neighbour
                    .clock
                    .is_some_and(|clock| i64::from(clock) >= LATE_EVENING)
        })
    };
    is_late_evening(-1) && is_late_evening(-2) || is_late_evening(1) && is_late_evening(2)
}
