//! Detects a forecast that was issued much earlier than usual, as when the morning's issue is
//! missing.

use crate::base::calendar::{HOUR, label};
use crate::base::findings::{AlertCode, Finding};
use crate::base::numeric::{quantile, sorted};
use crate::data::series::SiteView;

/// The usual lead time is the median of this many days.
const USUAL_DAYS: usize = 28;
/// Half a day's delay is more than a slow morning.
const MOST_EXTRA_HOURS: f64 = 12.0;

#[derive(Default)]
pub struct FreshnessMonitor {
    /// Each day's lead time: the hours from its newest issue to its start.
    leads: Vec<f64>,
}

impl FreshnessMonitor {
    /// Records the lead time of the view's delivery day, and returns an alert if it is unusually
    /// long.
    pub fn add(&mut self, site: SiteView) -> Option<Finding> {
        let calendar = site.view.calendar();
        let periods = site.view.periods();
        let issued = periods
            .clone()
            .filter_map(|period| site.issued(period))
            // A newer issue only stands in for one of this lead time, and says nothing of its age.
            .filter(|&issued| issued <= site.view.now())
            .max()?;
        let lead = (calendar.second(periods.start) - issued) as f64 / HOUR as f64;
        let recent = sorted(self.leads.iter().rev().take(USUAL_DAYS).copied());
        self.leads.push(lead);

        let extra = if recent.is_empty() {
            0.0
        } else {
            lead - quantile(&recent, 0.5)
        };
        (extra > MOST_EXTRA_HOURS).then(|| {
            let message = format!(
                "the last forecast known by gate closure was issued at {}, and is {extra:.0} hours older than usual; it \
                 is bid as it is. See whether the morning's issue is missing, or came too late",
                label(calendar.zone(), issued)
            );
            Finding::alert(AlertCode::ForecastOld, message).over(periods)
        })
    }
}
