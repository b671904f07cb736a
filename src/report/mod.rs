//! What a run leaves behind: tables, JSON and HTML.

pub mod chart;
mod document;
pub mod files;
mod html;
mod outcome;
pub mod quality;
mod table;
mod terminal;

pub use document::{Document, Section};
pub use outcome::{Bid, Report, Writer};
pub use table::{Format, Table};
