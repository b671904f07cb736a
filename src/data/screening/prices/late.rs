//! Prices that have stopped coming.

use std::ops::Range;

use crate::base::calendar::Period;
use crate::base::findings::{AlertCode, Finding};
use crate::base::text::counted;
use crate::data::price_book::PriceBook;
use crate::data::series::{View, column, hull};

/// Day-ahead prices this many days late say too little of tomorrow's to put a figure on revenue.
const STALE_DAYS: usize = 2;
/// Imbalance prices are often settled late, and their averages move slowly.
const LATE_IMBALANCE_DAYS: usize = 7;

/// By how many whole days `span` ends before the time up to which the column could be known.
fn days_late(view: &View, name: &str, span: Range<Period>) -> usize {
    if span.is_empty() {
        0
    } else {
        (view.known_until(name) - span.end) as usize / view.calendar().slots()
    }
}

/// Whether the usable day-ahead prices end too early, be they late or refused.
pub fn are_prices_stale(view: &View) -> bool {
    days_late(
        view,
        column::DAY_AHEAD,
        hull([view.column(column::DAY_AHEAD).span()]),
    ) >= STALE_DAYS
}

/// Alerts on day-ahead and imbalance prices that are overdue.
pub fn late_prices(view: &View, book: &PriceBook) -> Vec<Finding> {
    let mut alerts = Vec::new();
    // Prices that came and were refused have an alert of their own.
    let day_ahead = hull([
        view.column(column::DAY_AHEAD).span(),
        view.refused(column::DAY_AHEAD).span(),
    ]);
    let days = days_late(view, column::DAY_AHEAD, day_ahead);
    if days >= STALE_DAYS {
        let days = counted(days, "day");
        let message = format!(
            "the day-ahead prices end {days} earlier than they could, so revenue is unknown; update them"
        );
        alerts.push(Finding::alert(AlertCode::PricesLate, message));
    }
    let refused =
        [column::IMBALANCE, column::UP, column::DOWN].map(|name| view.refused(name).span());
    let days = days_late(
        view,
        column::IMBALANCE,
        hull(refused.into_iter().chain([book.imbalance_span()])),
    );
    if days >= LATE_IMBALANCE_DAYS {
        let days = counted(days, "day");
        let message = format!(
            "the imbalance prices end {days} earlier than they could, so the bids rest on older ones; update them"
        );
        alerts.push(Finding::alert(AlertCode::ImbalancePricesLate, message));
    }
    alerts
}
