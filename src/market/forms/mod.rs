//! A day's bids in the forms that an exchange or a grid operator takes. Nothing here sends them.

mod book;
mod curve_table;
mod ess;
mod nord_pool;
mod nord_pool_trades;

pub use book::{OrderBook, PriceRange, tidy, volume_at};
pub use curve_table::curve_table;
pub use ess::{Parties, schedule_document};
pub use nord_pool::SavedAuction;
pub use nord_pool_trades::{ExchangeTrade, TradeFilter, nord_pool_trades};
