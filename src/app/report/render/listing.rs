//! A table's chosen columns as text, for the terminal and the page.

use serde_json::Value;

use crate::base::calendar::label;
use crate::base::table::{Column, Table};
use crate::base::text::{decimals_for, grouped, listed};

/// How a column's values are written.
#[derive(Debug, Clone, Copy)]
pub enum Format {
    Text,
    /// With this many decimals. An interval is shown as a range.
    Fixed(usize),
    /// With about four significant digits in the column's largest value.
    Sized,
}

/// A table as a reader sees it: labelled columns of formatted text.
#[derive(Debug, Clone)]
pub struct Listing {
    pub columns: Vec<Heading>,
    pub rows: Vec<Vec<Cell>>,
}

#[derive(Debug, Clone)]
pub struct Heading {
    pub label: String,
    pub is_numeric: bool,
}

#[derive(Debug, Clone)]
pub struct Cell {
    pub text: String,
    /// The JSON pointer to this number in `summary.json`.
    pub pointer: Option<String>,
}

impl Listing {
    /// `pointer` is the JSON pointer to the table in `summary.json`. Each of `shown` has a label,
    /// the name of a column, and its format. A column with no value in any row is left out.
    pub fn new(table: &Table, pointer: &str, shown: &[(&str, &str, Format)]) -> Self {
        let mut listing = Self {
            columns: Vec::new(),
            rows: vec![Vec::new(); table.len()],
        };
        for &(label, name, format) in shown {
            let column = table
                .column(name)
                .expect("a listing names its table's own columns");
            let decimals = match (format, table.numbers(name)) {
                (Format::Fixed(decimals), _) => decimals,
                (_, values) => decimals_for(largest(values.unwrap_or_default())),
            };
            let texts: Vec<Option<String>> = (0..table.len())
                .map(|row| text(column, row, decimals))
                .collect();
            if texts.iter().all(Option::is_none) {
                continue;
            }

            let is_numeric = !matches!(format, Format::Text);
            listing.columns.push(Heading {
                label: label.into(),
                is_numeric,
            });
            for (row, text) in texts.into_iter().enumerate() {
                let pointer =
                    (is_numeric && text.is_some()).then(|| format!("{pointer}/{row}/{name}"));
                listing.rows[row].push(Cell {
                    text: text.unwrap_or("–".into()),
                    pointer,
                });
            }
        }
        listing
    }
}

/// The largest finite magnitude.
fn largest(values: &[f64]) -> f64 {
    values
        .iter()
        .filter(|value| value.is_finite())
        .fold(0.0, |most, value| value.abs().max(most))
}

/// `None` for a missing value.
fn text(column: &Column, row: usize, decimals: usize) -> Option<String> {
    match column {
        Column::Numbers { values, .. } => values[row]
            .is_finite()
            .then(|| grouped(values[row], decimals)),
        Column::Texts(values) => values[row].clone(),
        Column::Times { values, zone } => Some(label(zone, values[row].as_second())),
        Column::Days(values) => Some(values[row].to_string()),
        Column::Flags(values) => Some(if values[row] { "yes" } else { "no" }.into()),
        Column::Intervals(values) => {
            values[row].map(|ends| ends.map(|end| grouped(end, decimals)).join(" to "))
        }
        Column::Details(values) => values[row]
            .as_array()
            .map(|items| listed(items.iter().map(Value::to_string), 8)),
        Column::Tables(_) => None,
    }
}
