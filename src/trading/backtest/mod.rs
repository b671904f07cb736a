//! The loop that runs policies through delivery days, and the accounts of what they earned.
//! `bid` and `forecast` are the same loop over a single day.

mod accounts;
mod ahead;
mod alerts;
mod auction_gains;
mod battery_results;
mod day;
mod desk;
mod execution;
mod forecasting;
mod gain;
mod given;
mod hindsight;
mod intraday;
mod leads;
mod live_auction;
mod outcome;
mod promises;
mod results;
mod sent;
mod single_day;
mod site_costs;
mod steering;
mod walk;

#[cfg(test)]
mod tests;

pub use accounts::Backtest;
pub use auction_gains::{AuctionGain, auction_gains};
pub use day::{DayResult, ModelDay};
pub use desk::Desk;
pub use execution::PolicyRun;
pub use forecasting::{Forecasting, Retain};
pub use gain::{Gain, GainPart};
pub use intraday::IntradayAuction;
pub use leads::LeadScore;
pub use live_auction::{LiveAuction, LiveBids};
pub use results::{BatteryPart, BatteryResult, MonthResult, StrategyResult, Verdict, compare};
pub use sent::SentBatteries;
pub use site_costs::{ImbalanceCost, PartyCosts, party_costs};
pub use steering::{SteeringResult, gains_of_variants};
pub use walk::{SkippedDay, WalkForward, WalkResult};
