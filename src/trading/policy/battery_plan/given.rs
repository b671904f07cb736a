//! A battery's plan for trades that the user has decided on.

use super::BatteryPlanner;
use super::task::PlanningTask;
use crate::base::findings::Finding;
use crate::base::units::{Money, Mw, Mwh};
use crate::market::BatteryId;
use crate::trading::battery::{ChargeSource, PlannedFlow};
use crate::trading::policy::context::BidContext;
use crate::trading::policy::decision::BatteryPlan;

impl BatteryPlanner {
    /// The charge that a battery should have as the delivery day starts.
    pub fn expected_start(&self, context: &BidContext, battery: BatteryId) -> Mwh {
        self.start(&PlanningTask::new(context, battery), &mut Vec::new())
    }

    /// The plan that delivers `traded`, which has a sale or a negative purchase for each product.
    pub fn plan_for_trades(
        &self,
        context: &BidContext,
        battery: BatteryId,
        traded: &[Mw],
        findings: &mut Vec<Finding>,
    ) -> BatteryPlan {
        let task = PlanningTask::new(context, battery);
        let start = self.start(&task, findings);
        let flow = |&sale: &Mw| PlannedFlow {
            charges: vec![(ChargeSource::Market, (-sale).max(Mw::ZERO))],
            discharge: sale.max(Mw::ZERO),
            ..PlannedFlow::default()
        };
        let flows: Vec<PlannedFlow> = traded.iter().map(flow).collect();
        BatteryPlan {
            battery,
            start,
            targets: task.targets(context.view(), context.products(), start, &flows),
            flows: Vec::new(),
            expected_profit: Money::ZERO,
            is_retired: task.is_retired(context.view()),
        }
    }
}
