//! Price forecasting.
//!
//! A [`Task`] says what to forecast, and a [`Spec`] names the models. Each model implements
//! [`model::PriceModel`], and forecasts the 24 hourly means of a day from a [`history::History`].
//! `walk` runs a model day by day without foresight. `periods` then maps the hourly means to the
//! day's real periods with `within_hour`, and `conformal` adds quantiles.
//!
//! `imbalance` stands apart: it forecasts imbalance prices one period ahead, for steering.

mod arx;
mod averages;
mod catalogue;
mod conformal;
mod dense;
mod history;
mod imbalance;
mod inputs;
mod lear;
mod model;
mod options;
mod periods;
mod reference;
mod shape;
mod spec;
mod task;
mod walk;
mod within_hour;

#[cfg(test)]
mod tests;

pub use catalogue::CATALOGUE;
pub use conformal::ERROR_DAYS;
pub use history::{Profile, profile};
pub use imbalance::{ImbalanceDay, ImbalancePrices, ImbalanceTask, NoForecast};
pub use periods::period_forecasts;
pub use spec::Spec;
pub use task::{Part, Target, Task};
pub use walk::Forecasts;
