//! A report's content, apart from how it is shown.

use serde::Serialize;

use super::chart::Chart;
use super::drawing::Drawing;
use super::listing::Listing;

#[derive(Debug, Default, Serialize)]
pub struct Document {
    pub title: String,
    /// The answer, in a sentence or two.
    pub headline: Vec<String>,
    pub sections: Vec<Section>,
}

/// How a page was made.
#[derive(Debug, Serialize)]
pub struct Colophon {
    pub version: &'static str,
    pub seed: u64,
    pub timezone: String,
    /// Settings, as in `paths = 500`, that differ from their defaults and that do not.
    pub changed: Vec<String>,
    pub kept: Vec<String>,
    /// Each file with its hash.
    pub inputs: Vec<String>,
}

#[derive(Debug, Default, Serialize)]
pub struct Section {
    pub heading: String,
    /// How to read it.
    pub note: String,
    pub charts: Vec<Drawing>,
    pub table: Option<Listing>,
    /// Whether the terminal shows its table too.
    pub is_key: bool,
    /// And its note.
    pub is_note_key: bool,
}

impl Section {
    pub fn new(heading: impl Into<String>, note: impl Into<String>) -> Self {
        Self { heading: heading.into(), note: note.into(), ..Self::default() }
    }

    pub fn chart(mut self, chart: &Chart) -> Self {
        self.charts.push(Drawing::of(chart));
        self
    }

    pub fn table(self, table: Listing) -> Self {
        Self { table: Some(table), ..self }
    }

    pub fn key_table(self, table: Listing) -> Self {
        Self { is_key: true, ..self.table(table) }
    }
}
