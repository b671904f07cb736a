//! Histories on one grid of periods, and what of them is known at an instant.

pub mod column;
mod panel;
mod timetable;
mod values;
mod view;

pub use panel::{Panel, Site};
pub use timetable::Timetable;
pub use values::{Known, Series, hull};
pub use view::{Observation, SiteView, View};
