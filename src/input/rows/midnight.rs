//! Which day a midnight belongs to.

use super::clock::{Reader, Timed};
use crate::calendar::{DAY, HOUR};

impl Reader<'_> {
    /// Days that close with 24:00, or with a 00:00 under their own date, are labelled by period end.
    pub fn settle_midnights(&self, rows: &mut [Timed]) {
        let ends_evening = |at: usize| {
            let is_evening = |other: Option<usize>| {
                let other = other.and_then(|other| rows.get(other)).filter(|other| other.day == rows[at].day);
                other.and_then(|other| other.clock).is_some_and(|clock| i64::from(clock) >= 22 * HOUR)
            };
            [-1, 1].iter().any(|way| [1, 2].iter().all(|steps| is_evening(at.checked_add_signed(way * steps))))
        };
        let midnights: Vec<usize> =
            (0..rows.len()).filter(|&at| rows[at].clock == Some(0) && rows[at].end.is_none()).collect();
        if 2 * midnights.iter().filter(|&&at| ends_evening(at)).count() > midnights.len() {
            midnights.iter().for_each(|&at| rows[at].clock = Some(DAY as i32));
        }
        let has = |clock: i64| rows.iter().any(|timed| timed.clock == Some(clock as i32));
        if self.options.label.is_none() && has(DAY) && !has(0) {
            rows.iter_mut().for_each(|timed| timed.closes = true);
        }
    }
}
