//! Screening: finds faulty meter readings, forecasts and prices, keeps them out of the models, and
//! fills in a forecast where none is usable, so that there is a whole day to bid on.
//!
//! It steps through the gate closures in order. Each verdict therefore has a time at which it
//! became known, and a backtest sees what `bid` would have seen. The thresholds are judgements, not
//! estimates: they lie well outside what healthy feeds do, and most are relative to the site's
//! past.
//!
//! - `stage` runs everything, and `site` screens one site.
//! - `meter` checks readings, with the help of `runs`, `level`, `shift` and `stops`.
//! - `feed`, `capacity` and `freshness` check forecasts, and `stand_ins` replaces unusable ones.
//! - `prices` checks the price columns.
//! - `history`, `outages` and `bids` only raise alerts and notes; they change no data.

mod bids;
mod capacity;
mod concern;
mod feed;
mod freshness;
mod history;
mod level;
mod log;
mod meter;
mod outages;
mod prices;
mod repeats;
mod runs;
mod shift;
mod site;
mod stage;
mod stand_ins;
mod stops;
#[cfg(test)]
mod tests;

pub use bids::far_from_vendor;
pub use feed::{FeedDay, FeedFault, FeedRecord, Objection, Quantity};
pub use history::{describe, review, review_prices};
pub use outages::{doubtful_outages, outage_within_period};
pub use prices::{
    PriceFault, PriceScreen, are_prices_stale, impossible_price, late_prices, live_fault,
};
pub use stage::{Screen, Screening, no_forecast};
pub use stops::StopRule;
