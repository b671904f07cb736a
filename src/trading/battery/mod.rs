//! A battery beside the plant: what it is, its plan for given prices, and how it runs on the day.

mod asset;
mod dispatch;
mod programme;
mod slot;

#[cfg(test)]
mod tests;

pub use asset::Battery;
pub use dispatch::{Flow, Situation};
pub use programme::{Move, Programme, Risk};
pub use slot::Slot;
