//! The trading side of a run: its assets, its price models and its policies.

use super::hindsight::PerfectForesight;
use super::sent::Sent;
use crate::data::series::Panel;
use crate::market::Rules;
use crate::trading::policy::{BatteryPlanner, Detail, MarketModels, Policy, PolicySpec, Strategy};
use crate::trading::portfolio::Portfolio;

/// All that is needed to turn a day's forecasts into orders.
pub struct Desk {
    pub market: MarketModels,
    pub portfolio: Portfolio,
    /// Missing if there is no battery.
    pub planner: Option<BatteryPlanner>,
    pub policies: Vec<PolicySpec>,
    pub detail: Detail,
}

impl Desk {
    pub fn rules(&self) -> &Rules {
        &self.market.rules
    }

    /// The policy that a spec names. Only the two benchmarks that need hindsight get the panel.
    pub(super) fn policy<'a>(
        &'a self,
        spec: &PolicySpec,
        panel: &'a Panel,
    ) -> Box<dyn Policy + 'a> {
        match spec.built_in(self.planner.as_ref(), self.detail) {
            Some(policy) => Box::new(policy),
            None if spec.strategy == Strategy::Sent => Box::new(Sent { panel }),
            None => Box::new(PerfectForesight { panel }),
        }
    }
}
