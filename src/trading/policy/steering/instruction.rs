//! What steering answers for one period: a setpoint for each asset, with its reason.

use super::schedule::follow_clearing;
use crate::base::units::{Mw, Price};
use crate::forecast::prices::ImbalancePrices;
use crate::market::{BatteryId, SiteId};
use crate::trading::battery::BatteryTarget;
use crate::trading::connections::PlantOutput;
use crate::trading::ledger::{Curtailment, Setpoint};
use crate::trading::policy::context::SteerContext;

/// The instructions for all assets in one period.
#[derive(Debug, Clone)]
pub struct Instructions {
    /// The prices that they rest on. Without those, every asset follows the cleared schedule.
    pub expected: Option<ImbalancePrices>,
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

    /// The cleared schedule.
    pub fn of_schedule(context: &SteerContext) -> Self {
        let mut instructions = Self {
            expected: None,
            sites: vec![(None, Reason::Schedule); context.portfolio.sites.len()],
            batteries: vec![(BatteryTarget::default(), Reason::Schedule); context.batteries.len()],
        };
        for setpoint in follow_clearing(context) {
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

    /// What each site is expected to make under its setpoint, before any grid limit.
    pub fn outputs(&self, context: &SteerContext) -> Vec<Mw> {
        let sites = self.sites.iter().zip(context.now().forecasts.iter());
        sites
            .map(|((curtailment, _), &forecast)| {
                curtailment.map_or(forecast, |curtailment| curtailment.output(forecast))
            })
            .collect()
    }

    /// What each site is expected to make beyond its setpoint, for a battery that may not draw on the grid.
    /// That is nothing under a steered cap, which counts what the battery takes.
    pub fn made_for_batteries(&self, context: &SteerContext) -> Vec<Mw> {
        let portfolio = context.portfolio;
        let forecasts = &context.now().forecasts;
        let running = self.outputs(context);
        let output = PlantOutput::new(portfolio, forecasts.to_vec(), running.clone());
        let mut made = vec![Mw::ZERO; running.len()];
        for (installed, (target, _)) in portfolio.batteries.iter().zip(&self.batteries) {
            let (behind, stopped) = output.behind(portfolio, installed.connection);
            if installed.battery.grid_charging
                || target.charge <= behind + Mw(1e-6)
                || stopped == Mw::ZERO
            {
                continue;
            }
            let restarted_share = ((target.charge - behind).0 / stopped.0).min(1.0);
            for site in &portfolio.connection(installed.connection).sites {
                made[site.0] += (forecasts[site.0] - running[site.0]) * restarted_share;
            }
        }
        made
    }
}
