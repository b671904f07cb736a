//! Steering: the setpoints of plants and batteries in each settlement period.
//!
//! `schedule` delivers what the auctions have cleared. `steerer` departs from that where the expected
//! imbalance price pays for it. Each site and battery offers blocks of power at what they cost it, and
//! `dispatch` uses them in merit order, within the grid limits. `charge_value` says what a battery's
//! charge is worth, which sets the cost of its blocks.

mod battery_offer;
mod battery_period;
mod charge_value;
mod dispatch;
mod instruction;
mod merit_order;
mod schedule;
mod setup;
mod site_offer;
mod steerer;

pub use instruction::{Instructions, Reason};
pub use schedule::{follow_clearing, range_for};
pub use setup::{Steering, SteeringSettings};
pub use steerer::Steerer;
