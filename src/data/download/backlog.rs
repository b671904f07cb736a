//! The queue of days still to download from one dataset, split into ranges that fit one request.

use jiff::civil::Date;

use crate::base::calendar::{day_number, shift};

/// After this many failures in a row, the service is taken to be at fault, and not the dates.
const MAX_FAILURES_IN_A_ROW: usize = 3;

/// The newest days come first, since the morning's bid needs them. When too many ranges fail in a
/// row, the queue continues from the oldest day, and stops when that happens again. So a stretch of
/// failing days blocks nothing on either side of it, and a broken service gets only a few calls.
pub struct Backlog {
    /// In ascending order.
    days: Vec<Date>,
    /// The longest range to request.
    max_days: i64,
    takes_newest: bool,
    failures_in_a_row: usize,
}

impl Backlog {
    pub fn new(days: Vec<Date>, max_days: i64) -> Self {
        Self {
            days,
            max_days,
            takes_newest: true,
            failures_in_a_row: 0,
        }
    }

    pub fn days(&self) -> &[Date] {
        &self.days
    }

    /// The next days to request, in ascending order. They need not be consecutive, since one
    /// request may span days that are already stored.
    pub fn take_range(&mut self) -> Option<Vec<Date>> {
        if self.failures_in_a_row >= MAX_FAILURES_IN_A_ROW {
            if !self.takes_newest {
                return None;
            }
            self.takes_newest = false;
            self.failures_in_a_row = 0;
        }
        if self.takes_newest {
            let too_early = shift(*self.days.last()?, -self.max_days);
            let first = self.days.partition_point(|&day| day <= too_early);
            Some(self.days.split_off(first))
        } else {
            let too_late = shift(*self.days.first()?, self.max_days);
            let count = self.days.partition_point(|&day| day < too_late);
            Some(self.days.drain(..count).collect())
        }
    }

    /// Puts back a range of several days, and limits later ranges to half its length.
    pub fn halve(&mut self, range: Vec<Date>) {
        let length = day_number(range[range.len() - 1]) - day_number(range[0]) + 1;
        self.max_days = (length + 1) / 2;
        self.days.extend(range);
        self.days.sort();
    }

    pub fn record_success(&mut self) {
        self.failures_in_a_row = 0;
    }

    pub fn record_failure(&mut self) {
        self.failures_in_a_row += 1;
    }
}

#[cfg(test)]
mod tests {
    use jiff::civil::date;

    use super::*;
    use crate::base::calendar::days;

    fn january(max_days: i64) -> Backlog {
        Backlog::new(
            days(date(2026, 1, 1), date(2026, 1, 31)).collect(),
            max_days,
        )
    }

    #[test]
    fn a_refused_length_is_not_tried_again() {
        let mut backlog = january(27);
        let mut asked = Vec::new();
        while let Some(range) = backlog.take_range() {
            asked.push((range[0].day(), range.len()));
            if range.len() > 10 {
                backlog.halve(range);
            }
        }
        assert_eq!(
            asked,
            [(5, 27), (18, 14), (25, 7), (18, 7), (11, 7), (4, 7), (1, 3)]
        );
    }

    #[test]
    fn a_bad_spell_costs_six_calls_and_blocks_no_other_day() {
        let mut backlog = january(1);
        let mut failed = Vec::new();
        while let Some(range) = backlog.take_range() {
            if (5..=25).contains(&range[0].day()) {
                failed.push(range[0].day());
                backlog.record_failure();
            } else {
                backlog.record_success();
            }
        }
        assert_eq!(failed, [25, 24, 23, 5, 6, 7]);
        assert_eq!(
            backlog.days(),
            days(date(2026, 1, 8), date(2026, 1, 22)).collect::<Vec<_>>()
        );
    }
}
