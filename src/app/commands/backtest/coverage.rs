//! Reports how much of a backtest's energy could not be settled, or only on estimates.

use crate::app::commands::findings::Findings;
use crate::base::findings::{AlertCode, Effect, Finding};
use crate::base::text::{amount, counted};
use crate::data::series::{Panel, column};
use crate::trading::backtest::{Backtest, SentBatteries};
use crate::trading::portfolio::Portfolio;

/// A larger share of the energy without readings is an alert.
const MAX_UNMEASURED_SHARE: f64 = 0.02;

pub fn review(panel: &Panel, backtest: &Backtest, findings: &mut Findings) {
    let unsettled = backtest
        .unsettled_days()
        .map(|day| (day, Finding::note("prices or measurements are missing")));
    findings.add_by_day(Effect::Unsettled, unsettled);

    let estimated = backtest.estimated_energy().0;
    if estimated > 0.0 {
        findings.note(format!(
            "for {} MWh of the accounts, a small site's forecast stands in for its missing \
             readings",
            amount(estimated)
        ));
    }

    let unmeasured = backtest.unmeasured_energy().0;
    let total = backtest.energy().0 + unmeasured;
    if unmeasured > MAX_UNMEASURED_SHARE * total {
        let percent = 100.0 * unmeasured / total;
        let message = format!(
            "about {percent:.0}% of the energy has no readings, and is left out of the accounts; \
             add them"
        );
        findings.alert(AlertCode::EnergyUnsettled, message);
    }

    let unscheduled = backtest
        .settled_periods()
        .filter(|settled| settled.scheduled.is_none())
        .count();
    if panel.has(column::SCHEDULED) && unscheduled > 0 {
        let message = format!(
            "{} lack scheduled_mw, so `sent` is settled as `point` there; add it",
            counted(unscheduled, "period")
        );
        findings.alert(AlertCode::ScheduleIncomplete, message);
    }
}

/// Whether what was really sold includes the batteries' trades. Says so if that is only inferred.
pub fn schedule_has_batteries(
    panel: &Panel,
    portfolio: &Portfolio,
    findings: &mut Findings,
) -> bool {
    let evidence = SentBatteries::of(panel, portfolio);
    match evidence {
        SentBatteries::Measured => {}
        SentBatteries::Inferred => {
            let message = "scheduled_mw holds a battery's trades, but its flows are not all in the data, so \
                           for `sent` they are only estimated; add charge_mw and discharge_mw";
            findings.alert(AlertCode::ScheduleIncomplete, message);
        }
        SentBatteries::Absent => findings.note(
            "`sent` is settled without a battery; if scheduled_mw includes one's trades, add its \
             charge_mw and discharge_mw",
        ),
    }
    evidence != SentBatteries::Absent
}
