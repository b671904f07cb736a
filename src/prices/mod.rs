//! Price models. Each forecasts the 24 hours of a delivery day's clock from a [`history::History`];
//! clock changes, shorter periods and quantiles are dealt with once, around them.

mod averages;
mod catalogue;
mod dense;
mod history;
mod inputs;
mod lear;
mod model;
mod periods;
mod reference;
mod spec;
mod walk;

#[cfg(test)]
mod tests;

pub use catalogue::CATALOGUE;
#[cfg(feature = "bench")]
pub use dense::network;
pub use history::{Profile, Target, profile};
pub use periods::{ERROR_DAYS, outlooks};
pub use spec::Spec;
pub use walk::{Forecasts, Task};
