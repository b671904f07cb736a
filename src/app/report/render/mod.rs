//! Renders tables and charts as terminal text, CSV and HTML, and writes the output folder. Nothing
//! here knows a command.

mod axis;
pub mod chart;
pub mod csv;
mod document;
mod drawing;
mod file;
pub mod folder;
pub mod html;
mod listing;
mod picker;
pub mod terminal;

pub use csv::Dialect;
pub use document::{Colophon, Document, Figure, Section};
pub use file::File;
pub use listing::{Format, Listing};
pub use picker::DayPicker;
