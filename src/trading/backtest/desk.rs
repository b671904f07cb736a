//! The trading side of a run: its assets, its price models and its policies.

use std::sync::Arc;

use super::given::GivenPolicy;
use super::hindsight::PerfectForesight;
use super::sent::Sent;
use crate::base::error::Result;
use crate::data::series::Panel;
use crate::market::Rules;
use crate::trading::bidding::Scenarios;
use crate::trading::given_orders::GivenOrders;
use crate::trading::policy::{BatteryPlanner, Detail, MarketModels, Policy, PolicySpec, Strategy};
use crate::trading::portfolio::Portfolio;

/// All that is needed to turn a day's forecasts into orders.
pub struct Desk {
    pub market: Arc<MarketModels>,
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

    /// Fails if a user's policy has.
    pub(super) fn check_policies(&self) -> Result<()> {
        let mut customs = self.policies.iter().filter_map(|spec| spec.custom.as_ref());
        customs.try_for_each(|custom| custom.check())
    }

    /// How many of an ensemble's first paths the policies read. A user's policy may read them all.
    pub fn paths_needed(&self) -> Option<usize> {
        let are_built_in = self.policies.iter().all(|spec| spec.custom.is_none());
        are_built_in.then(|| Scenarios::paths_needed(self.market.scenario_count))
    }

    /// The policy that a spec names. Only those that a backtest alone can run get the panel.
    pub(super) fn policy<'a>(
        &'a self,
        spec: &'a PolicySpec,
        panel: &'a Panel,
    ) -> Box<dyn Policy + 'a> {
        if let Some(custom) = &spec.custom {
            return custom.in_loop(self.planner.as_ref());
        }
        match spec.built_in(self.planner.as_ref(), self.detail) {
            Some(policy) => Box::new(policy),
            None if spec.strategy == Strategy::Sent => Box::new(Sent { panel }),
            None if spec.strategy == Strategy::Given => Box::new(GivenPolicy {
                orders: &self.given_orders,
                auction: &self.rules().auction,
                planner: self.planner.as_ref(),
                panel,
            }),
            None => Box::new(PerfectForesight { panel }),
        }
    }
}
