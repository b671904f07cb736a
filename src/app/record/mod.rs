//! The desk's record: the ledger of what was really sent and traded, in one SQLite file.
//!
//! It only grows. A later bid or clearing supersedes an earlier one, which stays in the file.

mod assets;
mod entries;
mod file;
mod ledger;
mod pending;
mod read;
mod settlements;
mod write;

pub use entries::{
    ClearedProduct, Clearing, ClearingSource, Nomination, Promise, RecordedBattery, RecordedBid,
    RecordedDay, RecordedForecast, RecordedProduct, RecordedSite, Run,
};
pub use file::Record;
pub use pending::Pending;
pub use settlements::{LineKey, RecordedLine, RecordedSettlement};
