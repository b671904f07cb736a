//! Paths to bytes, and bytes to grids of text.

pub mod delimited;
pub mod grid;
pub mod json;
pub mod source;
mod tree;
pub mod workbook;
