//! Detects a change in a site's stated capacity that its forecast does not follow.

use jiff::civil::Date;

use crate::base::calendar::day_number;
use crate::base::findings::{AlertCode, Finding};
use crate::base::text::amount;
use crate::data::series::SiteView;

/// A change of less than this factor is ordinary growth.
const NOTABLE_FACTOR: f64 = 1.15;
/// A rise of more than this factor is not believed until the forecast follows it.
const INCREDIBLE_FACTOR: f64 = 3.0;
/// A change that is believed raises an alert for this many days.
const ALERT_DAYS: i64 = 3;
/// A forecast above this multiple of the old capacity confirms a rise.
const CONFIRMING_FACTOR: f64 = 1.05;

/// Follows a site's installed capacity from day to day.
#[derive(Default)]
pub struct CapacityMonitor {
    latest: Option<f64>,
    change: Option<Change>,
}

/// A change in capacity that the forecast has not confirmed yet.
#[derive(Clone, Copy)]
struct Change {
    day: Date,
    from: f64,
}

impl CapacityMonitor {
    /// Checks the view's delivery day, and returns an alert while a change is unconfirmed.
    pub fn add(&mut self, site: SiteView) -> Option<Finding> {
        let day = site.view.day();
        let periods = site.view.periods();
        let current = site
            .installed(periods.end - 1)
            .filter(|&capacity| capacity > 0.0)?;
        let previous = self.latest.replace(current);
        if let Some(from) = previous
            && (current / from).max(from / current) >= NOTABLE_FACTOR
        {
            // A return to the old capacity ends the matter.
            let is_return = self.change.is_some_and(|change| change.from == current);
            self.change = (!is_return).then_some(Change { day, from });
        }

        let change = self.change?;
        let peak = periods
            .clone()
            .filter_map(|period| site.sent_forecast(period))
            .fold(0.0, f64::max);
        let has_followed = current > change.from && peak > CONFIRMING_FACTOR * change.from;
        let has_expired =
            self.held().is_none() && day_number(day) - day_number(change.day) >= ALERT_DAYS;
        if has_followed || has_expired {
            self.change = None;
            return None;
        }
        let used = self.held().unwrap_or(current);
        let message = format!(
            "the capacity went from {} to {} MW on {}, and the forecast shows no such change; the bids stay within {} MW. \
             Correct the capacity, or have the vendor's forecast follow it",
            amount(change.from),
            amount(current),
            change.day,
            amount(used)
        );
        Some(Finding::alert(AlertCode::CapacityChanged, message).over(periods))
    }

    /// The old capacity, while the new one is not believed.
    pub fn held(&self) -> Option<f64> {
        let current = self.latest?;
        let from = self.change?.from;
        (current > INCREDIBLE_FACTOR * from).then_some(from)
    }
}
