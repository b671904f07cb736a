//! Time series on one grid of periods, and what is known of them at an instant.
//!
//! A [`Panel`] holds all the data of a run, hindsight included. A [`Timetable`] says when each
//! column's values become known. A [`View`] joins the two, and hands out only what is known at its
//! instant.

mod battery;
pub mod column;
mod given;
mod outages;
mod panel;
mod screened;
mod site;
mod site_view;
mod timetable;
mod total;
mod values;
mod view;

pub use battery::{BatteryData, BatterySeries};
pub use given::{GivenForecast, KnownGiven};
pub use outages::{Ambiguity, OutageDoubt};
pub use panel::Panel;
pub use screened::{Cause, Screened};
pub use site::{Impossible, IssueSeries, Made, SIGNALS, Site, WeatherStops};
pub use site_view::{Observation, SiteView};
pub use timetable::{Gate, SteeringDelays, Timetable};
pub use values::{Known, Series, hull};
pub use view::{SharedView, View};
