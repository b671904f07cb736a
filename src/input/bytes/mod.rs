//! Paths to bytes, and bytes to grids of text.

pub mod delimited;
pub mod grid;
pub mod source;
pub mod workbook;
