//! What a policy answers at gate closure.

use std::collections::BTreeMap;

use crate::base::calendar::Period;
use crate::base::findings::Finding;
use crate::base::units::{Money, Mwh};
use crate::market::{BatteryId, Costs, Order};
use crate::trading::battery::{BatteryTarget, PlannedFlow};
use crate::trading::bidding::{PriceSummary, RevenueForecast};

/// A day's orders, with the reasoning behind them.
#[derive(Debug, Clone, Default)]
pub struct Bids {
    pub orders: Vec<Order>,
    pub decision: Decision,
}

/// What a policy expects of its orders for a day. The orders themselves are kept in the ledger.
#[derive(Debug, Clone, Default)]
pub struct Decision {
    /// The energy that the plants' orders sell if every step clears.
    pub offered_by_plants: Mwh,
    /// Missing where the strategy uses no model, or prices are lacking.
    pub revenue: Option<RevenueForecast>,
    /// The expected day-ahead price of each product. A backtest keeps them only for the first model.
    pub prices: Vec<PriceSummary>,
    /// The expected costs of an imbalance in each product. A backtest does not keep them.
    pub costs: Vec<Costs>,
    /// Why the bids lie where they do, in a sentence.
    pub reason: Option<String>,
    /// One for each battery.
    pub battery_plans: Vec<BatteryPlan>,
    pub findings: Vec<Finding>,
}

impl Decision {
    /// Missing if there is no battery.
    pub fn expected_battery_profit(&self) -> Option<Money> {
        let profits = self.battery_plans.iter().map(|plan| plan.expected_profit);
        profits.reduce(|sum, profit| sum + profit)
    }
}

/// One battery's plan for a day.
#[derive(Debug, Clone)]
pub struct BatteryPlan {
    pub battery: BatteryId,
    /// The state of charge as the day starts.
    pub start: Mwh,
    /// The flows in each product. Empty if no price can be expected, and the battery then rests.
    pub flows: Vec<PlannedFlow>,
    /// The same flows by settlement period.
    pub targets: BTreeMap<Period, BatteryTarget>,
    pub expected_profit: Money,
    /// Whether its site has left the portfolio.
    pub is_retired: bool,
}

impl BatteryPlan {
    /// The plan that an intraday auction's trades will change. It starts with that auction's first
    /// product, and has no flows or profit of its own.
    pub fn before_intraday_trades(
        battery: BatteryId,
        start: Mwh,
        targets: BTreeMap<Period, BatteryTarget>,
    ) -> Self {
        Self {
            battery,
            start,
            flows: Vec::new(),
            targets,
            expected_profit: Money::ZERO,
            is_retired: false,
        }
    }
}
