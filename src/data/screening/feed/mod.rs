//! Plausibility tests for forecast feeds. The same tests serve a site's only vendor, one of several
//! vendors, and a weather column.

mod checks;
mod day;
mod fault;
mod quantity;
mod record;
mod sun;

pub use day::FeedDay;
pub use fault::{FeedFault, Objection};
pub use quantity::Quantity;
pub use record::FeedRecord;
