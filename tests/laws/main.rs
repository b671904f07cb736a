//! No silent wrong bid when features meet.

#[path = "../common/mod.rs"]
mod common;
mod outages;
mod outputs;
mod portfolio;
mod properties;
mod rules;
