//! Screening: finds the periods that do not show what the weather allowed and the forecasts and
//! prices that cannot be right, and makes sure that there is a whole day to bid on.
//!
//! It walks from view to view, so each verdict has a time at which it became known, and a backtest
//! lives through what `bid` would have. Its thresholds are judgements, not estimates: they are set
//! wide of what sound feeds do, and most are relative to the site's own record.

mod capacity;
mod concern;
mod feed;
mod freshness;
mod history;
mod ladder;
mod level;
mod log;
mod meter;
mod outages;
mod prices;
mod result;
mod runs;
mod shift;
mod site;
mod stage;
mod stops;

pub use feed::{FeedDay, FeedFault, FeedRecord, Objection, Quantity};
pub use history::{describe, review, review_prices};
pub use outages::{doubtful_outages, outage_within_period};
pub use prices::{PriceScreen, are_prices_stale, late_prices};
pub use result::far_from_vendor;
pub use stage::{Screen, Screening, no_forecast};
pub use stops::StopRule;
