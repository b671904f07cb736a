//! Calibrated scenarios and day-ahead bids for solar and wind power, from a vendor's forecast or from weather.
//!
//! Fill in [`Settings`], run a [`Command`], and read or write its [`Report`]:
//!
// `cargo test` builds the examples already, so they are kept out of the doctests.
#![cfg_attr(not(doctest), doc = concat!("```\n", include_str!("../examples/bid.rs"), "```"))]
//!
//! Data may also come from memory, as a [`Dataset`], and results can be read as a [`Table`]:
//!
#![cfg_attr(not(doctest), doc = concat!("```\n", include_str!("../examples/in_memory.rs"), "```"))]
//!
//! The steps of a bid can also be taken one by one, with your own models in place of any of them:
//!
//! | to | use |
//! |---|---|
//! | fit once, store, and forecast any day | [`Forecaster`], [`Ensemble`] |
//! | find the best orders | [`optimise`], [`PriceScenarios`] |
//! | plan a battery on a vector of prices | [`plan_battery`] |
//! | clear orders and settle trades | [`clear_orders`], [`settle_trades`] |
//! | backtest your own way of trading | [`Policy`] |
//!
//! [`Jacobi`] and [`scores`] offer the diffusion and the scores on plain slices.

mod app;
mod base;
mod data;
mod forecast;
mod market;
#[cfg(test)]
mod testing;
mod trading;

#[cfg(feature = "bench")]
#[doc(hidden)]
pub use app::bench;
#[cfg(feature = "binding")]
#[doc(hidden)]
pub use app::binding;
#[doc(hidden)]
pub use app::cli;

pub use app::api::{
    Alert, BatteryPlan, BatteryState, BidContext, Ensemble, Forecaster, Order, Policy,
    PolicyResult, PriceScenarios, Setpoints, SteerContext, Step, Trade, clear_orders, optimise,
    plan_battery, settle_trades,
};
pub use app::commands::{Command, RunOptions, price_models};
pub use app::report::{Bid, Report};
pub use app::settings::{BatterySettings, FileSettings, Settings, SiteSettings, SourceSettings};
pub use base::choices::{
    BidsFormat, DateOrder, Decimal, DeliberateImbalance, Label, Likelihood, Market, OrderForm,
    Overlap, RiskBasis, SettlementTerms, Sweep, Technology, Unit,
};
pub use base::error::{Error, Place, Result};
pub use base::table::Table;
pub use base::units::{Money, Mw, Mwh, Price};
pub use data::input::{Array, Dataset};
pub use forecast::scores;
pub use forecast::sde::{Drift, Jacobi};
pub use jiff::Timestamp;
pub use jiff::civil::{Date, Time};
pub use market::{Auction, GreekCharge};
pub use trading::policy::Strategy;
