//! The trading side of a run: its assets, its price models and its policies.

use super::given::Given;
use super::hindsight::PerfectForesight;
use super::sent::Sent;
use crate::data::series::Panel;
use crate::market::Rules;
use crate::trading::given_orders::GivenOrders;
use crate::trading::policy::{BatteryPlanner, Detail, MarketModels, Policy, PolicySpec, Strategy};
use crate::trading::portfolio::Portfolio;

/// All that is needed to turn a day's forecasts into orders.
pub struct Desk {
    pub market: MarketModels,
    pub portfolio: Portfolio,
    /// Missing if there is no battery.
    pub planner: Option<BatteryPlanner>,
    pub policies: Vec<PolicySpec>,
    /// The orders of the strategy `given`.
    pub given_orders: GivenOrders,
    pub detail: Detail,
}

impl Desk {
    pub fn rules(&self) -> &Rules {
        &self.market.rules
    }

    /// The policy that a spec names. Only those that a backtest alone can run get the panel.
    pub(super) fn policy<'a>(
        &'a self,
        spec: &PolicySpec,
        panel: &'a Panel,
    ) -> Box<dyn Policy + 'a> {
        match spec.built_in(self.planner.as_ref(), self.detail) {
            Some(policy) => Box::new(policy),
            None if spec.strategy == Strategy::Sent => Box::new(Sent { panel }),
            None if spec.strategy == Strategy::Given => Box::new(Given {
                orders: &self.given_orders,
                auction: &self.rules().auction,
                planner: self.planner.as_ref(),
                panel,
            }),
            None => Box::new(PerfectForesight { panel }),
        }
    }
}
