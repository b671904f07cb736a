//! From an ensemble and past prices to a day's bids.

mod allowance;
mod auction;
mod bidder;
mod brief;
mod loss;
mod past;
mod plan;
mod programme;
mod scenarios;
mod spreads;
mod strategies;

#[cfg(test)]
mod tests;

pub use auction::{Preference, Product};
pub use bidder::{Bidder, Decision};
pub use loss::in_hindsight;
pub use plan::{Lineup, Plan, Role};
pub use scenarios::TAIL;
pub use spreads::Spreads;
pub use strategies::Strategy;
#[cfg(feature = "bench")]
pub use {loss::Term, loss::best_quantity, programme::Programme, scenarios::Scenarios};
