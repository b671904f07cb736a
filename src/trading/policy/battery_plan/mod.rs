//! The batteries' part in a day's bids. Each is planned by itself, behind its own connection.

mod alerts;
mod given;
mod lots;
mod midnight;
mod orders;
mod task;

use std::collections::BTreeMap;

use jiff::civil::Date;
use rayon::prelude::*;

use super::context::BidContext;
use super::decision::BatteryPlan;
use crate::base::calendar::{Period, shift};
use crate::base::choices::RiskBasis;
use crate::base::findings::Finding;
use crate::base::units::{Money, Mw, Mwh, NEGLIGIBLE_MW};
use crate::market::{Asset, BatteryId, Order, PriceStep, total_power};
use crate::trading::battery::{BatteryTarget, PlannedFlow, Programme, Risk, Slot};
use crate::trading::bidding::{LONGEST_CHAIN_DAYS, RiskPreference, TAIL};

use orders::{PlantSale, plant_sales};
pub(super) use task::PlanningTask;

/// CVaR is measured on so many of the scenarios.
const RISK_SCENARIOS: usize = 200;

/// What the plans of a run's batteries have in common.
pub struct BatteryPlanner {
    /// The days before this one are bid only for the sake of a monthly charge.
    pub first_day: Date,
    /// Whether the batteries have traded before that day. In a backtest they have not.
    pub has_traded_before: bool,
    /// What each battery was planned to do before that day, as far as that has been kept. Plans that
    /// are missing here are worked out again.
    pub earlier_plans: BTreeMap<BatteryId, BTreeMap<Period, BatteryTarget>>,
}

/// The plans of all the batteries for a day.
#[derive(Default)]
pub struct PlannedBatteries {
    pub plans: Vec<BatteryPlan>,
    pub orders: Vec<Order>,
    /// What they earn together in each scenario. Empty if there is no battery.
    pub profits: Vec<Money>,
    pub findings: Vec<Finding>,
}

impl BatteryPlanner {
    /// `plant_steps` has the steps of the plants' order for each product.
    pub fn plan(
        &self,
        context: &BidContext,
        risk: RiskPreference,
        plant_steps: &[Vec<PriceStep>],
    ) -> PlannedBatteries {
        if context.portfolio.batteries.is_empty() {
            return PlannedBatteries::default();
        }
        let risk = risk_term(context, risk, plant_steps);
        let plan_one = |(index, sales): (usize, Vec<PlantSale>)| {
            self.plan_one(
                &PlanningTask::new(context, BatteryId(index)),
                &sales,
                risk.as_ref(),
            )
        };
        let each: Vec<PlannedBatteries> = plant_sales(context, plant_steps)
            .into_par_iter()
            .enumerate()
            .map(plan_one)
            .collect();

        let mut all = PlannedBatteries {
            profits: vec![Money::ZERO; context.scenarios().count()],
            ..PlannedBatteries::default()
        };
        for one in each {
            all.plans.extend(one.plans);
            all.orders.extend(one.orders);
            all.findings.extend(one.findings);
            for (sum, profit) in all.profits.iter_mut().zip(one.profits) {
                *sum += profit;
            }
        }
        all
    }

    /// `sales` has what the plants behind the battery's connection offer in each product.
    fn plan_one(
        &self,
        task: &PlanningTask,
        sales: &[PlantSale],
        risk: Option<&Risk>,
    ) -> PlannedBatteries {
        let context = task.context;
        let battery = task.battery;
        let mut findings = Vec::new();
        let start = self.start(task, &mut findings);
        let mut slots = slots(task, sales);
        let mut flows = solve(task, &mut slots, start, risk).unwrap_or_default();
        findings.extend(alerts::on_plan(task, start, &slots, &flows));

        let lot = context.rules().auction.lot();
        lots::round_to_lots(battery, lot, start, &slots, &mut flows);

        let mut orders = Vec::new();
        for (index, product) in context.products().iter().enumerate() {
            let traded = flows.get(index).map_or(Mw::ZERO, PlannedFlow::traded);
            let steps = sales[index].battery_steps(battery, traded, lot);
            orders.extend(product.orders(Asset::Battery(task.id), steps));
        }
        let profit = |scenario| {
            flows
                .iter()
                .zip(&slots)
                .map(|(flow, slot)| flow.profit(battery, slot, scenario))
                .sum()
        };
        let profits: Vec<Money> = (0..context.scenarios().count()).map(profit).collect();
        let plan = BatteryPlan {
            battery: task.id,
            start,
            targets: task.targets(context.view(), context.products(), start, &flows),
            flows,
            expected_profit: Money::mean(profits.iter().copied()),
            is_retired: task.is_retired(context.view()),
        };
        PlannedBatteries {
            plans: vec![plan],
            orders,
            profits,
            findings,
        }
    }

    /// The state of charge as the delivery day starts.
    fn start(&self, task: &PlanningTask, findings: &mut Vec<Finding>) -> Mwh {
        let context = task.context;
        let view = context.view();
        if let Some(state) = context.batteries.get(task.id.0) {
            return task.follow(state.stored, state.remaining.iter());
        }
        if let Some(given) = task.battery.start {
            return given;
        }
        if self.has_traded_before && view.day() >= self.first_day {
            return midnight::expected_charge(task, self.earlier_plans.get(&task.id), findings);
        }
        // A battery that has never traded is where it was lately seen, or else as empty as it may be.
        let oldest = view
            .calendar()
            .day(shift(view.day(), -LONGEST_CHAIN_DAYS))
            .start;
        let last_reading = task
            .series(view)
            .stored
            .present()
            .next_back()
            .filter(|&(period, _)| period >= oldest);
        let reserve = task.reserve(view, &context.products()[0]);
        let emptiest = task
            .battery
            .range_holding(reserve)
            .least
            .min(task.battery.most);
        last_reading.map_or(emptiest, |(_, stored)| {
            task.battery.within_capacity(Mwh(stored))
        })
    }
}

/// The best flows that end the day where its simple plan does.
fn solve(
    task: &PlanningTask,
    slots: &mut [Slot],
    start: Mwh,
    risk: Option<&Risk>,
) -> Option<Vec<PlannedFlow>> {
    let simple = midnight::simple_plan(task, task.context.view(), start);
    let solve = |slots: &mut [Slot]| loop {
        let days = std::iter::once(0..slots.len()).collect();
        let end = simple.as_ref().map(|plan| plan.end);
        let flows = Programme {
            battery: task.battery,
            slots,
            days,
            start,
            end,
            risk,
        }
        .solve()?;
        if !separate_spills_from_sales(slots, &flows) {
            return Some(flows);
        }
    };
    let flows = solve(slots)?;
    let end = flows.last()?.stored;
    let Some(missed) = simple
        .as_ref()
        .filter(|plan| !midnight::is_same_charge(task.battery, plan.end, end))
    else {
        return Some(flows);
    };
    // The ensemble can leave less output or less room at the connection than the point forecast does.
    // The next day's bid counts on the simple plan's end, so that plan's flows are allowed too.
    for (slot, flow) in slots.iter_mut().zip(&missed.flows) {
        slot.allow(&flow.charges, flow.discharge);
    }
    solve(slots)
}

/// A spill and room to discharge can both be expected in a product, but no outcome has both. Where
/// the flows use both, this takes the lesser away from the slot. Returns whether any slot changed.
fn separate_spills_from_sales(slots: &mut [Slot], flows: &[PlannedFlow]) -> bool {
    let mut has_changed = false;
    for (slot, flow) in slots.iter_mut().zip(flows) {
        if flow.spill().min(flow.discharge).0 <= NEGLIGIBLE_MW {
            continue;
        }
        if flow.discharge > flow.spill() {
            slot.sources.retain(|(source, _)| !source.is_spill());
        } else {
            slot.export_room = Mw::ZERO;
        }
        has_changed = true;
    }
    has_changed
}

/// A slot for each product, at the scenarios' prices. There are none if no price can be expected.
fn slots(task: &PlanningTask, sales: &[PlantSale]) -> Vec<Slot> {
    let context = task.context;
    let clearing = &context.scenarios().clearing;
    if clearing.iter().any(|prices| !prices[0].0.is_finite()) {
        return Vec::new();
    }
    let mut slots = Vec::new();
    for ((product, prices), sale) in context.products().iter().zip(clearing).zip(sales) {
        let mut slot = task.slot(
            context.view(),
            product,
            &task.outputs(product),
            prices.clone(),
        );
        let most_sold = (sale.room_to_sell() - slot.reserve.up).max(Mw::ZERO);
        slot.limit_trades(most_sold, sale.room_to_buy(task.battery));
        slots.push(slot);
    }
    slots
}

/// A plan that is followed leaves the imbalance as it is, so only risk on the total can move it.
fn risk_term(
    context: &BidContext,
    risk: RiskPreference,
    plant_steps: &[Vec<PriceStep>],
) -> Option<Risk> {
    if risk.weight == 0.0 || risk.basis != RiskBasis::Total {
        return None;
    }
    let scenarios = context.scenarios();
    let bids: Vec<Mw> = plant_steps.iter().map(|steps| total_power(steps)).collect();
    let costs = scenarios.imbalance_costs(&bids, scenarios.impact);
    let chosen = (0..scenarios.count()).step_by(scenarios.count().div_ceil(RISK_SCENARIOS));
    let plant = chosen.map(|scenario| (scenario, scenarios.revenue[scenario] - costs[scenario]));
    Some(Risk {
        weight: risk.weight,
        tail: TAIL,
        plant: plant.collect(),
    })
}
