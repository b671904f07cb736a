//! How the battery runs in one period. The rule sees that period and the plan, and nothing later:
//!
//! 1. It steers for the planned charge, in the direction that the plan has. Where deviations carry a
//!    premium or a charge, it closes the gap between output and sale instead.
//! 2. It keeps to its physics, to the output that came, and to the grid limit.
//! 3. With the power and room that are left, it stores what a stop or the grid limit would spill.

use super::asset::Battery;
use crate::base::units::{Hours, Mw, Mwh};

#[derive(Debug, Clone, Copy)]
pub struct Situation {
    pub time: Hours,
    pub stored: Mwh,
    /// What the day may still discharge.
    pub budget: Mwh,
    pub planned_charge: Mw,
    pub planned_discharge: Mw,
    /// At the period's end.
    pub planned_stored: Mwh,
    /// The plant's output: what runs at the clearing price, and what is stopped by it.
    pub running: Mw,
    pub stopped: Mw,
    pub sold: Mw,
    pub grid_limit: Mw,
    pub absorbs: bool,
}

#[derive(Debug, Clone, Copy)]
pub struct Flow {
    pub charge: Mw,
    pub discharge: Mw,
    /// At the period's end.
    pub stored: Mwh,
    /// What the plant makes, after stops, spills and restarts.
    pub produced: Mw,
}

impl Battery {
    pub fn dispatch(&self, now: &Situation) -> Flow {
        let (charge, discharge) = self.wish(now);
        let (running, one_way) = (now.running.max(Mw::ZERO), self.one_way());
        let supply = if self.grid_charging {
            running + now.grid_limit
        } else {
            running + now.stopped
        };
        let charge = charge.min(supply).min(self.power);

        let held = Mw((now.stored - self.least).0 / now.time.0) + charge * one_way;
        let outlet = now.grid_limit
            + if self.grid_charging {
                charge
            } else {
                charge.min(running)
            }
            - running;
        let most = (held * one_way)
            .min(self.power - charge)
            .min(outlet)
            .min(Mw(now.budget.0 / now.time.0));
        let discharge = discharge.min(most).max(Mw::ZERO);
        let room = (Mw((self.most - now.stored).0 / now.time.0) + discharge / one_way) / one_way;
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

        let (charge, produced) = (charge + saved, now.running + restarted - excess + saved);
        let stored = (now.stored + self.gain(charge, discharge, now.time))
            .max(self.least)
            .min(self.most);
        Flow {
            charge,
            discharge,
            stored,
            produced,
        }
    }

    /// The charging and discharging that it would like.
    fn wish(&self, now: &Situation) -> (Mw, Mw) {
        if now.absorbs {
            let surplus = now.running - now.sold;
            return (surplus.max(Mw::ZERO), (-surplus).max(Mw::ZERO));
        }
        let (lacking, one_way) = (
            Mw((now.planned_stored - now.stored).0 / now.time.0),
            self.one_way(),
        );
        match (now.planned_charge.0 > 1e-9, now.planned_discharge.0 > 1e-9) {
            (true, _) => (
                ((lacking + now.planned_discharge / one_way) / one_way).max(Mw::ZERO),
                now.planned_discharge,
            ),
            (false, true) => (Mw::ZERO, (-lacking * one_way).max(Mw::ZERO)),
            (false, false) => (Mw::ZERO, Mw::ZERO),
        }
    }
}
