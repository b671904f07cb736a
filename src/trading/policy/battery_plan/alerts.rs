//! What a report must say about a battery's state and its plan.

use super::task::PlanningTask;
use crate::base::calendar::Period;
use crate::base::findings::{AlertCode, Finding};
use crate::base::text::{amount, counted};
use crate::base::units::Mwh;
use crate::trading::battery::{PlannedFlow, Reserve, Slot};

/// A charge within this share of the battery's energy of its range counts as inside it.
const RANGE_TOLERANCE: f64 = 1e-3;

pub fn on_plan(
    task: &PlanningTask,
    start: Mwh,
    slots: &[Slot],
    flows: &[PlannedFlow],
) -> Vec<Finding> {
    let mut findings = Vec::new();
    if slots.is_empty() {
        let message =
            "no day-ahead price can be expected, so the battery rests; add the last weeks' prices";
        findings.push(Finding::alert(AlertCode::BatteryIdle, message));
    } else if flows.is_empty() {
        let message =
            "the solver found no plan, so the battery rests; please report this as a fault";
        findings.push(task.attribute(Finding::alert(AlertCode::BatteryIdle, message)));
    }
    findings.extend(out_of_range(task, start, "as the day starts"));
    findings.extend(unheld_reserve(task, start, slots, flows));
    findings
}

pub fn reading_out_of_range(task: &PlanningTask, period: Period, stored: Mwh) -> Option<Finding> {
    out_of_range(task, stored, &format!("at {}", end_of(task, period)))
}

fn out_of_range(task: &PlanningTask, stored: Mwh, when: &str) -> Option<Finding> {
    let battery = task.battery;
    if battery.range().excess(stored) <= battery.energy * RANGE_TOLERANCE {
        return None;
    }
    let message = format!(
        "the battery holds {} MWh {when}, outside its range of {} to {}, so its plan first returns to \
         the range; check its charge, least-mwh and most-mwh",
        amount(stored.0),
        amount(battery.least.0),
        amount(battery.most.0)
    );
    Some(task.attribute(Finding::alert(AlertCode::BatteryOutOfRange, message)))
}

/// An alert if in any product the plan lacks the power, the charge or the room for its reserve.
fn unheld_reserve(
    task: &PlanningTask,
    start: Mwh,
    slots: &[Slot],
    flows: &[PlannedFlow],
) -> Option<Finding> {
    let battery = task.battery;
    let mut unheld = Vec::new();
    let mut before = start;
    for ((slot, flow), product) in slots.iter().zip(flows).zip(task.context.products()) {
        let needed = battery.range_holding(slot.reserve);
        let lacks_energy = needed.excess(before).max(needed.excess(flow.stored))
            > battery.energy * RANGE_TOLERANCE;
        if slot.reserve != Reserve::default() && (slot.lacks_reserve_power || lacks_energy) {
            unheld.push((product.periods.start, slot.lacks_reserve_power));
        }
        before = flow.stored;
    }
    let &(first, lacks_power) = unheld.first()?;
    let lack = if lacks_power {
        "the battery or its connection lacks the power"
    } else {
        "the battery lacks the charge or the room"
    };
    let message = format!(
        "the reserve that was sold cannot be held in {}, first at {}, where {lack}; check reserved_up_mw \
         and reserved_down_mw, and cover or withdraw it",
        counted(unheld.len(), "product"),
        task.context.view().calendar().clock(first)
    );
    Some(task.attribute(Finding::alert(AlertCode::ReserveUnheld, message)))
}

pub fn stale_reading(task: &PlanningTask, period: Period) -> Finding {
    let message = format!(
        "the battery's last stored_mwh is of {}, which is too old to start from, so it is taken to have \
         followed its plans; update that file, or give start-mwh",
        end_of(task, period)
    );
    task.attribute(Finding::alert(AlertCode::BatteryChargeStale, message))
}

pub fn unrecorded_day(task: &PlanningTask) -> Finding {
    let note = "the record has no bid for the day before, so the battery is taken to rest on that day; \
                if it trades, give start-mwh";
    task.attribute(Finding::note(note))
}

pub fn start_from_reading(
    task: &PlanningTask,
    period: Period,
    reading: Mwh,
    start: Mwh,
) -> Finding {
    task.attribute(Finding::note(format!(
        "the battery held {} MWh at {}, and is expected to start the day with {}",
        amount(reading.0),
        end_of(task, period),
        amount(start.0)
    )))
}

fn end_of(task: &PlanningTask, period: Period) -> String {
    task.context.view().calendar().label(period + 1)
}
