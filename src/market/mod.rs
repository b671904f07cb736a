//! Market rules, settlement and charges.

mod greek;
mod rules;
mod settlement;

pub use greek::{Deviations, GreekCharge};
pub use rules::{Offer, Rules, Terms, implied_market};
pub use settlement::{Prices, Settlement};
