//! A day's bids in the forms that an exchange or a grid operator takes. Nothing here sends them.

mod book;
mod curve_table;
mod ess;
mod nord_pool;

pub use book::{OrderBook, PriceRange, volume_at};
pub use curve_table::curve_table;
pub use ess::{Parties, schedule_document};
pub use nord_pool::SavedAuction;
