//! Calibrated scenarios and day-ahead bids for solar and wind power, from a vendor's point forecast.
//!
//! Fill in [`Settings`], run a [`Command`], and read or write its [`Report`]:
//!
//! ```
#![doc = include_str!("../examples/bid.rs")]
//! ```

mod backtest;
#[cfg(feature = "bench")]
#[doc(hidden)]
#[allow(missing_docs, reason = "no part of the public API")]
pub mod bench;
mod bidding;
mod calendar;
mod commands;
mod error;
mod input;
mod limits;
mod market;
mod numeric;
mod prices;
mod production;
mod progress;
mod report;
mod scoring;
mod sde;
mod series;
mod settings;
#[cfg(test)]
mod testing;
mod text;
mod units;

pub use commands::{Command, price_models};
pub use error::{Error, Place, Result};
pub use report::{Bid, Report};
pub use settings::{
    BidsFormat, DateOrder, Decimal, FileSettings, GreekCharge, Label, Likelihood, Market, RiskBasis, Settings,
    SiteSettings, Strategy, Sweep, Technology, Unit,
};
pub use units::{Mw, Mwh, Price};
