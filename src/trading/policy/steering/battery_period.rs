//! What a battery can do in one period, beside the plants that share its connection.

use crate::base::units::{Hours, Money, Mw, Price};
use crate::market::BatteryId;
use crate::trading::battery::{Battery, BatteryTarget};
use crate::trading::connections::PlantOutput;
use crate::trading::portfolio::Portfolio;

/// The plants behind a battery's connection, as they are expected to run.
#[derive(Debug, Clone, Copy)]
pub struct LocalPlants {
    pub running: Mw,
    pub stopped: Mw,
    pub grid_limit: Mw,
    /// What a MWh costs to make, less any subsidy.
    pub cost: Price,
}

impl LocalPlants {
    /// `forecasts` has each site's output had nothing stopped. The sites run as the day-ahead price tells them.
    pub fn of(
        portfolio: &Portfolio,
        battery: BatteryId,
        forecasts: &[Mw],
        clearing: Price,
    ) -> Self {
        let installed = &portfolio.batteries[battery.0];
        let connection = portfolio.connection(installed.connection);
        let mut plants = Self {
            running: Mw::ZERO,
            stopped: Mw::ZERO,
            grid_limit: connection.limit,
            cost: Price::ZERO,
        };
        // With the grid to draw on, and no limit, the plants make no difference to the battery.
        if installed.battery.grid_charging && connection.limit.0.is_infinite() {
            return plants;
        }
        let sites = portfolio.sites.iter().zip(forecasts);
        let outputs = sites.map(|(site, &forecast)| forecast * site.terms.running(clearing));
        let output = PlantOutput::new(portfolio, forecasts.to_vec(), outputs.collect());
        (plants.running, plants.stopped) = output.behind(portfolio, installed.connection);
        let costs = connection
            .sites
            .iter()
            .map(|site| -portfolio.sites[site.0].terms.production_value(clearing));
        plants.cost = costs.fold(Price(f64::MIN), Price::max);
        plants
    }

    /// The output that the grid limit would spill.
    pub fn spill(&self) -> Mw {
        (self.running - self.grid_limit).max(Mw::ZERO)
    }
}

/// One battery in one period. A net power is positive while it discharges.
#[derive(Debug, Clone, Copy)]
pub struct BatteryPeriod<'a> {
    pub battery: &'a Battery,
    pub plants: LocalPlants,
    pub plan: &'a BatteryTarget,
    pub step: Hours,
}

impl BatteryPeriod<'_> {
    /// The lowest net power that its inverter, its reserve and its connection allow.
    pub fn lowest_power(&self) -> Mw {
        let plants = &self.plants;
        let beyond_running = if self.battery.grid_charging {
            plants.grid_limit
        } else {
            plants.stopped
        };
        let supply = plants.running + beyond_running - self.plan.reserve.down;
        -supply
            .min(self.battery.max_charge(self.plan.reserve))
            .max(Mw::ZERO)
    }

    /// The highest net power that they allow.
    pub fn highest_power(&self) -> Mw {
        let room = self.plants.grid_limit - self.plan.reserve.up - self.plants.running;
        room.min(self.battery.max_discharge(self.plan.reserve))
            .max(Mw::ZERO)
    }

    pub fn planned_power(&self) -> Mw {
        self.plan.net_power()
    }

    /// The powers at which its earnings have a kink, or it meets a limit.
    pub fn breakpoints(&self) -> [Mw; 6] {
        let powers = [
            Mw::ZERO,
            self.planned_power(),
            -self.plants.spill(),
            -self.plants.running,
            Mw(f64::MIN),
            Mw(f64::MAX),
        ];
        powers.map(|power| power.max(self.lowest_power()).min(self.highest_power()))
    }

    /// By how much a net power changes what reaches the grid. Charging on output that would be spilled
    /// or stopped changes nothing.
    pub fn feed_in(&self, power: Mw) -> Mw {
        if power >= Mw::ZERO {
            return power;
        }
        let change = (power + self.plants.spill()).min(Mw::ZERO);
        if self.battery.grid_charging {
            change
        } else {
            change.max(-self.plants.running.min(self.plants.grid_limit))
        }
    }

    /// Its wear, and the cost of what the plants make only for it.
    pub fn running_cost(&self, power: Mw) -> Money {
        let made_for_it = self.feed_in(power) - power;
        power.max(Mw::ZERO).over(self.step) * self.battery.wear
            + made_for_it.over(self.step) * self.plants.cost
    }
}
