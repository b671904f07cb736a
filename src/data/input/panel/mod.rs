//! A dataset's tracks onto one calendar.

mod assemble;
mod outages;
mod site;

pub use assemble::{Assembly, assemble};
pub use site::{Plant, infer_technology};
