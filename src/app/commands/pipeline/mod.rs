//! The stages that lead from the data files to models that are ready to forecast and bid.
//!
//! ```text
//! Inputs ─┬─► PointForecasts ─┬─► Screened ─► Models     bid, backtest, forecast, fit
//!         │                   └─► Audited                check
//!         └─► ScreenedPrices                             prices
//! ```
//!
//! Each stage can only be made by consuming the one before it, so a wrong order does not compile.
//! Only the stages change the panel. Commands read it through `inputs()`.

mod audit;
mod delivery_day;
mod given;
mod inputs;
mod market_rules;
mod models;
mod point_forecasts;
mod screened;
mod steered_stops;
mod steering;
mod trading;
mod weather_variables;

pub use delivery_day::{day_on_the_clock, last_covered_day, next_auction};
pub use inputs::Inputs;
pub use models::{DefaultModels, Models};
pub use point_forecasts::{PointForecasts, Purpose};
pub use screened::ScreenedPrices;
pub use steering::on_lawfulness;
pub use trading::TradingDays;
