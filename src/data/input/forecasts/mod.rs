//! Forecasts that others have made: to be scored, or to be bid on.

mod gather;
mod given;
mod given_output;
mod given_prices;
mod role;

pub use gather::{Forecast, forecasts};
pub use given::GivenTracks;
pub use role::Kind;
