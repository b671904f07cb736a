//! What stands in for the exchange and the assets: it clears a policy's orders at the prices that
//! came, and runs its plants and batteries by its setpoints on the output that came.

use std::collections::{BTreeMap, VecDeque};
use std::ops::Range;
use std::sync::Arc;

use jiff::civil::Date;

use super::day::{ClearedAuction, DayResult};
use super::outcome::{BatteryReading, PeriodOutcome, SettledPeriod};
use crate::base::calendar::{Calendar, Period};
use crate::base::units::{Hours, Mw, Mwh, Price};
use crate::market::{Asset, Auction, BatteryId, Order, Rules, Trade, clear};
use crate::trading::battery::{BatteryTarget, DispatchInput, Flow};
use crate::trading::connections::PlantOutput;
use crate::trading::intraday_result::{limits_at, running_by_limits};
use crate::trading::ledger::{Ledger, Setpoint};
use crate::trading::policy::{
    BatteryCommitment, BatteryPlan, BatteryState, IntradayBids, SteerContext, TradedPeriod,
};
use crate::trading::portfolio::Portfolio;
use crate::trading::settlement::{BatteryDelivery, Delivery, Settlement, settle};

/// Where a policy's trades and deliveries come from.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Execution {
    /// Its orders are cleared, and its assets follow its setpoints.
    Simulated,
    /// The data's own sales and meter readings count in each period for which it has the sale.
    Historical,
}

/// What really happens in a period that is still to be delivered. No policy sees it.
struct Hindsight {
    day: Date,
    /// Whether the data's own meter readings count.
    is_historical: bool,
    /// Each site's output before any stop. Empty unless there are batteries, which need it.
    outputs: Vec<Mw>,
    battery_readings: Vec<Option<BatteryReading>>,
}

/// The periods that are still to be delivered, in order.
#[derive(Clone, Default)]
struct OpenPeriods {
    traded: VecDeque<TradedPeriod>,
    hindsight: VecDeque<Arc<Hindsight>>,
}

/// What a run knew when it set out to deliver the periods between two auctions.
struct Checkpoint {
    open_periods: OpenPeriods,
    batteries: Vec<BatteryState>,
    end: Period,
}

/// One policy's ledger, and the state of its assets, as a run goes on.
pub struct PolicyRun {
    pub portfolio: Portfolio,
    pub ledger: Ledger,
    /// For each battery, what it did in every period that was bid.
    pub battery_flows: Vec<BTreeMap<Period, Flow>>,
    /// For each battery, from its first plan on.
    pub(super) batteries: Vec<BatteryState>,
    open_periods: OpenPeriods,
    /// How often it has set out to deliver.
    revision: usize,
    /// They are kept only if the run is to be steered again.
    checkpoints: Option<Vec<Checkpoint>>,
    /// The day that is being delivered, and what each battery has discharged on it.
    discharged: (Date, Vec<Mwh>),
    execution: Execution,
    step: Hours,
}

impl PolicyRun {
    pub fn new(portfolio: Portfolio, calendar: &Calendar, execution: Execution) -> Self {
        Self {
            battery_flows: vec![BTreeMap::new(); portfolio.batteries.len()],
            portfolio,
            ledger: Ledger::new(calendar.clone()),
            batteries: Vec::new(),
            open_periods: OpenPeriods::default(),
            revision: 0,
            checkpoints: None,
            discharged: (Date::MIN, Vec::new()),
            execution,
            step: calendar.step(),
        }
    }

    pub(super) fn submit(&mut self, orders: Vec<Order>) {
        for order in orders {
            self.ledger.add_order(order);
        }
    }

    /// Clears a day's orders, and commits the batteries to the plans behind them.
    pub(super) fn clear_day(&mut self, day: &DayResult, plans: &[BatteryPlan]) {
        if self.batteries.is_empty() {
            let initial = |plan: &BatteryPlan| BatteryState {
                stored: plan.start,
                remaining: VecDeque::new(),
            };
            self.batteries = plans.iter().map(initial).collect();
        }
        for (state, plan) in self.batteries.iter_mut().zip(plans) {
            state.remaining.extend(plan.targets.values());
        }
        for outcome in &day.outcomes {
            for trade in self.trades(outcome) {
                self.ledger.add_trade(trade);
            }
            let is_historical = self.real_sale(outcome.scheduled).is_some();
            let outputs = if plans.is_empty() {
                Vec::new()
            } else if is_historical {
                outcome.output.metered.clone()
            } else {
                outcome.output.possible.clone()
            };
            self.open_periods.traded.push_back(TradedPeriod {
                period: outcome.period,
                clearing: outcome.clearing,
                forecasts: outcome.forecasts.clone(),
            });
            self.open_periods.hindsight.push_back(Arc::new(Hindsight {
                day: day.day,
                is_historical,
                outputs,
                battery_readings: if is_historical {
                    outcome.batteries.clone()
                } else {
                    Vec::new()
                },
            }));
        }
    }

    /// Each battery as an intraday auction for a day finds it.
    pub(super) fn commitments(&self, day: Date) -> Vec<BatteryCommitment> {
        let commitment = |(index, state): (usize, &BatteryState)| {
            let periods = self.open_periods.traded.iter().map(|open| open.period);
            let (discharged_on, discharged) = &self.discharged;
            BatteryCommitment {
                stored: state.stored,
                remaining: periods.zip(state.remaining.iter().copied()).collect(),
                discharged: if *discharged_on == day {
                    discharged[index]
                } else {
                    Mwh::ZERO
                },
            }
        };
        self.batteries.iter().enumerate().map(commitment).collect()
    }

    /// Clears the orders for an intraday auction, and changes the stops and the batteries' plans to
    /// match. Without a result, all stays as it was.
    pub(super) fn clear_intraday(&mut self, result: &ClearedAuction, bids: &IntradayBids) {
        self.submit(bids.orders.clone());
        let Some(prices) = &result.prices else { return };
        for (product, &price) in result.products.iter().zip(prices) {
            let orders = self
                .ledger
                .orders_in(result.auction, product.periods.clone())
                .to_vec();
            for period in product.periods.clone() {
                let seconds = self.ledger.seconds(period);
                for order in &orders {
                    let trade = clear_within(order, price, &seconds);
                    if trade.sold != Mw::ZERO {
                        self.ledger.add_trade(trade);
                    }
                }
                if self.portfolio.is_curtailable()
                    && orders.iter().any(|order| order.asset == Asset::Plants)
                {
                    let limits = limits_at(&bids.stop_limits, seconds.start);
                    let running = running_by_limits(&self.portfolio, limits, price);
                    if running != self.ledger.running(&self.portfolio, period) {
                        self.ledger.set_running(result.auction, period, running);
                    }
                }
            }
        }
        for plan in &bids.battery_plans {
            self.revise_plan(result.auction, plan);
        }
    }

    /// Commits a battery to a plan, as an auction's trades have changed it.
    fn revise_plan(&mut self, auction: Auction, plan: &BatteryPlan) {
        let sold = |period| {
            self.ledger
                .sold_in(auction, Asset::Battery(plan.battery), period)
        };
        let battery = &self.portfolio.batteries[plan.battery.0].battery;
        let revised = battery.revised_plan(plan.start, &plan.targets, self.step, sold);
        let remaining = &mut self.batteries[plan.battery.0].remaining;
        for (open, target) in self.open_periods.traded.iter().zip(remaining) {
            *target = revised.get(&open.period).copied().unwrap_or(*target);
        }
    }

    /// Delivers the open periods before `end`, in order. `steer` gives each one's setpoints.
    pub(super) fn deliver_until(
        &mut self,
        end: Period,
        steer: impl Fn(&SteerContext) -> Vec<Setpoint>,
    ) {
        self.revision += 1;
        if let Some(checkpoints) = &mut self.checkpoints {
            checkpoints.push(Checkpoint {
                open_periods: self.open_periods.clone(),
                batteries: self.batteries.clone(),
                end,
            });
        }
        while let Some(traded) = self
            .open_periods
            .traded
            .front()
            .filter(|traded| traded.period < end)
            .cloned()
            && let Some(hindsight) = self.open_periods.hindsight.pop_front()
        {
            if self.discharged.0 != hindsight.day {
                self.discharged = (hindsight.day, vec![Mwh::ZERO; self.batteries.len()]);
            }
            let context = SteerContext {
                step: self.step,
                coming: &self.open_periods.traded,
                revision: self.revision,
                portfolio: &self.portfolio,
                ledger: &self.ledger,
                batteries: &self.batteries,
                discharged_today: &self.discharged.1,
            };
            for setpoint in steer(&context) {
                self.ledger.add_setpoint(traded.period, setpoint);
            }
            if !self.batteries.is_empty() {
                self.run_batteries(&traded, &hindsight);
            }
            self.open_periods.traded.pop_front();
        }
    }

    /// Takes each site's newer forecast for some of the periods that are still to be delivered.
    pub(super) fn update_forecasts(&mut self, newer: &BTreeMap<Period, Arc<[Mw]>>) {
        for traded in &mut self.open_periods.traded {
            if let Some(forecasts) = newer.get(&traded.period) {
                traded.forecasts = forecasts.clone();
            }
        }
    }

    /// Keeps what [`Self::steered_again`] needs.
    pub(super) fn keep_checkpoints(&mut self) {
        self.checkpoints = Some(Vec::new());
    }

    /// The same trades and battery plans, each known from the same moment on, delivered by other setpoints.
    pub(super) fn steered_again(&self, steer: impl Fn(&SteerContext) -> Vec<Setpoint>) -> Self {
        let mut run = Self {
            portfolio: self.portfolio.clone(),
            ledger: self.ledger.without_setpoints(),
            battery_flows: vec![BTreeMap::new(); self.portfolio.batteries.len()],
            batteries: Vec::new(),
            open_periods: OpenPeriods::default(),
            revision: 0,
            checkpoints: None,
            discharged: (Date::MIN, Vec::new()),
            execution: self.execution,
            step: self.step,
        };
        for checkpoint in self.checkpoints.iter().flatten() {
            let mut batteries = checkpoint.batteries.clone();
            for (battery, so_far) in batteries.iter_mut().zip(&run.batteries) {
                battery.stored = so_far.stored;
            }
            run.batteries = batteries;
            run.open_periods = checkpoint.open_periods.clone();
            run.deliver_until(checkpoint.end, &steer);
        }
        run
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
        self.ledger
            .orders_covering(outcome.period)
            .map(|order| clear_within(order, price, &period))
            .collect()
    }

    fn real_sale(&self, scheduled: Option<Mw>) -> Option<Mw> {
        scheduled.filter(|_| self.execution == Execution::Historical)
    }

    /// Runs the batteries one after the other. Each sees the imbalance that those before it have left.
    fn run_batteries(&mut self, open: &TradedPeriod, hindsight: &Hindsight) {
        let plants = self.plant_output(open.period, &hindsight.outputs, hindsight.is_historical);
        let sold = match open.clearing {
            Some(_) => self.ledger.position(Asset::Portfolio, open.period).sold,
            None => self.ledger.offered(open.period),
        };
        let targets = self.targets(open.period);
        let traded: Vec<Mw> = targets
            .iter()
            .map(|target| target.discharge - target.purchase())
            .collect();
        let mut feed_in = plants.feed_in_with(&self.portfolio, &traded);

        for (id, installed) in self.portfolio.batteries() {
            let battery = &installed.battery;
            let state = &mut self.batteries[id.0];
            let discharged = &mut self.discharged.1[id.0];
            let (running, stopped) = plants.behind(&self.portfolio, installed.connection);
            let input = DispatchInput {
                hours: self.step,
                stored: state.stored,
                budget: battery.daily_budget().unwrap_or(Mwh(f64::MAX)) - *discharged,
                target: targets[id.0],
                running,
                stopped,
                surplus: feed_in.total() - sold,
                grid_limit: self.portfolio.connection(installed.connection).limit,
            };
            let flow = match hindsight.battery_readings.get(id.0) {
                Some(Some(reading)) => reading.flow(battery, &input),
                _ => battery.dispatch(&input),
            };
            feed_in.at_batteries[id.0] = flow.produced + flow.discharge - flow.charge;
            *discharged += flow.discharge.over(self.step);
            state.stored = flow.stored;
            state.remaining.pop_front();
            self.battery_flows[id.0].insert(open.period, flow);
        }
    }

    /// Each battery's setpoint for a period.
    fn targets(&self, period: Period) -> Vec<BatteryTarget> {
        let mut targets = vec![BatteryTarget::default(); self.portfolio.batteries.len()];
        for setpoint in self.ledger.setpoints(period) {
            if let Setpoint::Battery { battery, target } = setpoint {
                targets[battery.0] = target;
            }
        }
        targets
    }

    /// The sites' outputs under a period's setpoints. Meter readings show any stop already.
    fn plant_output(&self, period: Period, outputs: &[Mw], is_metered: bool) -> PlantOutput {
        let mut running = outputs.to_vec();
        for setpoint in self.ledger.setpoints(period).filter(|_| !is_metered) {
            if let Setpoint::Site { site, curtailment } = setpoint {
                running[site.0] = curtailment.output(outputs[site.0]);
            }
        }
        PlantOutput::new(&self.portfolio, outputs.to_vec(), running)
    }

    /// What each site and battery did in a period.
    pub fn delivery(&self, settled: &SettledPeriod) -> Delivery {
        let flows: Vec<Flow> = self
            .battery_flows
            .iter()
            .map(|flows| flows[&settled.period])
            .collect();
        let batteries = flows.iter().map(|flow| BatteryDelivery {
            charge: flow.charge,
            discharge: flow.discharge,
        });
        Delivery {
            batteries: batteries.collect(),
            sites: self.production(settled, &flows),
        }
    }

    /// What each site produced in a period beside batteries with these flows. If there are none, it
    /// is what the sites would have produced without batteries.
    pub(super) fn production(&self, settled: &SettledPeriod, flows: &[Flow]) -> Vec<Mw> {
        if self.real_sale(settled.scheduled).is_some() {
            return settled.output.metered.clone();
        }
        let plants = self.plant_output(settled.period, &settled.output.possible, false);
        plants.produced(&self.portfolio, flows)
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

    /// What a battery took out of store over the run.
    pub fn throughput(&self, id: BatteryId) -> Mwh {
        let flows = self.battery_flows[id.0].values();
        let discharged: Mwh = flows.map(|flow| flow.discharge.over(self.step)).sum();
        discharged / self.portfolio.batteries[id.0].battery.one_way()
    }
}

/// What an order trades at a price in the part of its delivery that lies within some Unix seconds.
fn clear_within(order: &Order, price: Price, seconds: &Range<i64>) -> Trade {
    Trade {
        delivery: order.delivery.start.max(seconds.start)..order.delivery.end.min(seconds.end),
        ..clear(order, price)
    }
}
