//! Decisions and their results: assets, the ledger, scenarios, policies and the loop that runs them.

pub mod backtest;
pub mod battery;
pub mod bidding;
pub mod clearing;
pub mod connections;
pub mod feed_in;
pub mod given_orders;
pub mod intraday_result;
pub mod ledger;
pub mod order_split;
pub mod policy;
pub mod portfolio;
pub mod product;
pub mod settlement;
pub mod shares;
pub mod supply;
