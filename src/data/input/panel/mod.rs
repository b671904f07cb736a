//! Puts a dataset's tracks onto one calendar, which makes them a panel.

mod assemble;
mod battery;
mod calendar;
mod lone_battery;
mod outages;
mod plausibility;
mod portfolio;
mod settings;
mod shared_meter;
mod site;
mod technology;

pub use assemble::assemble;
pub(super) use plausibility::{check_meter_against_forecast, take_impossible};
pub use settings::{BatterySpec, PanelSettings, SiteSpec};
pub use technology::infer_technology;
