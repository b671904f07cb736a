//! Files or arrays to a [`Dataset`], and that to a panel. Each folder is one step of the way:
//!
//! 1. `bytes`: folders, archives and file formats become grids of text.
//! 2. `cells`: what one header, number or time says.
//! 3. `layout`: which columns of a grid hold what, as a plan.
//! 4. `rows`: the plan is carried out, row by row.
//! 5. `tracks`: the result is each column's values on their own periods. Joined over all files,
//!    they are the `LoadedData`, which holds every forecast issue and outage notice.
//! 6. `loaded`: a gate chooses the issues and notices that it knew, which gives the [`Dataset`].
//! 7. `panel`: all tracks go onto one calendar.

mod arrays;
mod bids;
mod bytes;
mod cells;
mod dataset;
mod file;
mod file_name;
mod forecasts;
mod join;
mod layout;
mod load;
mod loaded;
mod memory;
mod options;
mod panel;
mod rows;
mod sheets;
mod tracks;

#[cfg(test)]
mod tests;

pub use arrays::Array;
pub use bids::{BidFile, BidRow, load_bids};
#[cfg(feature = "binding")]
pub use bytes::frame::{Cells, Frame};
pub use cells::header::words;
pub use cells::stamp::moment;
pub use dataset::{ARRAYS, Dataset, Fingerprint, sha256};
pub use forecasts::{Forecast, GivenTracks, Kind, forecasts};
pub use join::JoinSettings;
pub use load::{Source, load, load_columns, load_forecasts, load_given, read_reply};
pub use loaded::LoadedData;
pub use memory::InMemory;
pub use options::{GivenFile, Options, parse_conditions, parse_map};
pub use panel::{BatterySpec, PanelSettings, SiteSpec, assemble, infer_technology};
pub use tracks::issues::Deadlines;
pub use tracks::summary::{ColumnSummary, FileSummary};
pub use tracks::track::{Reading, Track};
