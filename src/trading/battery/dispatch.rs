//! How a battery follows its setpoint in one period. The rule sees that period and nothing later:
//!
//! 1. It delivers what it has traded. While it charges, it also makes up any shortfall that would
//!    fail a later sale.
//! 2. Where an imbalance is penalised on either side, it cancels the portfolio's imbalance.
//! 3. It keeps to its physics, its reserves, the output that came, and the grid limit.
//! 4. It stores what a stop or the grid limit would spill.
//!
//! Steps 2 and 4 use only the energy, room and cycles that its later trades do not need.

use super::asset::Battery;
use super::limits::{ChargeRange, Reserve};
use crate::base::units::{Hours, Mw, Mwh, NEGLIGIBLE_MW};

/// A battery's setpoint for one period. By default it rests.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct BatteryTarget {
    pub charge: Mw,
    /// The part of `charge` that is expected from output beyond the grid limit, and was not traded.
    pub spill: Mw,
    pub discharge: Mw,
    /// The state of charge at the period's end.
    pub stored: Mwh,
    /// Whether to cancel the portfolio's imbalance as well.
    pub absorbs_imbalance: bool,
    pub reserve: Reserve,
    /// Where the period must end for this period's reserve, and the next one's, to be held.
    pub for_reserves: ChargeRange,
    /// Where the period must end for all later trades to be delivered.
    pub for_later_trades: ChargeRange,
    /// What the plan discharges in the rest of the day.
    pub later_discharge: Mwh,
}

impl BatteryTarget {
    /// Positive while it discharges.
    pub fn net_power(&self) -> Mw {
        self.discharge - self.charge
    }

    /// The charging that the battery has bought, or has withheld from the plant's sale.
    pub fn purchase(&self) -> Mw {
        self.charge - self.spill
    }

    /// The setpoint once the battery has sold so much more, or bought if negative. A trade first undoes
    /// what was planned the other way. The fields on the state of charge stay as they were.
    pub fn after_sale(self, sold: Mw) -> Self {
        let mut target = self;
        if sold > Mw::ZERO {
            let sold_back = sold.min(self.purchase());
            target.charge = self.charge - sold_back;
            target.discharge += sold - sold_back;
        } else {
            let bought_back = (-sold).min(self.discharge);
            target.discharge = self.discharge - bought_back;
            target.charge += -sold - bought_back;
        }
        target
    }

    /// The same trade with no more than this spill.
    pub fn with_spill_up_to(self, most: Mw) -> Self {
        let let_go = (self.spill - most).max(Mw::ZERO);
        Self {
            charge: self.charge - let_go,
            spill: self.spill - let_go,
            ..self
        }
    }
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
    /// The output behind its connection that runs at the clearing price.
    pub running: Mw,
    /// The output behind its connection that is stopped at the clearing price.
    pub stopped: Mw,
    /// The portfolio's imbalance if this battery delivers just its trade. A surplus is positive.
    pub surplus: Mw,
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

/// Mean powers into and out of a battery. Both are positive if it alternates within the period.
#[derive(Clone, Copy)]
struct Powers {
    charge: Mw,
    discharge: Mw,
}

impl Battery {
    pub fn dispatch(&self, now: &DispatchInput) -> Flow {
        let allowed = self
            .range()
            .intersect(now.target.for_reserves)
            .including(now.stored);
        let needed = now.target.stored.min(now.target.for_later_trades.least);
        let planned = self.follow_plan(&now.target, (needed - now.stored).per(now.hours));
        let wanted = self.cancel_imbalance(now, planned);
        let Powers { charge, discharge } = self.keep_to_limits(now, wanted, allowed);

        // Without the grid, charging beyond what runs means restarting part of what has stopped.
        let running = now.running.max(Mw::ZERO);
        let restarted = if self.grid_charging {
            Mw::ZERO
        } else {
            (charge - running).max(Mw::ZERO)
        };
        let excess = (running + restarted + discharge - charge - now.grid_limit).max(Mw::ZERO);
        // A battery that is delivering a sale has no time to store anything.
        let spill = if discharge > Mw::ZERO {
            Mw::ZERO
        } else {
            excess + now.stopped - restarted
        };

        let stored = now.stored + self.stored_change(charge, discharge, now.hours);
        let spare_room = allowed.intersect(now.target.for_later_trades).most - stored;
        let saved = spill
            .min(self.max_charge(now.target.reserve) - charge)
            .min(spare_room.per(now.hours) / self.one_way())
            .max(Mw::ZERO);
        Flow {
            charge: charge + saved,
            discharge,
            stored: allowed.clamp(stored + self.stored_change(saved, Mw::ZERO, now.hours)),
            produced: now.running + restarted - excess + saved,
        }
    }

    /// The state of charge after a period in which nothing keeps the battery from its plan.
    pub fn charge_after(&self, stored: Mwh, target: &BatteryTarget, hours: Hours) -> Mwh {
        let Powers { charge, discharge } =
            self.follow_plan(target, (target.stored - stored).per(hours));
        let charge = charge.min(self.max_charge(target.reserve));
        self.range()
            .including(stored)
            .clamp(stored + self.stored_change(charge, discharge, hours))
    }

    /// `lacking` is the rate at which the state of charge has to rise over the period.
    fn follow_plan(&self, target: &BatteryTarget, lacking: Mw) -> Powers {
        let mut charge = Mw::ZERO;
        if target.charge.0 > NEGLIGIBLE_MW {
            let lacking = lacking + target.discharge / self.one_way();
            charge = (lacking / self.one_way()).max(target.purchase());
        }
        let discharge = if target.discharge.0 > NEGLIGIBLE_MW {
            target.discharge
        } else {
            Mw::ZERO
        };
        Powers { charge, discharge }
    }

    /// Moves the planned powers toward those that leave the portfolio without an imbalance.
    fn cancel_imbalance(&self, now: &DispatchInput, planned: Powers) -> Powers {
        let alternates = planned.charge > Mw::ZERO && planned.discharge > Mw::ZERO;
        if !now.target.absorbs_imbalance || alternates {
            return planned;
        }
        let spare_cycles = (now.budget - now.target.later_discharge).per(now.hours);
        let net = now.target.discharge - now.target.purchase() - now.surplus;
        let net = net.min(spare_cycles.max(planned.discharge));
        let balancing_gain = self.stored_change((-net).max(Mw::ZERO), net.max(Mw::ZERO), now.hours);
        let planned_end =
            now.stored + self.stored_change(planned.charge, planned.discharge, now.hours);
        let end = now
            .target
            .for_later_trades
            .including(planned_end)
            .clamp(now.stored + balancing_gain);
        let gain = (end - now.stored).per(now.hours);
        Powers {
            charge: (gain / self.one_way()).max(Mw::ZERO),
            discharge: (-gain * self.one_way()).max(Mw::ZERO),
        }
    }

    /// Charging makes room at the connection and energy for discharging, and discharging makes room in
    /// the store. So charging is limited first by its supply, and last by the store's room.
    fn keep_to_limits(&self, now: &DispatchInput, wanted: Powers, allowed: ChargeRange) -> Powers {
        let charge = wanted.charge.min(self.charge_supply(now));
        let discharge = wanted
            .discharge
            .min(self.most_discharge(now, charge, allowed))
            .max(Mw::ZERO);
        let room_rate = (allowed.most - now.stored).per(now.hours) + discharge / self.one_way();
        Powers {
            charge: charge.min(room_rate / self.one_way()).max(Mw::ZERO),
            discharge,
        }
    }

    /// The most that the plant and the grid can give the battery, beside its reserve.
    fn charge_supply(&self, now: &DispatchInput) -> Mw {
        let reserve = now.target.reserve;
        let beyond_running = if self.grid_charging {
            now.grid_limit
        } else {
            now.stopped
        };
        let supply = now.running.max(Mw::ZERO) + beyond_running - reserve.down;
        supply.min(self.max_charge(reserve)).max(Mw::ZERO)
    }

    /// The most that the store, the inverter, the connection and the day's cycles let it discharge.
    fn most_discharge(&self, now: &DispatchInput, charge: Mw, allowed: ChargeRange) -> Mw {
        let reserve = now.target.reserve;
        let running = now.running.max(Mw::ZERO);
        let store_rate = (now.stored - allowed.least).per(now.hours) + charge * self.one_way();
        let by_store = store_rate * self.one_way();
        let by_inverter = self.max_discharge(reserve).min(self.power - charge);
        let absorbed = if self.grid_charging {
            charge
        } else {
            charge.min(running)
        };
        let by_connection = now.grid_limit - reserve.up + absorbed - running;
        let by_cycles = now.budget.per(now.hours);
        by_store.min(by_inverter).min(by_connection).min(by_cycles)
    }
}
