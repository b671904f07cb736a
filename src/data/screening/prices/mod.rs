//! Screens the price columns for values that cannot be right, and for prices that have stopped
//! coming.
//!
//! Each column is checked in batches: the prices that become known between two gate closures. A
//! batch is compared only with earlier ones, so removing faulty prices from the panel gives no
//! foresight.

mod batch;
mod fault;
mod late;
mod level;
mod live;
mod monitor;
mod past;
mod runs;
#[cfg(test)]
mod tests;

use std::ops::RangeInclusive;

use jiff::civil::Date;

use crate::base::calendar::{Period, days, shift};
use crate::base::findings::{AlertCode, Finding};
use crate::data::series::{Panel, Timetable, View, column};
use crate::market::AuctionTerms;
use batch::{Batch, Levels};
pub use fault::PriceFault;
use fault::Refusal;
pub use late::{are_prices_stale, late_prices};
pub use live::{impossible_price, live_fault};
use monitor::PriceMonitor;
use past::Reference;

/// Price models read the last week directly, so a fault is an alert for that long.
const ALERT_DAYS: i64 = 7;
/// Scenarios draw on a year of prices.
const SCENARIO_DAYS: usize = 365;

/// The settings of price screening.
pub struct PriceScreen {
    pub timetable: Timetable,
    pub auction: AuctionTerms,
}

impl PriceScreen {
    /// Takes the faulty prices out of the panel, and gives the alerts of each delivery day through
    /// `last`.
    pub fn run(&self, panel: &mut Panel, last: Date) -> Vec<(Date, Finding)> {
        let mut alerts = Vec::new();
        // The day-ahead price comes first, so the others are compared with what is left of it.
        for name in column::prices() {
            let refusals = self.screen_column(panel, name, last, &mut alerts);
            panel.refuse(
                name,
                refusals.into_iter().flat_map(|refusal| refusal.periods),
            );
        }
        alerts
    }

    /// Checks one column at each gate closure. Adds the alerts to `alerts`, and returns the refused
    /// periods.
    fn screen_column(
        &self,
        panel: &Panel,
        name: &str,
        last: Date,
        alerts: &mut Vec<(Date, Finding)>,
    ) -> Vec<Refusal> {
        let Some(span) = panel.column(name).span() else {
            return Vec::new();
        };
        let calendar = &panel.calendar;
        let all_known = shift(
            calendar.date(span.end),
            i64::from(self.timetable.longest_lag()) + 1,
        );

        let mut monitor = PriceMonitor::default();
        let mut refusals: Vec<Refusal> = Vec::new();
        let mut judged_until = span.start;
        let mut priced_until = span.start;
        let last_checked = all_known.max(last.min(shift(all_known, ALERT_DAYS)));
        for day in days(calendar.date(span.start), last_checked) {
            let view = View::at_gate_closure(panel, self.timetable, day);
            let sent = view.column(name);
            let periods = judged_until..view.known_until(name).max(judged_until);
            judged_until = periods.end;

            let prices: Vec<_> = periods
                .clone()
                .filter_map(|period| Some((period, sent.get(period)?)))
                .collect();
            if let Some(&(latest, _)) = prices.last() {
                priced_until = latest + 1;
                let reference = reference(&view, name, &prices);
                let allowed = self.allowed(name, calendar.date(periods.start));
                let batch = Batch {
                    calendar,
                    sent,
                    periods,
                    prices,
                };
                refusals.extend(monitor.judge(batch, reference, allowed));
            }
            if day <= last {
                let since = priced_until - ALERT_DAYS * calendar.slots() as i64;
                let recent: Vec<&Refusal> = refusals
                    .iter()
                    .filter(|refusal| refusal.periods.last() >= Some(&since))
                    .collect();
                let found = fault::alerts(name, &recent, calendar)
                    .into_iter()
                    .chain(new_level(name, &monitor));
                alerts.extend(found.map(|alert| (day, alert)));
            }
        }
        refusals
    }

    /// The range in which a column's prices may lie. Only the day-ahead auction's is known.
    fn allowed(&self, name: &str, day: Date) -> RangeInclusive<f64> {
        let is_day_ahead = name == column::DAY_AHEAD;
        let floor = self
            .auction
            .floor(day)
            .filter(|_| is_day_ahead)
            .map_or(f64::MIN, |floor| floor.0);
        let cap = self
            .auction
            .cap
            .filter(|_| is_day_ahead)
            .map_or(f64::MAX, |cap| cap.0);
        // The mean of shorter periods at the limit may miss it by a rounding error.
        floor - 1e-6..=cap + 1e-6
    }
}

/// What a batch of the column `name` is compared with.
fn reference(view: &View, name: &str, prices: &[(Period, f64)]) -> Reference {
    if name == column::DAY_AHEAD {
        return Reference::PreviousHours;
    }
    let day_ahead = view.column(column::DAY_AHEAD);
    let same_periods: Vec<f64> = prices
        .iter()
        .filter_map(|&(period, _)| day_ahead.get(period))
        .collect();
    let levels =
        (2 * same_periods.len() > prices.len()).then(|| Levels::of(same_periods.into_iter()));
    if name == column::DOWN {
        Reference::DayAheadOrLess(levels)
    } else {
        Reference::DayAhead(levels)
    }
}

/// An alert while the scenarios still draw on prices from before a lasting change of level.
fn new_level(name: &str, monitor: &PriceMonitor) -> Option<Finding> {
    monitor
        .days_since_new_level
        .filter(|&days| days < SCENARIO_DAYS)?;
    let message = format!(
        "{name} changed its level for good within the last year, as if its unit or currency had, and the prices \
         before and after are both used. Convert the older ones, or leave them out"
    );
    Some(Finding::alert(AlertCode::PriceUnit, message))
}
