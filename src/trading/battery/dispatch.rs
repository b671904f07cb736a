//! How a battery follows its setpoint in one period. The rule sees that period and nothing later:
//!
//! 1. It aims for the planned state of charge, in the direction that the plan has. Where an
//!    imbalance carries a premium or a charge, it closes the gap between output and sale instead.
//! 2. It keeps to its physics, to the output that came, and to the grid limit.
//! 3. With the power and room that are left, it stores what a stop or the grid limit would spill.

use super::asset::Battery;
use crate::base::units::{Hours, Mw, Mwh};

/// A planned flow below this many MW is the solver's rounding.
const NEGLIGIBLE_MW: f64 = 1e-9;

/// A battery's setpoint for one period.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct BatteryTarget {
    pub charge: Mw,
    pub discharge: Mw,
    /// The state of charge at the period's end.
    pub stored: Mwh,
    /// Whether to cancel the plant's imbalance rather than keep to the planned flows.
    pub absorbs_imbalance: bool,
}

/// What the battery's controller knows in one period.
#[derive(Debug, Clone, Copy)]
pub struct DispatchInput {
    pub hours: Hours,
    /// The state of charge at the period's start.
    pub stored: Mwh,
    /// What the limit on cycles still lets the battery discharge today.
    pub budget: Mwh,
    pub target: BatteryTarget,
    /// The plant's output that runs at the clearing price.
    pub running: Mw,
    /// The plant's output that is stopped at the clearing price.
    pub stopped: Mw,
    /// What plant and battery have sold together.
    pub sold: Mw,
    pub grid_limit: Mw,
}

/// What a battery and its plant did in one period.
#[derive(Debug, Clone, Copy)]
pub struct Flow {
    pub charge: Mw,
    pub discharge: Mw,
    /// The state of charge at the period's end.
    pub stored: Mwh,
    /// What the plant makes, after stops, spills and restarts.
    pub produced: Mw,
}

impl Battery {
    pub fn dispatch(&self, now: &DispatchInput) -> Flow {
        let (wanted_charge, wanted_discharge) = self.wanted_flows(now);
        let running = now.running.max(Mw::ZERO);
        let one_way = self.one_way();
        let supply = if self.grid_charging {
            running + now.grid_limit
        } else {
            running + now.stopped
        };
        let charge = wanted_charge.min(supply).min(self.power);

        let in_store = (now.stored - self.least).per(now.hours) + charge * one_way;
        let absorbed = if self.grid_charging {
            charge
        } else {
            charge.min(running)
        };
        let export_room = now.grid_limit + absorbed - running;
        let discharge = wanted_discharge
            .min(in_store * one_way)
            .min(self.power - charge)
            .min(export_room)
            .min(now.budget.per(now.hours))
            .max(Mw::ZERO);
        let room = ((self.most - now.stored).per(now.hours) + discharge / one_way) / one_way;
        let charge = charge.min(room).max(Mw::ZERO);

        // Without the grid, charging beyond what runs means restarting part of what has stopped.
        let restarted = if self.grid_charging {
            Mw::ZERO
        } else {
            (charge - running).max(Mw::ZERO)
        };
        let excess = (running + restarted + discharge - charge - now.grid_limit).max(Mw::ZERO);
        let spill = if discharge > Mw::ZERO {
            Mw::ZERO
        } else {
            excess + now.stopped - restarted
        };
        let saved = spill
            .min(self.power - charge)
            .min(room - charge)
            .max(Mw::ZERO);

        let charge = charge + saved;
        let stored = now.stored + self.gain(charge, discharge, now.hours);
        Flow {
            charge,
            discharge,
            stored: stored.max(self.least).min(self.most),
            produced: now.running + restarted - excess + saved,
        }
    }

    /// The charging and discharging that would meet the setpoint, before any limit.
    fn wanted_flows(&self, now: &DispatchInput) -> (Mw, Mw) {
        let target = now.target;
        if target.absorbs_imbalance {
            let surplus = now.running - now.sold;
            return (surplus.max(Mw::ZERO), (-surplus).max(Mw::ZERO));
        }
        let lacking = (target.stored - now.stored).per(now.hours);
        let one_way = self.one_way();
        if target.charge.0 > NEGLIGIBLE_MW {
            let charge = (lacking + target.discharge / one_way) / one_way;
            (charge.max(Mw::ZERO), target.discharge)
        } else if target.discharge.0 > NEGLIGIBLE_MW {
            (Mw::ZERO, (-lacking * one_way).max(Mw::ZERO))
        } else {
            (Mw::ZERO, Mw::ZERO)
        }
    }
}
