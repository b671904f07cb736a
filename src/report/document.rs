//! A report's content, apart from how it is shown.

use serde::Serialize;

use super::Table;
use super::chart::{Chart, Drawing};

#[derive(Debug, Default, Serialize)]
pub struct Document {
    pub title: String,
    /// The answer, in a sentence or two.
    pub headline: Vec<String>,
    pub sections: Vec<Section>,
}

#[derive(Debug, Default, Serialize)]
pub struct Section {
    pub heading: String,
    /// How to read it.
    pub note: String,
    pub charts: Vec<Drawing>,
    pub table: Option<Table>,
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
        self.charts.push(chart.draw());
        self
    }

    pub fn table(self, table: Table) -> Self {
        Self { table: Some(table), ..self }
    }

    pub fn key_table(self, table: Table) -> Self {
        Self { is_key: true, ..self.table(table) }
    }
}
