//! Checks that a dataset's replies reach as far as its publication schedule promises.
//!
//! A service that closes a dataset, or renames a field, goes on answering with status 200, and only
//! this check reveals it. It looks at the replies and not at the files, where another dataset's
//! newer values would hide the gap.

use std::collections::{BTreeMap, BTreeSet};

use jiff::civil::Date;

use super::feed::{Dataset, DateRange, Page};
use super::outcome::Overdue;
use crate::base::calendar::Calendar;

/// What one dataset has answered in this run.
pub struct Freshness<'a> {
    dataset: &'a Dataset,
    answered_days: BTreeSet<Date>,
    /// For each column that has a schedule, the Unix second at which its newest value ends.
    ends: BTreeMap<&'static str, i64>,
}

/// The moment at which a dataset is judged.
pub struct FreshnessCheck<'a> {
    /// The present time, in Unix seconds.
    pub now: i64,
    /// The Unix second that ends the last day that the user wants. Nothing later is due.
    pub wanted_until: i64,
    pub service_days: &'a Calendar,
    pub central_europe: &'a Calendar,
}

impl<'a> Freshness<'a> {
    pub fn new(dataset: &'a Dataset) -> Self {
        Self {
            dataset,
            answered_days: BTreeSet::new(),
            ends: BTreeMap::new(),
        }
    }

    /// Records the reply for some days. An auction without a result counts as delivered.
    pub fn add(&mut self, page: &Page, range: &DateRange, days: &[Date]) {
        self.answered_days.extend(days);
        for &(column, _) in &self.dataset.publications {
            let readings = page
                .tracks
                .iter()
                .filter(|track| track.column == column)
                .flat_map(|track| track.present());
            let newest = readings.map(|reading| reading.end()).max();
            let end = if page.has_no_result {
                Some(range.seconds.end)
            } else {
                newest
            };
            if let Some(end) = end.max(self.ends.get(column).copied()) {
                self.ends.insert(column, end);
            }
        }
    }

    /// The columns that end earlier than they should. A column is checked only if its last due day
    /// was answered. Otherwise that day is already complete, belongs to another dataset, or its
    /// request failed, which is reported separately.
    pub fn overdue(&self, check: &FreshnessCheck) -> Vec<Overdue> {
        let Some(&asked_from) = self.answered_days.first() else {
            return Vec::new();
        };
        let mut overdue = Vec::new();
        for &(column, publication) in &self.dataset.publications {
            let due_until = publication
                .due_until(check.now, check.central_europe)
                .min(check.wanted_until);
            let last_due_day = check.service_days.date_at(due_until - 1);
            let ends = self.ends.get(column).copied();
            if self.answered_days.contains(&last_due_day) && ends.is_none_or(|end| end < due_until)
            {
                overdue.push(Overdue {
                    dataset: self.dataset.name,
                    column,
                    ends,
                    asked_from,
                    due_until,
                });
            }
        }
        overdue
    }
}
