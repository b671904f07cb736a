//! Which row of a grid is its header, and which column holds what.

mod choose;
pub mod matrix;
mod ordinary;
pub mod plan;
pub mod publishers;
pub mod recognise;
pub mod sheet;
mod stated;
mod times;
