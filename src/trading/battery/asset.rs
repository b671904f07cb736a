//! A battery's ratings.

use crate::base::units::{Hours, Mw, Mwh, Price};

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Battery {
    /// For charging and discharging together, since within a period it can only alternate.
    pub power: Mw,
    pub energy: Mwh,
    /// Of a round trip. The loss is split evenly between the two ways.
    pub efficiency: f64,
    /// On each MWh discharged.
    pub wear: Price,
    pub grid_charging: bool,
    /// The charge stays between these.
    pub least: Mwh,
    pub most: Mwh,
    /// The most that a day may take out of store, in units of `energy`.
    pub cycles: Option<f64>,
    /// The charge as the run's first day starts, if it is told.
    pub start: Option<Mwh>,
}

impl Battery {
    pub fn one_way(&self) -> f64 {
        self.efficiency.sqrt()
    }

    /// What the store gains.
    pub fn gain(&self, charge: Mw, discharge: Mw, time: Hours) -> Mwh {
        (charge * self.one_way() - discharge / self.one_way()).over(time)
    }

    /// The most that a day may discharge, as it leaves the battery.
    pub fn daily_budget(&self) -> Option<Mwh> {
        Some(self.energy * (self.cycles? * self.one_way()))
    }

    pub fn scaled(self, factor: f64) -> Self {
        let [energy, least, most] =
            [self.energy, self.least, self.most].map(|energy| energy * factor);
        Self {
            power: self.power * factor,
            energy,
            least,
            most,
            start: self.start.map(|start| start * factor),
            ..self
        }
    }
}
