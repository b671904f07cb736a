//! Every setting, declared once: as a field, a flag and a scenario key.

mod choices;
mod fields;
mod scenario;
mod tables;
mod validate;

pub use choices::*;
pub use fields::Settings;
pub use tables::{FileSettings, GreekCharge, SiteSettings};
