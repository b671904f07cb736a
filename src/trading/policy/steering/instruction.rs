//! What steering answers for one period: a setpoint for each asset, with its reason.

use super::schedule::follow_clearing;
use crate::base::units::{Mw, Price};
use crate::forecast::prices::ImbalancePrices;
use crate::market::{BatteryId, SiteId};
use crate::trading::battery::BatteryTarget;
use crate::trading::connections::PlantOutput;
use crate::trading::ledger::{Curtailment, Setpoint};
use crate::trading::policy::context::SteerContext;

const ROUNDING: Mw = Mw(1e-6);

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

    /// Cuts a battery's setpoint to what its charge allows. Steering may have left it far from its plan.
    pub fn keep_to_charge(&mut self, context: &SteerContext, id: BatteryId) {
        let battery = &context.portfolio.batteries[id.0].battery;
        let stored = context.batteries[id.0].stored;
        let allowed = battery
            .range()
            .intersect(context.range_for_reserves(id, 0..2))
            .including(stored);
        let power_to = |charge| battery.power_for(charge - stored, context.step);
        let (target, _) = &mut self.batteries[id.0];
        let planned = target.net_power();
        let possible = planned
            .max(power_to(allowed.most))
            .min(power_to(allowed.least));
        if (possible - planned).abs() > ROUNDING {
            target.charge = (-possible).max(Mw::ZERO);
            target.discharge = possible.max(Mw::ZERO);
            target.spill = target.spill.min(target.charge);
        }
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
                || target.charge <= behind + ROUNDING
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
