//! The plans that follow from orders which a user's policy has chosen for its batteries.

use super::BatteryPlanner;
use super::task::PlanningTask;
use crate::base::units::{Money, Mw, Mwh};
use crate::market::{Asset, BatteryId, Order};
use crate::trading::battery::{ChargeSource, PlannedFlow};
use crate::trading::policy::context::BidContext;
use crate::trading::policy::decision::BatteryPlan;

impl BatteryPlanner {
    /// The charge that a battery should have as the day's first product starts.
    pub fn expected_start(&self, context: &BidContext, id: BatteryId) -> Mwh {
        self.start(&PlanningTask::new(context, id), &mut Vec::new())
    }

    /// For each battery, the plan that delivers its orders.
    pub fn plans_of_orders(&self, context: &BidContext, orders: &[Order]) -> Vec<BatteryPlan> {
        let batteries = context.portfolio.batteries();
        batteries
            .map(|(id, _)| self.plan_of_orders(context, id, orders))
            .collect()
    }

    fn plan_of_orders(&self, context: &BidContext, id: BatteryId, orders: &[Order]) -> BatteryPlan {
        let task = PlanningTask::new(context, id);
        let start = self.expected_start(context, id);
        let mut stored = start;
        let mut flows = Vec::new();
        for product in context.products() {
            let is_within = |order: &&Order| {
                order.asset == Asset::Battery(id) && product.seconds.contains(&order.delivery.start)
            };
            let sold = Mw::mean(orders.iter().filter(is_within).map(Order::total));
            let charge = (-sold).max(Mw::ZERO);
            let discharge = sold.max(Mw::ZERO);
            let hours = product.hours(context.rules().step);
            stored =
                task.within_capacity(stored + task.battery.stored_change(charge, discharge, hours));
            flows.push(PlannedFlow {
                charges: vec![(ChargeSource::Market, charge)],
                discharge,
                stored,
            });
        }
        BatteryPlan {
            battery: id,
            start,
            targets: task.targets(context.view(), context.products(), start, &flows),
            flows,
            expected_profit: Money(f64::NAN),
            is_retired: task.is_retired(context.view()),
        }
    }
}
