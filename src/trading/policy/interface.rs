//! What the loop asks of a policy.

use super::context::{BidContext, SteerContext};
use super::decision::Bids;
use super::intraday::{IntradayBids, IntradayContext};
use super::steering::follow_clearing;
use crate::trading::ledger::Setpoint;

/// A way of trading. The loop calls it at each event, in the order of time.
pub trait Policy: Sync {
    /// The orders for a delivery day, at its gate closure.
    fn bid(&self, context: &BidContext) -> Bids;

    /// The orders for the change in a day's position, at an intraday gate. By default there are none.
    fn bid_intraday(&self, _context: &IntradayContext) -> IntradayBids {
        IntradayBids::default()
    }

    /// The setpoints for a settlement period, at its start.
    fn steer(&self, context: &SteerContext) -> Vec<Setpoint> {
        follow_clearing(context)
    }
}
