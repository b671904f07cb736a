//! Every setting, declared once: as a field, a flag and a scenario key. Only the commands know them.

mod fields;
mod market;
mod scenario;
mod stages;
mod tables;
mod validate;

pub use fields::Settings;
pub use tables::{FileSettings, SiteSettings};
