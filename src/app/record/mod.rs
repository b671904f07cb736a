//! The desk's record: the ledger of what was really sent and traded, in one SQLite file.
//!
//! It only grows. A later bid or clearing supersedes an earlier one, which stays in the file.

mod assets;
mod day;
mod entries;
mod file;
mod ledger;
mod pending;
mod read;
mod read_auction;
mod setpoints;
mod settlements;
mod write;

pub use day::RecordedDay;
pub use entries::{
    ClearedProduct, Clearing, ClearingSource, Nomination, Promise, RecordedAuction,
    RecordedBattery, RecordedBid, RecordedForecast, RecordedProduct, RecordedSite, Run,
};
pub use file::Record;
pub use pending::Pending;
pub use setpoints::{SteeredPeriod, SteeredPeriods};
pub use settlements::{LineKey, RecordedLine, RecordedSettlement};
pub use write::Writer;
