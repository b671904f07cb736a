//! What the report of `settle` is made from.

use std::sync::Arc;

use jiff::civil::Date;

use crate::app::statements::{
    Changes, DaySettlement, DayStatus, InvoiceCheck, Statement, WeekScore,
};
use crate::base::calendar::Calendar;
use crate::base::units::Money;
use crate::market::Rules;

/// What `settle` found.
pub struct SettleReport<'a> {
    pub name: String,
    pub calendar: &'a Calendar,
    pub rules: &'a Rules,
    pub first: Date,
    pub last: Date,
    /// Every day from `first` to `last`.
    pub statuses: Vec<(Date, DayStatus)>,
    pub days: Arc<[DaySettlement]>,
    pub statement: Statement,
    pub changes: Changes,
    pub scores: Vec<WeekScore>,
    pub invoice: Option<InvoiceCheck>,
    /// Whether each site's periods are written out.
    pub is_per_site: bool,
}

impl SettleReport<'_> {
    /// What the owners are due in all.
    pub(super) fn payouts(&self) -> Money {
        self.statement.total().payout() - self.statement.total_of(None).payout()
    }

    pub(super) fn status(&self) -> &'static str {
        if self.days.len() < self.statuses.len() {
            "incomplete"
        } else {
            self.statement.total().estimates.status()
        }
    }
}
