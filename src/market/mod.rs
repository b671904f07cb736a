//! Market rules, settlement and charges.

mod greek;
mod rules;
mod settlement;

pub use greek::Deviations;
pub use rules::{Offer, Rules};
pub use settlement::{Prices, Settlement};
