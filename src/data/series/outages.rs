//! What screening and the models need to know of a site's outage files, above all where they are
//! ambiguous.

use std::collections::BTreeSet;
use std::ops::Range;

use crate::base::calendar::Period;

/// Side effects of a site's declared outages. The available capacity itself is in the site.
#[derive(Debug, Clone, Default)]
pub struct Outages {
    pub doubts: Vec<OutageDoubt>,
    /// The periods within which an outage starts or ends.
    pub split_periods: BTreeSet<Period>,
    /// Whether the vendor's forecast has been scaled down to what is available.
    pub has_scaled_forecast: bool,
}

/// A stretch of time for which an outage file can be read in a second way.
#[derive(Debug, Clone)]
pub struct OutageDoubt {
    pub ambiguity: Ambiguity,
    /// The file and line.
    pub source: String,
    /// In Unix seconds.
    pub seconds: Range<i64>,
    /// The MW that the row gives as available.
    pub stated_mw: f64,
    /// The MW that are available under the second reading; infinite for the whole plant.
    pub alternative_mw: f64,
}

/// Why a row of an outage file has a second reading.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Ambiguity {
    /// The end is a bare date, which may or may not be included.
    EndDate,
    /// The row has no end, so it may be one period or a lasting change.
    NoEnd,
    /// The end is left open, and the outage may be over.
    OpenEnd,
    /// Two outages share this time.
    Overlap,
    /// A later row is read as replacing this one, and may be another outage beside it.
    Replaced,
    /// The row has times and no value.
    NoValue,
    /// The value is far above the capacity.
    Kilowatts,
}
