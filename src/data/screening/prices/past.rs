//! What a batch of prices is judged against: the column's past days, and a reference.

use std::collections::VecDeque;

use super::batch::Levels;

/// What a feed has done on this share of days is its habit, and no fault.
const HABIT: f64 = 0.05;

/// What is remembered of an accepted batch.
pub(super) struct PastDay {
    pub levels: Levels,
    pub opening_step: f64,
    pub longest_run_hours: f64,
    pub has_zero_run: bool,
    pub has_many_zeros: bool,
    pub is_flat: bool,
    pub is_copy: bool,
}

/// What a batch is compared with, beside the record.
#[derive(Clone, Copy)]
pub enum Reference {
    /// An auction's prices are smooth, so they are compared with the hours before.
    PreviousHours,
    /// Imbalance prices jump all the time, but stay near the day-ahead price, if that is known.
    DayAhead(Option<Levels>),
    /// Likewise a surplus price, except that it may fall far below the day-ahead price, and rest at
    /// zero.
    DayAheadOrLess(Option<Levels>),
}

/// Whether `test` holds on enough past days to be normal for this column.
pub(super) fn is_habit(record: &VecDeque<PastDay>, test: impl Fn(&PastDay) -> bool) -> bool {
    record.iter().filter(|day| test(day)).count() as f64 >= HABIT * record.len() as f64
}
