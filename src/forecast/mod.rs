//! Forecasts of output and of prices, the diffusions and learners behind them, and their scores.

pub mod learning;
pub mod prices;
pub mod production;
pub mod scores;
pub mod scoring;
pub mod sde;
pub mod weather;
