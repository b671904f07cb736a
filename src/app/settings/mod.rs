//! Every setting, declared once: as a field, a flag and a scenario key.
//!
//! Only `app` knows [`Settings`]. The methods here turn them into the small option types that the
//! lower layers take.

mod batteries;
mod battery;
mod control_area;
mod fields;
mod intraday;
mod location;
mod market;
mod scenario;
mod sources;
mod stages;
mod stated_terms;
mod steering;
mod tables;
mod validate;
mod weather;

pub use battery::BatterySettings;
pub use fields::Settings;
pub use scenario::json_pointer;
pub use tables::{FileSettings, SiteSettings, SourceSettings};
