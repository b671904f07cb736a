//! General learners, which know nothing of power or prices.

pub mod boosting;
pub mod network;
