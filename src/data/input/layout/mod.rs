//! Which rows of a grid are its header, and which column holds what.

mod choose;
mod header_rows;
pub mod matrix;
pub mod ordinary;
pub mod outage_list;
pub mod plan;
pub mod publishers;
pub mod recognise;
pub mod sheet;
mod stated;
mod times;
pub mod title_day;
pub mod unit_columns;
pub mod unrecognised;
