//! Files to series. Bytes become a grid of cells; a layout makes a plan of the grid; the plan
//! yields tracks of timed values; and tracks are merged and put on one calendar.

mod assemble;
mod clock;
mod delimited;
mod file;
mod grid;
mod header;
mod load;
mod number;
mod options;
mod ordinary;
mod plan;
mod publishers;
mod source;
mod stamp;
mod stated;
mod steps;
mod suspects;
mod table;
mod track;
mod workbook;

#[cfg(test)]
mod tests;

pub use assemble::assemble;
pub use file::FileAccount;
pub use load::{Fingerprint, Inputs, load, load_forecasts};
pub use stamp::moment;
pub use suspects::suspects;
pub use track::Track;
