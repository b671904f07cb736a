//! From an ensemble and past prices to a day's bids.

mod auction;
mod bidder;
mod brief;
mod charge;
mod day_ahead;
mod loss;
mod past;
mod plan;
mod risk;
mod scenarios;
mod spreads;
mod storage;
mod strategies;

#[cfg(test)]
mod tests;

pub use auction::{Preference, Product};
pub use bidder::{Bidder, Decision};
pub use day_ahead::DayAhead;
pub use loss::in_hindsight;
pub use plan::{Lineup, Plan, Role};
pub use scenarios::{Appraisal, PriceOutlook, TAIL};
pub use spreads::Spreads;
pub use storage::{Schedule, Storage};
pub use strategies::Strategy;
#[cfg(feature = "bench")]
pub use {
    loss::{Bounds, Loss, Penalty, best_quantity},
    risk::MeanCvar,
    scenarios::Scenarios,
};
