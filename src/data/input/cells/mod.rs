//! Parsers for single cells: headers, numbers, times and area names, as people write them.

pub mod area;
pub mod header;
pub mod naming;
pub mod number;
pub mod stamp;
