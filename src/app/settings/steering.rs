//! The settings of steering, as the policy takes them.

use super::fields::Settings;
use crate::base::units::Mw;
use crate::data::series::SteeringDelays;
use crate::market::{ImbalanceRule, Rules};
use crate::trading::policy::SteeringSettings;

impl Settings {
    /// A backtest shows what deliberate imbalance would earn even where it is forbidden, but live
    /// setpoints keep to the rule. Steering does not weigh a monthly charge on imbalance, so under
    /// one it never adds to the imbalance.
    pub(crate) fn steering_settings(&self, rules: &Rules, is_live: bool) -> SteeringSettings {
        let is_forbidden = rules.imbalance_rule == ImbalanceRule::Forbidden;
        let is_charged = rules.imbalance_rule == ImbalanceRule::Penalised || rules.greek.is_some();
        SteeringSettings {
            delays: self.steering_delays(),
            largest_deviation: Mw(self.max_deviation.unwrap_or(f64::INFINITY)),
            switch_minutes: self.min_switch_minutes,
            only_reduces_imbalance: is_charged || (is_forbidden && is_live),
        }
    }

    /// A further feed is as slow as the imbalance price, unless it has a delay of its own.
    pub(crate) fn steering_delays(&self) -> SteeringDelays {
        SteeringDelays {
            imbalance_price: self.imbalance_delay,
            system_imbalance: self.system_imbalance_delay.unwrap_or(self.imbalance_delay),
            price_estimate: self.price_estimate_delay.unwrap_or(self.imbalance_delay),
        }
    }
}
