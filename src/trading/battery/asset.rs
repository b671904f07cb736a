//! A battery's ratings.

use crate::base::units::{Hours, Money, Mw, Mwh, Price};

/// A battery's ratings, and the limits within which it is run.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Battery {
    /// The limit on charging plus discharging. It can do both in one period only by alternating.
    pub power: Mw,
    pub energy: Mwh,
    /// The round-trip efficiency. The loss is split evenly between the two ways.
    pub efficiency: f64,
    /// The cost of each MWh discharged.
    pub wear: Price,
    pub grid_charging: bool,
    /// The lowest state of charge that is allowed.
    pub least: Mwh,
    /// The highest state of charge that is allowed.
    pub most: Mwh,
    /// The most that a day may take out of store, in units of `energy`.
    pub cycles: Option<f64>,
    /// The charge as the run's first day starts, if the user gives it.
    pub start: Option<Mwh>,
    /// How long it must be able to deliver the reserve that it has sold.
    pub reserve_time: Hours,
    pub cost: BuildCost,
}

/// What a battery costs to build. The parts that are given add up.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct BuildCost {
    pub lump_sum: Option<Money>,
    pub per_mw: Option<f64>,
    pub per_mwh: Option<f64>,
}

impl Battery {
    /// The efficiency of charging alone, or of discharging alone.
    pub fn one_way(&self) -> f64 {
        self.efficiency.sqrt()
    }

    /// The change in the state of charge.
    pub fn stored_change(&self, charge: Mw, discharge: Mw, time: Hours) -> Mwh {
        (charge * self.one_way() - discharge / self.one_way()).over(time)
    }

    /// The same for a net power, which is positive while it discharges.
    pub fn change_at(&self, power: Mw, time: Hours) -> Mwh {
        self.stored_change((-power).max(Mw::ZERO), power.max(Mw::ZERO), time)
    }

    /// The net power that changes the state of charge by so much.
    pub fn power_for(&self, change: Mwh, time: Hours) -> Mw {
        let fall = -change.per(time);
        if fall > Mw::ZERO {
            fall * self.one_way()
        } else {
            fall / self.one_way()
        }
    }

    /// The most that a day may discharge, as it leaves the battery.
    pub fn daily_budget(&self) -> Option<Mwh> {
        Some(self.energy * (self.cycles? * self.one_way()))
    }

    /// The hours for which a full battery can give its power, leaving losses aside.
    pub fn duration(&self) -> Hours {
        Hours(self.energy.0 / self.power.0)
    }

    /// Missing if no cost is given.
    pub fn build_cost(&self) -> Option<Money> {
        let of_power = self.cost.per_mw.map(|cost| Money(cost * self.power.0));
        let of_energy = self.cost.per_mwh.map(|cost| Money(cost * self.energy.0));
        [self.cost.lump_sum, of_power, of_energy]
            .into_iter()
            .flatten()
            .reduce(|sum, part| sum + part)
    }

    /// A battery with its power and its energy each multiplied by a factor. A lump sum says nothing of
    /// what another duration costs, so there the cost becomes unknown.
    pub fn resized(self, power_factor: f64, energy_factor: f64) -> Self {
        let cost = match self.cost.lump_sum {
            Some(sum) if power_factor == energy_factor => BuildCost {
                lump_sum: Some(sum * power_factor),
                ..self.cost
            },
            Some(_) => BuildCost::default(),
            None => self.cost,
        };
        Self {
            power: self.power * power_factor,
            energy: self.energy * energy_factor,
            least: self.least * energy_factor,
            most: self.most * energy_factor,
            start: self.start.map(|start| start * energy_factor),
            cost,
            ..self
        }
    }
}
