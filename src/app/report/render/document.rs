//! A report's content, apart from how it is shown.

use super::chart::Chart;
use super::drawing::Drawing;
use super::listing::Listing;
use super::picker::DayPicker;

#[derive(Debug, Default)]
pub struct Document {
    pub title: String,
    /// The answer, in a sentence or two.
    pub headline: Vec<String>,
    /// The page opens with these, in place of so many of the headline's sentences.
    pub figures: Vec<Figure>,
    pub sentences_in_figures: usize,
    /// For a decision: what the page says where there is no alert.
    pub assurance: Option<String>,
    pub sections: Vec<Section>,
}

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

/// How a page was made.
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

#[derive(Debug, Default)]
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
    /// On the page it comes last, and shows only its heading until it is opened.
    pub is_folded: bool,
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

    pub fn key_table(self, table: Listing) -> Self {
        Self {
            is_key: true,
            ..self.table(table)
        }
    }
}
