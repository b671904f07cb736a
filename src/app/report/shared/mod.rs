//! The tables, charts and sentences that the reports of several commands use.

pub mod battery;
pub mod bids;
pub mod charts;
pub mod parameters;
pub mod quality;
pub mod quantiles;
pub mod setpoints;
pub mod settlement;
pub mod sources;
