//! The one set of tests for every forecast feed: a site's only vendor, one of several, or a weather column.

mod day;
mod fault;
mod record;
mod sun;

pub use day::FeedDay;
pub use fault::{FeedFault, Objection};
pub use record::{FeedRecord, Quantity};
