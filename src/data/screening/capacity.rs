//! A capacity that changed while the forecast did not.

use jiff::civil::Date;

use crate::base::calendar::day_number;
use crate::base::findings::{AlertCode, Finding};
use crate::base::text::amount;
use crate::data::series::SiteView;

/// A change of less than this factor is ordinary growth.
const NOTABLE: f64 = 1.15;
/// A rise of more than this factor is not believed until the forecast follows it.
const INCREDIBLE: f64 = 3.0;
/// A change that is believed is told for so many days.
const TOLD_DAYS: i64 = 3;

#[derive(Default)]
pub struct CapacityWatch {
    latest: Option<f64>,
    change: Option<Change>,
}

#[derive(Clone, Copy)]
struct Change {
    day: Date,
    from: f64,
}

impl CapacityWatch {
    /// Takes in the view's day.
    pub fn add(&mut self, site: SiteView) -> Option<Finding> {
        let (day, periods) = (site.view.day(), site.view.periods());
        let now = site
            .installed(periods.end - 1)
            .filter(|&capacity| capacity > 0.0)?;
        if let Some(from) = self
            .latest
            .replace(now)
            .filter(|from| (now / from).max(from / now) >= NOTABLE)
        {
            // A return to the old capacity ends the matter.
            let is_return = self.change.is_some_and(|change| change.from == now);
            self.change = (!is_return).then_some(Change { day, from });
        }

        let change = self.change?;
        let peak = periods
            .clone()
            .filter_map(|period| site.sent_forecast(period))
            .fold(0.0, f64::max);
        let has_followed = now > change.from && peak > 1.05 * change.from;
        if has_followed
            || self.held().is_none() && day_number(day) - day_number(change.day) >= TOLD_DAYS
        {
            self.change = None;
            return None;
        }
        let used = self.held().unwrap_or(now);
        let message = format!(
            "the capacity went from {} to {} MW on {}, and the forecast shows no such change; the bids stay within {} MW. \
             Correct the capacity, or have the vendor's forecast follow it",
            amount(change.from),
            amount(now),
            change.day,
            amount(used)
        );
        Some(Finding::alert(AlertCode::CapacityChanged, message).over(periods))
    }

    /// The old capacity, while the new one is not believed.
    pub fn held(&self) -> Option<f64> {
        let (now, from) = (self.latest?, self.change?.from);
        (now > INCREDIBLE * from).then_some(from)
    }
}
