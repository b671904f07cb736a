//! What one series' download achieved.

use jiff::civil::{Date, Time};

#[derive(Default)]
pub struct Outcome {
    /// That of its folder.
    pub name: String,
    pub days_asked: usize,
    pub new_values: usize,
    pub revised_values: usize,
    /// The last day that this run found a value for.
    pub last_day: Option<Date>,
    /// Whether some run has found a value.
    pub has_files: bool,
    /// The causes, in the order in which they came.
    pub failures: Vec<String>,
    /// The days that were due, and that failed or were not reached.
    pub days_failed: usize,
    pub overdue: Vec<Overdue>,
    /// What to tell once, such as the service's terms.
    pub notices: Vec<String>,
    /// For a forecast: when it appears on the day before delivery, in Central European time.
    pub published: Option<Time>,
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
