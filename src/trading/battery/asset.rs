//! A battery's ratings.

use crate::base::units::{Hours, Mw, Mwh, Price};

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
}

impl Battery {
    /// The efficiency of charging alone, or of discharging alone.
    pub fn one_way(&self) -> f64 {
        self.efficiency.sqrt()
    }

    /// The change in the state of charge.
    pub fn gain(&self, charge: Mw, discharge: Mw, time: Hours) -> Mwh {
        (charge * self.one_way() - discharge / self.one_way()).over(time)
    }

    /// The most that a day may discharge, as it leaves the battery.
    pub fn daily_budget(&self) -> Option<Mwh> {
        Some(self.energy * (self.cycles? * self.one_way()))
    }

    /// A battery that is larger by a factor, in both power and energy.
    pub fn scaled(self, factor: f64) -> Self {
        Self {
            power: self.power * factor,
            energy: self.energy * factor,
            least: self.least * factor,
            most: self.most * factor,
            start: self.start.map(|start| start * factor),
            ..self
        }
    }
}
