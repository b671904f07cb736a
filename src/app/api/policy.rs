//! The trait by which a user writes a way of trading.

use super::context::BidContext;
use super::order::Order;
use super::steering::{Setpoints, SteerContext};

/// A policy's answer. Any error may be returned with `?`, and stops the backtest.
pub type PolicyResult<T> = Result<T, Box<dyn std::error::Error + Send + Sync>>;

/// Your own way of trading. Add it with [`Settings::add_policy`](crate::Settings::add_policy), and
/// [`Command::Backtest`](crate::Command::Backtest) runs it beside the built-in strategies.
///
/// Its methods are called one at a time and in the order of time, so it may keep state. It learns of
/// the data only through a context, which holds nothing that was unknown at its instant. An invalid
/// order, an error or a panic stops the run with an [`Error::Policy`](crate::Error::Policy), which
/// names the policy and the day.
///
#[cfg_attr(not(doctest), doc = concat!("```\n", include_str!("../../../examples/policy.rs"), "```"))]
pub trait Policy: Send {
    /// The orders for a delivery day, at the gate closure of its day-ahead auction. Orders for the
    /// same product are added up, and a product without an order sells nothing.
    ///
    /// # Errors
    ///
    /// Whatever keeps the policy from deciding.
    fn bid(&mut self, context: &BidContext) -> PolicyResult<Vec<Order>>;

    /// The orders for a change in the position, at the gate closure of each intraday auction that the
    /// setting `auction` names. By default there are none. [`BidContext::orders`] gives the orders
    /// that take the plants to a new position.
    ///
    /// # Errors
    ///
    /// Whatever keeps the policy from deciding.
    fn bid_intraday(&mut self, _context: &BidContext) -> PolicyResult<Vec<Order>> {
        Ok(Vec::new())
    }

    /// The setpoints for a settlement period, at its start. By default the assets follow the clearing:
    /// what the day-ahead auction has not taken stops as far as it can, and a battery delivers its trades.
    ///
    #[cfg_attr(not(doctest), doc = concat!("```\n", include_str!("../../../examples/steering.rs"), "```"))]
    ///
    /// # Errors
    ///
    /// Whatever keeps the policy from deciding.
    fn steer(&mut self, _context: &SteerContext) -> PolicyResult<Setpoints> {
        Ok(Setpoints::default())
    }

    /// Whether it trades the portfolio's batteries. If not, it is run on the plants alone, as all
    /// built-in strategies but `optimal` are. It is asked once, before the first day.
    /// [`BatteryState`](crate::BatteryState) has an example.
    fn runs_batteries(&self) -> bool {
        false
    }
}
