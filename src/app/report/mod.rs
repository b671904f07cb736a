//! Rendering: tables and charts to the terminal, CSV, JSON and HTML.

pub mod chart;
mod csv;
mod document;
mod drawing;
mod folder;
mod html;
mod listing;
mod outcome;
mod picker;
mod terminal;

pub use csv::Dialect;
pub use document::{Colophon, Document, Figure, Section};
pub use folder::Origin;
pub use listing::{Format, Listing};
pub use outcome::{Bid, File, Report};
pub use picker::DayPicker;
