//! Columns of values, each on the periods that its source gave it.

pub mod account;
pub mod track;
