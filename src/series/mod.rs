//! Histories on one grid of periods, and what of them is known at gate closure.

pub mod column;
mod dataset;
mod values;
mod view;

pub use dataset::{Dataset, Site};
pub use values::{Known, Series};
pub use view::{Gate, SiteView, View};
