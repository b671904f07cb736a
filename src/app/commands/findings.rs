//! Collects the alerts and notes of a run.

use std::collections::BTreeMap;

use jiff::civil::Date;

use crate::base::findings::{AlertCode, Effect, Finding, Recurrence};
use crate::data::series::hull;

/// Of the notes that are added together, those beyond this many are only counted.
const MAX_NOTES: usize = 12;

/// The alerts and notes of a run, in the order in which they were found.
#[derive(Default)]
pub struct Findings(Vec<Finding>);

impl Findings {
    pub fn note(&mut self, message: impl Into<String>) {
        self.0.push(Finding::note(message));
    }

    pub fn alert(&mut self, code: AlertCode, message: impl Into<String>) {
        self.0.push(Finding::alert(code, message));
    }

    /// Adds every alert and every note.
    pub fn add_all(&mut self, findings: impl IntoIterator<Item = Finding>) {
        self.0.extend(findings);
    }

    /// Adds every alert, but only the first few notes, so that they cannot bury the rest.
    pub fn add_capped(&mut self, findings: Vec<Finding>) {
        let (alerts, notes): (Vec<_>, Vec<_>) = findings.into_iter().partition(Finding::is_alert);
        let more = notes.len().saturating_sub(MAX_NOTES);
        self.0.extend(alerts);
        self.0.extend(notes.into_iter().take(MAX_NOTES));
        if more > 0 {
            self.note(format!(
                "and {more} more notes like these; `jacobid check` has them all"
            ));
        }
    }

    /// Adds the findings of many days, merging those that recur into one that lists its days.
    ///
    /// Alerts are merged if they share a code and a site, and keep the first one's message. Notes,
    /// and the reasons for skipping a day, are merged only if their messages are equal too.
    pub fn add_by_day(&mut self, effect: Effect, findings: impl Iterator<Item = (Date, Finding)>) {
        let mut groups: BTreeMap<_, (Finding, Vec<Date>)> = BTreeMap::new();
        for (day, finding) in findings {
            let message_must_match = !finding.is_alert() || effect == Effect::Skipped;
            let message = message_must_match.then(|| finding.message.clone());
            let key = (finding.code, finding.site.clone(), message);
            let (first, days) = groups.entry(key).or_insert((finding.clone(), Vec::new()));
            let periods = hull([first.periods.take(), finding.periods]);
            first.periods = (!periods.is_empty()).then_some(periods);
            days.push(day);
        }

        let mut merged = Vec::new();
        for (first, mut days) in groups.into_values() {
            days.sort_unstable();
            days.dedup();
            merged.push(Finding {
                recurrence: Some(Recurrence { effect, days }),
                ..first
            });
        }
        self.add_capped(merged);
    }

    /// Alerts to the days that had to be left out. A reason must not name its day, or the days that
    /// share it would not be merged.
    pub fn add_skipped(&mut self, skipped: impl Iterator<Item = (Date, String)>) {
        let alerts =
            skipped.map(|(day, reason)| (day, Finding::alert(AlertCode::DaysSkipped, reason)));
        self.add_by_day(Effect::Skipped, alerts);
    }

    /// Makes notes of the alerts to files without issue times. Only a backtest's results can be
    /// flattered by such a file, and a daily alert would not be read.
    pub fn excuse_unknown_timing(&mut self) {
        for finding in &mut self.0 {
            finding
                .code
                .take_if(|code| *code == AlertCode::TimingUnknown);
        }
    }

    pub fn as_slice(&self) -> &[Finding] {
        &self.0
    }

    pub fn into_vec(self) -> Vec<Finding> {
        self.0
    }
}
