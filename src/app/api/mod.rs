//! The public building blocks: forecasts, orders, settlement and users' policies, on data in memory.
//!
//! Each is a thin front on the code that the commands run. It checks its arguments, and keeps the
//! inner types private, so that those remain free to change.

mod adapter;
mod add_policy;
mod alert;
mod arguments;
mod battery;
mod battery_state;
mod context;
mod custom_orders;
mod ensemble;
mod forecaster;
mod gate;
mod optimiser;
mod order;
mod policy;
mod price_scenarios;
mod running_policy;
mod settlement;
mod stages;
mod steering;

pub use alert::Alert;
pub use battery::{BatteryPlan, plan_battery};
pub use battery_state::BatteryState;
pub use context::BidContext;
pub use ensemble::Ensemble;
pub use forecaster::Forecaster;
pub use optimiser::optimise;
pub use order::{Order, Step, Trade, clear_orders};
pub use policy::{Policy, PolicyResult};
pub use price_scenarios::PriceScenarios;
pub use settlement::settle_trades;
pub use steering::{Setpoints, SteerContext};
