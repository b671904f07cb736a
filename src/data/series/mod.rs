//! Histories on one grid of periods, and what of them is known at an instant.

pub mod column;
mod outages;
mod panel;
mod screened;
mod site;
mod timetable;
mod total;
mod values;
mod view;

pub use outages::{Ambiguity, OutageDoubt, Outages};
pub use panel::Panel;
pub use screened::{Cause, Screened};
pub use site::{Impossible, IssueSeries, Made, SIGNALS, Site, WeatherStops};
pub use timetable::Timetable;
pub use values::{Known, Series, hull};
pub use view::{Observation, SiteView, View};
