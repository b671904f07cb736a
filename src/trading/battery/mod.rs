//! A battery: its ratings, its plan for given prices, and how it follows that plan on the day.

mod asset;
mod dispatch;
mod limits;
mod programme;
mod revision;
mod slot;

#[cfg(test)]
mod tests;

pub use asset::{Battery, BuildCost};
pub use dispatch::{BatteryTarget, DispatchInput, Flow};
pub use limits::{ChargeRange, Reserve};
pub use programme::{PlannedFlow, Programme, Risk};
pub use revision::FINE_LOT_SHARE;
pub use slot::{ChargeSource, Slot};
