//! Calibrated scenarios and day-ahead bids for solar and wind power, from a vendor's forecast or from weather.
//!
//! Fill in [`Settings`], run a [`Command`], and read or write its [`Report`]:
//!
//! ```
#![doc = include_str!("../examples/bid.rs")]
//! ```
//!
//! Data may also come from memory, as a [`Dataset`], and results can be read as a [`Table`]:
//!
//! ```
#![doc = include_str!("../examples/in_memory.rs")]
//! ```
//!
//! [`Jacobi`] and [`scores`] offer the diffusion and the scores on plain slices.

mod backtest;
mod battery;
#[cfg(feature = "bench")]
#[doc(hidden)]
#[allow(missing_docs, reason = "no part of the public API")]
pub mod bench;
mod bidding;
#[cfg(feature = "binding")]
#[doc(hidden)]
pub mod binding;
mod calendar;
mod choices;
#[doc(hidden)]
pub mod cli;
mod clock;
mod commands;
mod download;
mod draft;
mod error;
mod findings;
mod input;
mod learning;
mod limits;
mod market;
mod numeric;
mod orders;
mod prices;
mod production;
mod progress;
mod report;
pub mod scores;
mod scoring;
mod screening;
mod sde;
mod series;
mod settings;
mod table;
#[cfg(test)]
mod testing;
mod text;
mod units;
mod weather;

pub use bidding::Strategy;
pub use choices::{
    BidsFormat, DateOrder, Decimal, DeliberateImbalance, Label, Likelihood, Market, OrderForm, Overlap, RiskBasis,
    Sweep, Technology, Unit,
};
pub use commands::{Command, price_models};
pub use error::{Error, Place, Result};
pub use input::{Array, Dataset};
pub use market::GreekCharge;
pub use report::{Bid, Report};
pub use sde::{Drift, Jacobi};
pub use settings::{BatterySettings, FileSettings, Settings, SiteSettings, SourceSettings};
pub use table::Table;
pub use units::{Mw, Mwh, Price};
