//! Policies: what turns the knowledge at one instant into orders or setpoints.

mod battery_plan;
mod built_in;
mod context;
mod custom;
mod decision;
mod forecasts;
mod greek_charge;
mod interface;
mod intraday;
mod limit_prices;
mod selection;
mod steering;
mod strategies;

#[cfg(test)]
mod tests;

pub use battery_plan::BatteryPlanner;
pub use built_in::Detail;
pub use context::{BatteryState, BidContext, SteerContext, TradedPeriod};
pub use custom::{CustomPolicy, GateData, PolicyFactory, RunData, StatedTerms};
pub use decision::{BatteryPlan, Bids, Decision};
pub use forecasts::{DayForecasts, MarketModels, ModelChoice};
pub use interface::Policy;
pub use intraday::{BatteryCommitment, ChangeByHand, IntradayBids, IntradayContext};
pub use limit_prices::follow_limit_prices;
pub use selection::{
    PolicySpec, Role, Selection, add_steering, leading_intraday_policy, without_later_auctions,
};
pub use steering::{Instructions, Reason, Steerer, Steering, SteeringSettings, follow_clearing};
pub use strategies::{Strategy, StrategySettings, optimal_quantities};
