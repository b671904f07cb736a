//! Strategies: from an ensemble and expected spreads to a day's bids.

mod allowance;
mod loss;
mod optimal;
mod past;
mod programme;
mod scenarios;
mod spreads;
mod strategy;

#[cfg(test)]
mod tests;

pub use optimal::Appraisal;
pub use past::PastPrices;
pub use scenarios::Scenarios;
pub use spreads::{Expectations, Spreads};
pub use strategy::{Auction, Preference, Product, in_hindsight};
#[cfg(feature = "bench")]
pub use {loss::Term, loss::best_quantity, programme::Programme};

/// The share of worst outcomes that VaR and CVaR look at.
pub const TAIL: f64 = 0.05;
