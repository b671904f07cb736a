//! What steering answers for one period: a setpoint for each asset, with its reason.

use crate::base::units::Price;
use crate::forecast::prices::{ImbalancePrices, NoForecast};
use crate::market::{BatteryId, SiteId};
use crate::trading::battery::BatteryTarget;
use crate::trading::ledger::{Curtailment, Setpoint};

/// The instructions for all assets in one period.
#[derive(Debug, Clone)]
pub struct Instructions {
    /// The prices that they rest on. Without those, every asset follows the cleared schedule.
    pub expected: Result<ImbalancePrices, NoForecast>,
    /// For each site. One without a curtailment runs freely.
    pub sites: Vec<(Option<Curtailment>, Reason)>,
    /// For each battery.
    pub batteries: Vec<(BatteryTarget, Reason)>,
}

/// Why an asset has its setpoint.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Reason {
    /// It follows the cleared schedule.
    Schedule,
    /// A site's output was weighed at this cost, less any subsidy.
    Cost(Price),
    /// A battery's charge was weighed at this value.
    ChargeValue(Price),
    /// A site keeps its last setpoint, because it may not be switched again yet.
    RecentlySwitched,
}

impl Instructions {
    pub fn setpoints(&self) -> Vec<Setpoint> {
        let mut setpoints = Vec::new();
        for (index, &(curtailment, _)) in self.sites.iter().enumerate() {
            setpoints.extend(curtailment.map(|curtailment| Setpoint::Site {
                site: SiteId(index),
                curtailment,
            }));
        }
        for (index, &(target, _)) in self.batteries.iter().enumerate() {
            setpoints.push(Setpoint::Battery {
                battery: BatteryId(index),
                target,
            });
        }
        setpoints
    }

    /// These setpoints of a portfolio with so many sites and batteries, as its cleared schedule.
    pub fn of_schedule(
        setpoints: &[Setpoint],
        sites: usize,
        batteries: usize,
        expected: Result<ImbalancePrices, NoForecast>,
    ) -> Self {
        let mut instructions = Self {
            expected,
            sites: vec![(None, Reason::Schedule); sites],
            batteries: vec![(BatteryTarget::default(), Reason::Schedule); batteries],
        };
        for &setpoint in setpoints {
            match setpoint {
                Setpoint::Site { site, curtailment } => {
                    instructions.sites[site.0].0 = Some(curtailment)
                }
                Setpoint::Battery { battery, target } => {
                    instructions.batteries[battery.0].0 = target
                }
            }
        }
        instructions
    }
}
