//! What one series' download achieved.

use std::collections::BTreeSet;

use jiff::civil::{Date, Time};

/// An empty download is suspect only from this many days on. Fewer may be an auction without a
/// result, or days that are not published yet.
const MIN_EMPTY_DAYS: usize = 4;

/// The counts, gaps and failures that are reported to the user.
#[derive(Default)]
pub struct Outcome {
    /// The name of the source's folder.
    pub name: String,
    pub days_asked: usize,
    pub new_values: usize,
    pub revised_values: usize,
    /// The last day that this run found a value for.
    pub last_day: Option<Date>,
    /// Whether some run has found a value.
    pub has_files: bool,
    /// Whether this run is the first to find a value.
    pub is_first_fetch: bool,
    /// Whether the files hold a value for any of the days that the user wants.
    pub has_wanted_days: bool,
    /// The days without a value in either the replies or the files, although later days have some.
    pub empty_days: BTreeSet<Date>,
    /// The days whose sums lack a part.
    pub short_days: Gap<Date>,
    /// The columns that the newest day of weather lacks.
    pub absent_columns: Gap<String>,
    /// The causes of failed requests, in the order in which they occurred.
    pub failures: Vec<String>,
    /// The days that were due, and that failed or were not reached.
    pub days_failed: usize,
    pub overdue: Vec<Overdue>,
    /// Messages that are shown only once, such as the service's terms.
    pub notices: Vec<String>,
    /// The feed's time of publication, if it is a forecast.
    pub published: Option<Time>,
}

impl Outcome {
    /// Whether the service returned no values at all, as it does for a wrong area or wrong dates.
    pub fn is_empty(&self) -> bool {
        let found_nothing = self.days_asked >= MIN_EMPTY_DAYS
            && self.last_day.is_none()
            && self.failures.is_empty();
        let has_stopped = self.has_files && !self.overdue.is_empty();
        found_nothing && !self.has_wanted_days && !has_stopped
    }

    /// Whether the series has stopped short of its publication schedule.
    pub fn is_stale(&self) -> bool {
        !self.overdue.is_empty() && !self.is_empty()
    }
}

/// Something that a service lacks, and may lack for good.
#[derive(Default)]
pub struct Gap<T> {
    pub items: BTreeSet<T>,
    /// Whether some of the items have not been reported by an earlier run.
    pub is_new: bool,
}

/// A column that ends earlier than its dataset's schedule allows, although the service answered.
pub struct Overdue {
    pub dataset: &'static str,
    pub column: &'static str,
    /// The Unix second at which its newest value ends. Missing if the replies had none.
    pub ends: Option<i64>,
    /// The first day that the replies were for.
    pub asked_from: Date,
    /// The Unix second that it should reach.
    pub due_until: i64,
}
