//! Which day a midnight belongs to.

use super::clock::{Reader, Timed};
use crate::base::calendar::{DAY, HOUR};
use crate::base::choices::DateOrder;
use crate::base::error::Result;
use crate::data::input::cells::stamp::{Zone, wall_second};

impl Reader<'_> {
    /// Days that close with 24:00, or with a 00:00 under their own date, are labelled by period end.
    pub fn settle_midnights(&self, rows: &mut [Timed]) {
        let ends_evening = |at: usize| {
            let is_evening = |other: Option<usize>| {
                let other = other
                    .and_then(|other| rows.get(other))
                    .filter(|other| other.day == rows[at].day);
                other
                    .and_then(|other| other.clock)
                    .is_some_and(|clock| i64::from(clock) >= 22 * HOUR)
            };
            [-1, 1].iter().any(|way| {
                [1, 2]
                    .iter()
                    .all(|steps| is_evening(at.checked_add_signed(way * steps)))
            })
        };
        let midnights: Vec<usize> = (0..rows.len())
            .filter(|&at| rows[at].clock == Some(0) && rows[at].end.is_none())
            .collect();
        if 2 * midnights.iter().filter(|&&at| ends_evening(at)).count() > midnights.len() {
            midnights
                .iter()
                .for_each(|&at| rows[at].clock = Some(DAY as i32));
        }
        let has = |clock: i64| rows.iter().any(|timed| timed.clock == Some(clock as i32));
        if self.options.label.is_none() && has(DAY) && !has(0) {
            rows.iter_mut().for_each(|timed| timed.closes = true);
        }
    }

    /// Rows under a title's day that run on past midnight would land on that day's morning.
    pub fn refuse_second_day(&self, rows: &[Timed]) -> Result<()> {
        if self.clock.title_day.is_none() {
            return Ok(());
        }
        let within_day =
            |timed: &Timed| i64::from(timed.clock.unwrap_or(0)) + i64::from(timed.number) * HOUR;
        let wraps = |pair: &&[Timed]| {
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

    /// Whole days that run from 00:15 to 00:00 are labelled by period end too. Hours from 01:00 to 00:00
    /// may instead be days cut at another zone's midnight, so they are only pointed out. Gives a note.
    pub fn settle_ends(&self, rows: &mut [Timed], order: DateOrder) -> Option<String> {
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
        rows.iter_mut().for_each(|timed| timed.closes = true);
        Some(format!(
            "{opening} and stop at 00:00, so they are read as the ends of periods; if not, give --label start"
        ))
    }
}
