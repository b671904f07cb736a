//! Which row of a grid is its header, and which column holds what.

mod choose;
mod ordinary;
pub mod plan;
mod publishers;
pub mod recognise;
pub mod sheet;
mod stated;
