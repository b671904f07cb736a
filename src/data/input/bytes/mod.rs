//! The first step of reading: finds files, unpacks archives, and parses each file format into
//! grids of text.

pub mod delimited;
#[cfg_attr(
    not(feature = "binding"),
    allow(dead_code, reason = "only Python makes frames")
)]
pub mod frame;
pub mod grid;
pub mod json;
mod legend;
mod record;
mod records;
pub mod source;
mod time_axis;
mod tree;
pub mod workbook;
pub mod xml;
