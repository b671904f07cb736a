//! Results as typed tables. The terminal, CSV, JSON and HTML are all rendered from them.

mod builder;
mod columns;
mod summary;

pub use builder::Builder;
pub use columns::{Column, LongTable, Table};
pub use summary::Summary;
