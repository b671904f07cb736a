//! The setpoints that deliver what the auction has cleared.

use crate::base::units::Hours;
use crate::trading::battery::{Battery, BatteryTarget, ChargeRange};
use crate::trading::ledger::{Curtailment, Setpoint};
use crate::trading::policy::context::SteerContext;

/// Stops each site whose limit price was not met, and has each battery follow its plan.
pub fn follow_clearing(context: &SteerContext) -> Vec<Setpoint> {
    let mut setpoints = Vec::new();
    // With no price to go by, everything runs.
    if let Some(clearing) = context.now().clearing {
        for (id, site) in context.portfolio.sites() {
            let revised = context
                .ledger
                .revised_running(context.now().period)
                .map(|shares| shares[id.0]);
            let running = revised.unwrap_or_else(|| site.terms.running(clearing));
            if running < 1.0 {
                setpoints.push(Setpoint::Site {
                    site: id,
                    curtailment: Curtailment::stop(running),
                });
            }
        }
    }
    for ((id, installed), state) in context.portfolio.batteries().zip(context.batteries) {
        if let Some(&planned) = state.remaining.front() {
            let for_later_trades =
                range_for(&installed.battery, state.remaining.range(1..), context.step);
            setpoints.push(Setpoint::Battery {
                battery: id,
                target: BatteryTarget {
                    for_later_trades,
                    ..planned
                },
            });
        }
    }
    setpoints
}

/// The charges from which a battery can deliver all of these setpoints: with room for each purchase,
/// and energy for each sale. It is found from the last period backward.
pub fn range_for<'a>(
    battery: &Battery,
    later: impl DoubleEndedIterator<Item = &'a BatteryTarget>,
    step: Hours,
) -> ChargeRange {
    let mut range = battery.range();
    for target in later.rev() {
        let at_end = range.intersect(target.for_reserves);
        // A sale may count on an expected spill. But a spill needs no room, as it can be let go.
        let at_start = ChargeRange {
            least: at_end.least - battery.stored_change(target.charge, target.discharge, step),
            most: at_end.most - battery.stored_change(target.purchase(), target.discharge, step),
        };
        range = at_start.intersect(battery.range_holding(target.reserve));
    }
    range
}
