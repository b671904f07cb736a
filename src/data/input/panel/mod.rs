//! A dataset's tracks onto one calendar.

mod assemble;
mod outages;
mod site;

pub use assemble::{PanelSettings, assemble};
pub use site::{SiteSpec, infer_technology};
