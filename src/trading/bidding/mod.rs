//! The mathematics of a bid: expected prices, joint scenarios of output and prices, and the optimiser.

mod auction;
mod day_ahead;
mod given_prices;
mod joint_paths;
mod newsvendor;
mod past;
mod revenue;
mod risk;
mod scenarios;
mod spreads;

pub use auction::AuctionForecast;
pub use day_ahead::{DayAheadModel, LONGEST_CHAIN_DAYS, week_before};
pub use newsvendor::{Bounds, Loss, Penalty, best_in_hindsight, best_quantity};
pub use past::PastPrices;
pub use revenue::{PriceSummary, RevenueForecast};
pub use risk::{MeanCvar, RiskPreference};
pub use scenarios::{Scenarios, TAIL};
pub use spreads::{ExpectedCosts, SpreadModel};
