//! A battery: its ratings, its plan for given prices, and how it follows that plan on the day.

mod asset;
mod dispatch;
mod programme;
mod slot;

#[cfg(test)]
mod tests;

pub use asset::Battery;
pub use dispatch::{BatteryTarget, DispatchInput, Flow};
pub use programme::{PlannedFlow, Programme, Risk};
pub use slot::Slot;
