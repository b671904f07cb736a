//! Columns of values, each on the periods that its source gave it.

pub mod account;
mod canvas;
pub mod issues;
pub mod outages;
pub mod overlap;
pub mod sum;
pub mod track;
