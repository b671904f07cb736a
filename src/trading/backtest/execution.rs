//! What stands in for the exchange and the assets: it clears a policy's orders at the prices that
//! came, and runs its plants and batteries by its setpoints on the output that came.

use std::collections::BTreeMap;

use super::day::DayResult;
use super::outcome::{PeriodOutcome, SettledPeriod};
use crate::base::calendar::{Calendar, Period};
use crate::base::units::{Hours, Mw, Mwh};
use crate::market::{Asset, Auction, BatteryId, Order, Rules, Trade, clear};
use crate::trading::battery::{BatteryTarget, DispatchInput, Flow};
use crate::trading::ledger::{Ledger, Setpoint};
use crate::trading::policy::{BatteryPlan, SteerContext};
use crate::trading::portfolio::{Connection, Portfolio};
use crate::trading::settlement::{BatteryDelivery, Delivery, Settlement, settle};

/// A change in output below this many MW is rounding.
const NEGLIGIBLE_MW: f64 = 1e-9;

/// Where a policy's trades and deliveries come from.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Execution {
    /// Its orders are cleared, and its assets follow its setpoints.
    Simulated,
    /// The data's own sales and meter readings count in each period for which it has the sale.
    Historical,
}

/// One policy's ledger, and the state of its assets, as a run goes on.
pub struct PolicyRun {
    pub portfolio: Portfolio,
    pub ledger: Ledger,
    /// For each battery, what it did in every period that was bid.
    pub battery_flows: Vec<BTreeMap<Period, Flow>>,
    execution: Execution,
    step: Hours,
}

impl PolicyRun {
    pub fn new(portfolio: Portfolio, calendar: &Calendar, execution: Execution) -> Self {
        Self {
            battery_flows: vec![BTreeMap::new(); portfolio.batteries.len()],
            portfolio,
            ledger: Ledger::new(calendar.clone()),
            execution,
            step: calendar.step(),
        }
    }

    pub(super) fn submit(&mut self, orders: Vec<Order>) {
        for order in orders {
            self.ledger.add_order(order);
        }
    }

    /// Clears the day's orders, and then goes through its periods. `steer` gives each one's setpoints.
    pub(super) fn execute(
        &mut self,
        day: &DayResult,
        battery_plans: &[BatteryPlan],
        steer: impl Fn(&SteerContext) -> Vec<Setpoint>,
    ) {
        for outcome in &day.outcomes {
            for trade in self.trades(outcome) {
                self.ledger.add_trade(trade);
            }
        }

        let batteries = self.portfolio.batteries.iter();
        let mut budgets: Vec<Mwh> = batteries
            .map(|installed| installed.battery.daily_budget().unwrap_or(Mwh(f64::MAX)))
            .collect();
        for outcome in &day.outcomes {
            let context = SteerContext {
                period: outcome.period,
                clearing: outcome.clearing,
                portfolio: &self.portfolio,
                battery_plans,
            };
            for setpoint in steer(&context) {
                self.ledger.add_setpoint(outcome.period, setpoint);
            }
            for (index, budget) in budgets.iter_mut().enumerate() {
                let flow = self.dispatch(BatteryId(index), day, outcome, *budget);
                *budget = *budget - flow.discharge.over(self.step);
                self.battery_flows[index].insert(outcome.period, flow);
            }
        }
    }

    /// The trades for one period. There are none if its price is unknown.
    fn trades(&self, outcome: &PeriodOutcome) -> Vec<Trade> {
        let Some(price) = outcome.clearing else {
            return Vec::new();
        };
        let period = self.ledger.seconds(outcome.period);
        if let Some(sold) = self.real_sale(outcome.scheduled) {
            return vec![Trade {
                auction: Auction::DayAhead,
                asset: Asset::Portfolio,
                delivery: period,
                offered: sold,
                sold,
                price,
            }];
        }
        let trade_within_period = |order: &Order| Trade {
            delivery: order.delivery.start.max(period.start)..order.delivery.end.min(period.end),
            ..clear(order, price)
        };
        self.ledger
            .orders_covering(outcome.period)
            .map(trade_within_period)
            .collect()
    }

    fn real_sale(&self, scheduled: Option<Mw>) -> Option<Mw> {
        scheduled.filter(|_| self.execution == Execution::Historical)
    }

    /// A battery's state of charge after the last period that it has run in.
    pub fn stored(&self, id: BatteryId) -> Mwh {
        let battery = &self.portfolio.batteries[id.0].battery;
        let latest = self.battery_flows[id.0].last_key_value();
        latest.map_or(battery.start.unwrap_or(battery.least), |(_, flow)| {
            flow.stored
        })
    }

    fn dispatch(
        &self,
        id: BatteryId,
        day: &DayResult,
        outcome: &PeriodOutcome,
        budget: Mwh,
    ) -> Flow {
        let installed = &self.portfolio.batteries[id.0];
        let connection = self.portfolio.connection(installed.connection);
        // Without readings the forecast stands in, and the period is not settled.
        let possible = match &outcome.output {
            Some(output) => output.possible.clone(),
            None => day.products[outcome.product].site_forecasts(),
        };
        let running = sum_behind(connection, &self.running(outcome.period, &possible));
        let sold = match outcome.clearing {
            Some(_) => self.ledger.position(Asset::Portfolio, outcome.period).sold,
            None => self.ledger.offered(outcome.period),
        };
        installed.battery.dispatch(&DispatchInput {
            hours: self.step,
            stored: self.stored(id),
            budget,
            target: self.target(id, outcome.period),
            running,
            stopped: (sum_behind(connection, &possible) - running).max(Mw::ZERO),
            sold,
            grid_limit: connection.limit,
        })
    }

    fn target(&self, id: BatteryId, period: Period) -> BatteryTarget {
        let target = self
            .ledger
            .setpoints(period)
            .find_map(|setpoint| match setpoint {
                Setpoint::Battery { battery, target } if battery == id => Some(target),
                _ => None,
            });
        target.unwrap_or_default()
    }

    /// What the period's setpoints leave of each site's possible output.
    fn running(&self, period: Period, possible: &[Mw]) -> Vec<Mw> {
        let mut outputs = possible.to_vec();
        for setpoint in self.ledger.setpoints(period) {
            if let Setpoint::Site { site, running } = setpoint {
                outputs[site.0] = possible[site.0] * running;
            }
        }
        outputs
    }

    /// What each site and battery did in a period.
    pub fn delivery(&self, settled: &SettledPeriod) -> Delivery {
        if self.real_sale(settled.scheduled).is_some() {
            return Delivery {
                sites: settled.output.metered.clone(),
                batteries: Vec::new(),
            };
        }
        let possible = &settled.output.possible;
        let mut sites = self.running(settled.period, possible);
        let flow = |id: BatteryId| self.battery_flows[id.0][&settled.period];
        for (id, connection) in self.portfolio.connections() {
            let produced = match self.portfolio.battery_at(id) {
                Some(battery) => flow(battery).produced,
                None => sum_behind(connection, &sites).min(connection.limit),
            };
            spread_over_sites(connection, produced, possible, &mut sites);
        }
        let batteries = self.portfolio.batteries().map(|(id, _)| flow(id));
        let batteries = batteries.map(|flow| BatteryDelivery {
            charge: flow.charge,
            discharge: flow.discharge,
        });
        Delivery {
            sites,
            batteries: batteries.collect(),
        }
    }

    pub fn settle(&self, settled: &SettledPeriod, rules: &Rules) -> Settlement {
        let position = self.ledger.position(Asset::Portfolio, settled.period);
        settle(
            position,
            &self.delivery(settled),
            settled.prices,
            &self.portfolio,
            rules,
        )
    }

    /// What a battery took out of store over the run, in units of its energy.
    pub fn cycles(&self, id: BatteryId) -> f64 {
        let battery = &self.portfolio.batteries[id.0].battery;
        let discharged: Mwh = self.battery_flows[id.0]
            .values()
            .map(|flow| flow.discharge.over(self.step))
            .sum();
        discharged.0 / battery.one_way() / battery.energy.0
    }
}

fn sum_behind(connection: &Connection, by_site: &[Mw]) -> Mw {
    connection.sites.iter().map(|site| by_site[site.0]).sum()
}

/// Changes the outputs of a connection's sites so that they add up to `produced`. A spill is shared
/// in proportion to what runs, and a restart for the battery in proportion to what had stopped.
fn spread_over_sites(connection: &Connection, produced: Mw, possible: &[Mw], outputs: &mut [Mw]) {
    let running = sum_behind(connection, outputs);
    let stopped = sum_behind(connection, possible) - running;
    let change = produced - running;
    for site in &connection.sites {
        let output = &mut outputs[site.0];
        if change.0 > NEGLIGIBLE_MW {
            *output += (possible[site.0] - *output) * (change.0 / stopped.0);
        } else if change.0 < -NEGLIGIBLE_MW {
            *output = *output * (produced.0 / running.0);
        }
    }
}
