//! Price models. Each forecasts the 24 hours of a delivery day's clock from a [`history::History`];
//! clock changes, shorter periods and quantiles are dealt with once, around them.

mod arx;
mod averages;
mod catalogue;
mod conformal;
mod dense;
mod history;
mod inputs;
mod lear;
mod model;
mod options;
mod periods;
mod reference;
mod spec;
mod task;
mod walk;

#[cfg(test)]
mod tests;

pub use catalogue::CATALOGUE;
pub use conformal::ERROR_DAYS;
pub use history::{Profile, profile};
pub use periods::outlooks;
pub use spec::Spec;
pub use task::{Part, Target, Task};
pub use walk::Forecasts;
