//! Decisions and their results: assets, scenarios, policies, the ledger and the backtest.

pub mod backtest;
pub mod battery;
pub mod bidding;
