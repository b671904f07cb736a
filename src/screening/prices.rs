//! Prices that have stopped coming.

use std::ops::Range;

use crate::calendar::Period;
use crate::findings::Finding;
use crate::market::PriceBook;
use crate::series::{View, column};
use crate::text::counted;

/// Day-ahead prices this many days late say too little of tomorrow's to put a figure on revenue.
const STALE_DAYS: usize = 2;
/// Imbalance prices are often settled late, and their averages move slowly.
const LATE_IMBALANCE_DAYS: usize = 7;

/// How many days earlier a span ends than a column could.
fn days_late(view: &View, name: &str, span: Option<Range<Period>>) -> usize {
    span.map_or(0, |span| (view.known_until(name) - span.end) as usize / view.calendar().slots())
}

fn day_ahead_days_late(view: &View) -> usize {
    days_late(view, column::DAY_AHEAD, view.column(column::DAY_AHEAD).span())
}

pub fn are_prices_stale(view: &View) -> bool {
    day_ahead_days_late(view) >= STALE_DAYS
}

pub fn late_prices(view: &View, book: &PriceBook) -> Vec<Finding> {
    let mut alerts = Vec::new();
    if are_prices_stale(view) {
        let days = counted(day_ahead_days_late(view), "day");
        let message =
            format!("the day-ahead prices end {days} earlier than they could, so revenue is unknown; update them");
        alerts.push(Finding::alert("prices-late", message));
    }
    let days = days_late(view, column::IMBALANCE, book.imbalance_span());
    if days >= LATE_IMBALANCE_DAYS {
        let days = counted(days, "day");
        let message = format!(
            "the imbalance prices end {days} earlier than they could, so the bids rest on older ones; update them"
        );
        alerts.push(Finding::alert("imbalance-prices-late", message));
    }
    alerts
}
