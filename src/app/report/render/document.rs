//! What a report shows to a reader, in a form that both the terminal and the page can render.

use super::chart::Chart;
use super::drawing::Drawing;
use super::listing::Listing;
use super::picker::DayPicker;

/// A headline, and sections of charts and tables.
#[derive(Debug, Default)]
pub struct Document {
    pub title: String,
    /// The answer, in a sentence or two.
    pub headline: Vec<String>,
    /// The key figures that the page opens with. The terminal has only the headline.
    pub figures: Vec<Figure>,
    /// The page leaves out this many of the headline's first sentences, which its figures repeat.
    pub sentences_in_figures: usize,
    /// What the page says if there is no alert. Only a report on a coming day has it.
    pub assurance: Option<String>,
    pub sections: Vec<Section>,
}

/// A key figure, shown in large type between its label and a line of detail.
#[derive(Debug)]
pub struct Figure {
    pub label: String,
    pub value: String,
    pub detail: String,
}

impl Figure {
    pub fn new(
        label: impl Into<String>,
        value: impl Into<String>,
        detail: impl Into<String>,
    ) -> Self {
        Self {
            label: label.into(),
            value: value.into(),
            detail: detail.into(),
        }
    }
}

/// The foot of a page, which says how it was made.
#[derive(Debug)]
pub struct Colophon {
    pub version: &'static str,
    pub seed: u64,
    pub timezone: String,
    /// Settings, as in `paths = 500`, that differ from their defaults.
    pub changed: Vec<String>,
    /// Each file with its hash.
    pub inputs: Vec<String>,
}

/// A heading with a note, any charts, and at most one table.
#[derive(Debug, Default)]
pub struct Section {
    pub heading: String,
    /// Explains how to read the charts and the table.
    pub note: String,
    pub charts: Vec<Drawing>,
    pub table: Option<Listing>,
    /// Whether the terminal shows the heading and the table. The page shows every section.
    pub is_key: bool,
    /// Whether the terminal shows the note too.
    pub is_note_key: bool,
    /// On the page, a folded section comes last, and shows only its heading until it is opened.
    pub is_folded: bool,
    /// Lets the reader switch the charts to another day.
    pub picker: Option<DayPicker>,
}

impl Section {
    pub fn new(heading: impl Into<String>, note: impl Into<String>) -> Self {
        Self {
            heading: heading.into(),
            note: note.into(),
            ..Self::default()
        }
    }

    pub fn chart(mut self, chart: &Chart) -> Self {
        self.charts.push(Drawing::of(chart));
        self
    }

    pub fn folded(self) -> Self {
        Self {
            is_folded: true,
            ..self
        }
    }

    pub fn table(self, table: Listing) -> Self {
        Self {
            table: Some(table),
            ..self
        }
    }

    /// Adds a table that the terminal shows too.
    pub fn key_table(self, table: Listing) -> Self {
        Self {
            is_key: true,
            ..self.table(table)
        }
    }
}
