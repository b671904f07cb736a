//! Each battery at an intraday gate: its last reading, and the recorded plans from then on.

use std::collections::BTreeMap;
use std::ops::Range;

use crate::app::commands::bid::earlier_plans::recorded_targets;
use crate::app::commands::findings::Findings;
use crate::app::commands::pipeline::Inputs;
use crate::app::record::{Record, RecordedBattery, RecordedDay};
use crate::base::calendar::{Period, shift};
use crate::base::error::Result;
use crate::base::findings::{AlertCode, Finding};
use crate::base::text::amount;
use crate::base::units::{Mw, Mwh};
use crate::data::series::{BatterySeries, View};
use crate::trading::battery::BatteryTarget;
use crate::trading::policy::BatteryCommitment;
use crate::trading::portfolio::Portfolio;

/// A weekend's bids commit a battery up to so many days ahead.
const COMMITTED_DAYS: i64 = 7;

/// One for each of the portfolio's batteries, which are those of the recorded day.
pub fn commitments(
    record: &Record,
    recorded: &RecordedDay,
    inputs: &Inputs,
    portfolio: &Portfolio,
    findings: &mut Findings,
) -> Result<Vec<BatteryCommitment>> {
    if portfolio.batteries.is_empty() {
        return Ok(Vec::new());
    }
    let day = recorded.bid.day;
    let mut days = record.days(shift(day, -2), shift(day, -1))?;
    days.push(recorded.clone());
    days.extend(record.days(shift(day, 1), shift(day, COMMITTED_DAYS))?);

    let view = inputs.live_view(day, inputs.view(day).now());
    let newest_plan_ends = end_of_newest_plan(&days, view.now());
    let mut commitments = Vec::new();
    for (installed, battery) in portfolio.batteries.iter().zip(&recorded.bid.batteries) {
        let site = installed.site.map(|site| site.0);
        let history = BatteryHistory {
            view: &view,
            newest_plan_ends,
            battery,
            readings: view.battery(site),
            plans: recorded_targets(&days, battery.site.as_deref(), view.calendar()),
        };
        let (commitment, finding) = history.commitment();
        commitments.push(commitment);
        findings.add_all([match site {
            Some(site) => view.site(site).attribute(finding),
            None => finding,
        }]);
    }
    Ok(commitments)
}

/// Of the days that have begun by a Unix second, the end of the one whose plans were changed last.
/// The charges in the plans of the days after it do not know of that change.
fn end_of_newest_plan(days: &[RecordedDay], now: i64) -> i64 {
    let begun = days.iter().filter(|day| day.bid.seconds.start < now);
    // On a tie the earlier day wins, since following its plan leads to the later one's anyway.
    let newest = begun.rev().max_by_key(|day| day.plans_changed_at());
    newest.map_or(now, |day| day.bid.seconds.end)
}

/// What the record and the data have of one battery around a gate.
struct BatteryHistory<'a> {
    view: &'a View<'a>,
    /// As it is in the delivery day's bid.
    battery: &'a RecordedBattery,
    readings: BatterySeries<'a>,
    plans: BTreeMap<Period, BatteryTarget>,
    /// The Unix second up to which the plans' own charges hold.
    newest_plan_ends: i64,
}

impl BatteryHistory<'_> {
    /// The commitment, and a finding that says what charge it starts from.
    fn commitment(&self) -> (BatteryCommitment, Finding) {
        let calendar = self.view.calendar();
        let midnight = self.view.periods().start;
        let last_reading = self.readings.stored.present().next_back();
        // Only the recorded plans tell what the battery does between a reading and the delivery day.
        let plans_cover_gap =
            |&(read_in, _): &(Period, f64)| self.plans_cover(read_in + 1..midnight);
        if let Some((read_in, reading)) = last_reading.filter(plans_cover_gap) {
            let stored = self.battery.ratings.within_capacity(Mwh(reading));
            let message = format!(
                "the battery is planned from the {} MWh that it held at {}",
                amount(stored.0),
                calendar.label(read_in + 1)
            );
            return (self.starting(read_in + 1, stored), Finding::note(message));
        }

        let message = "no recent reading of stored_mwh is usable, so the battery is taken to be on \
                       its recorded plan";
        let two_days_before = calendar.day(shift(self.view.day(), -2)).start;
        let is_stale = last_reading.is_some_and(|(read_in, _)| read_in < two_days_before);
        let finding =
            Finding::alert(AlertCode::BatteryChargeStale, message).alert_only_if(is_stale);
        (self.on_plan(), finding)
    }

    /// The commitment of a battery that has followed its plans up to the gate.
    fn on_plan(&self) -> BatteryCommitment {
        let gate = self.view.calendar().containing(self.view.now());
        let day = self.view.periods();
        let first = gate.max(day.start);
        let known_until = gate.min(self.view.calendar().containing(self.newest_plan_ends));
        let covered_from = |start: &Period| self.plans_cover(start - 1..first);
        if let Some(start) = [known_until, gate].into_iter().find(covered_from) {
            self.starting(start, self.plans[&(start - 1)].stored)
        } else {
            self.starting(day.start, self.battery.start)
        }
    }

    fn plans_cover(&self, mut periods: Range<Period>) -> bool {
        periods.all(|period| self.plans.contains_key(&period))
    }

    /// The commitment of a battery that holds a charge as a period starts.
    fn starting(&self, first: Period, stored: Mwh) -> BatteryCommitment {
        let discharge = |period| {
            let planned = self.plans.get(&period).map(|target| target.discharge);
            self.readings.discharge.get(period).map(Mw).or(planned)
        };
        let so_far: Mw = (self.view.periods().start..first)
            .filter_map(discharge)
            .sum();
        BatteryCommitment {
            stored,
            remaining: self.plans.clone().split_off(&first),
            discharged: so_far.over(self.view.calendar().step()),
        }
    }
}
