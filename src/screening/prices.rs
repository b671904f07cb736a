//! Prices that have stopped coming.

use crate::findings::Finding;
use crate::series::{View, column};
use crate::text::counted;

/// Day-ahead prices this many days late say too little of tomorrow's to put a figure on revenue.
const STALE_DAYS: usize = 2;
/// Imbalance prices are often settled late, and their averages move slowly.
const LATE_IMBALANCE_DAYS: usize = 7;

/// How many days earlier a column ends than it could.
fn days_late(view: &View, name: &str) -> usize {
    let end = view.column(name).span().map_or(view.known_until(name), |span| span.end);
    (view.known_until(name) - end) as usize / view.calendar().slots()
}

pub fn are_prices_stale(view: &View) -> bool {
    days_late(view, column::DAY_AHEAD) >= STALE_DAYS
}

/// `imbalance` names the columns that price a surplus and a shortfall.
pub fn late_prices(view: &View, imbalance: [&str; 2]) -> Vec<Finding> {
    let mut alerts = Vec::new();
    if are_prices_stale(view) {
        let days = counted(days_late(view, column::DAY_AHEAD), "day");
        let message =
            format!("the day-ahead prices end {days} earlier than they could, so revenue is unknown; update them");
        alerts.push(Finding::alert("prices-late", message));
    }
    let days = imbalance.into_iter().map(|name| days_late(view, name)).max().unwrap_or(0);
    if days >= LATE_IMBALANCE_DAYS {
        let days = counted(days, "day");
        let message = format!(
            "the imbalance prices end {days} earlier than they could, so the bids rest on older ones; update them"
        );
        alerts.push(Finding::alert("imbalance-prices-late", message));
    }
    alerts
}
