//! What an auction's result means for each asset: its trade, and whether it must stop.

use std::ops::Range;

use crate::market::SiteId;

/// A site that must stop, in whole or in part, because its offer was not taken.
#[derive(Debug, Clone, PartialEq)]
pub struct Stop {
    pub site: SiteId,
    /// In Unix seconds.
    pub delivery: Range<i64>,
    /// The share of the site that goes on running.
    pub running: f64,
}
