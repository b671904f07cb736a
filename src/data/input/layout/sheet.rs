//! A grid with one choice of header rows, and the ways to look up its columns.

use std::collections::BTreeMap;
use std::ops::Range;

use super::plan::{Filter, UnitColumn};
use crate::base::error::{Place, Result};
use crate::base::text::{flag, listed};
use crate::data::input::bytes::grid::{Grid, Row};
use crate::data::input::cells::header::Header;
use crate::data::input::cells::naming::{self, position, unique_name};
use crate::data::input::cells::number::{is_missing, is_number};
use crate::data::input::cells::stamp::period_number;

/// How many rows are sampled to tell what a column holds.
pub const SAMPLE_ROWS: usize = 60;
/// The most distinct values that are collected from one column.
const MAX_DISTINCT: usize = 200;

/// A grid, with some of its rows taken as the header.
pub struct Sheet<'a> {
    pub grid: &'a Grid,
    pub headers: Vec<Header>,
    /// The header's top row. Those above it are the title.
    pub header_row: usize,
    /// The first row below the header.
    pub first_row: usize,
    /// The filters from `--where`. [`Self::rows`] skips the rows that fail any of them.
    pub conditions: Vec<Filter>,
    /// The `--where` pairs of header and value that match no row, although another value for the
    /// same header does.
    pub unmet: Vec<(String, String)>,
    pub unit_columns: Vec<UnitColumn>,
}

impl<'a> Sheet<'a> {
    pub fn new(grid: &'a Grid, headers: Vec<Header>, header_rows: Range<usize>) -> Self {
        Self {
            grid,
            headers,
            header_row: header_rows.start,
            first_row: header_rows.end,
            conditions: Vec::new(),
            unmet: Vec::new(),
            unit_columns: Vec::new(),
        }
    }

    pub fn name(&self) -> &'a str {
        &self.grid.name
    }

    /// The data rows that pass the `--where` filters.
    pub fn rows(&self) -> impl Iterator<Item = Row<'a>> + Clone {
        self.grid
            .rows_from(self.first_row)
            .filter(|&row| self.conditions.iter().all(|filter| filter.passes(row)))
    }

    /// Applies the `--where` conditions that name one of this sheet's headers.
    ///
    /// Several values for one header are alternatives, and a file need not contain them all. For
    /// example, a meter export for a weekend has no rows for the weekday tariff.
    pub fn restrict(&mut self, conditions: &[(String, String)]) -> Result<()> {
        let mut by_column: BTreeMap<usize, Vec<&(String, String)>> = BTreeMap::new();
        for condition in conditions {
            if let Some(column) = position(&self.headers, &condition.0) {
                by_column.entry(column).or_default().push(condition);
            }
        }
        for (column, alternatives) in by_column {
            let mut values = Vec::new();
            for &condition in &alternatives {
                match self.spelling(column, &condition.1) {
                    Some(cell) => values.push(cell.to_owned()),
                    None => self.unmet.push(condition.clone()),
                }
            }
            if values.is_empty() {
                let problem = format!("no row has `{}`", alternatives[0].1);
                let location = self.header_place().column(&self.headers[column].text);
                return Err(location.error(problem, self.choice_of_rows(column)));
            }
            self.conditions.push(Filter {
                columns: vec![column],
                values,
            });
        }
        Ok(())
    }

    /// The cell of `column` that equals `value`, or failing that one that differs only in case.
    fn spelling(&self, column: usize, value: &str) -> Option<&'a str> {
        let mut cells = self.rows().map(|row| row.cell(column));
        let lower = value.to_lowercase();
        cells
            .clone()
            .find(|cell| *cell == value)
            .or_else(|| cells.find(|cell| cell.to_lowercase() == lower))
    }

    /// Text for an error message that lists a column's values and shows how to choose one.
    pub fn choice_of_rows(&self, column: usize) -> String {
        let values = self.distinct(column);
        let example = format!(
            "{}={}",
            unique_name(&self.headers, column),
            values.first().map_or("", String::as_str)
        );
        format!(
            "choose among {}, as in {}",
            listed(&values, 12),
            flag("where", &example)
        )
    }

    /// The `--map` flag that would read `column` as the series `name`.
    pub fn map_flag(&self, name: &str, column: usize) -> String {
        flag(
            "map",
            &format!("{name}={}", unique_name(&self.headers, column)),
        )
    }

    /// Lists columns for a message, by the names that `--map` accepts.
    pub fn listed(&self, columns: &[usize]) -> String {
        const MAX_SHOWN: usize = 30;
        let shown = columns
            .iter()
            .take(MAX_SHOWN)
            .map(|&column| format!("`{}`", unique_name(&self.headers, column)));
        // The other columns are only counted, so their names need not be worked out.
        let counted = columns.iter().skip(MAX_SHOWN).map(|_| String::new());
        listed(shown.chain(counted), MAX_SHOWN)
    }

    /// Whether a sample of the column's values contains a number, or the column is empty.
    pub fn has_numbers(&self, column: usize) -> bool {
        let mut cells = self
            .rows()
            .map(|row| row.cell(column))
            .filter(|cell| !is_missing(cell))
            .take(SAMPLE_ROWS)
            .peekable();
        cells.peek().is_none() || cells.any(is_number)
    }

    /// The first column that starts with 0, 1 or with 1, 2, as the period numbers of a day do.
    pub fn counting_column(&self) -> Option<usize> {
        (0..self.headers.len()).find(|&column| {
            let numbers = self
                .rows()
                .take(2)
                .map(|row| period_number(row.cell(column)).map(|(number, _)| number));
            numbers.clone().eq([0, 1].map(Some)) || numbers.eq([1, 2].map(Some))
        })
    }

    /// The text above the header, row by row.
    pub fn title_rows(&self) -> impl Iterator<Item = Header> {
        self.grid
            .rows_from(0)
            .take(self.header_row)
            .map(|row| Header::new(&row.cells().collect::<Vec<_>>().join(" ")))
    }

    /// All the text above the header, joined.
    pub fn title(&self) -> Header {
        let lines: Vec<String> = self.title_rows().map(|row| row.text).collect();
        Header::new(&lines.join(" "))
    }

    /// Finds a column by its header's key. `keys` holds alternatives separated by spaces, the
    /// preferred one first.
    pub fn find(&self, keys: &str) -> Option<usize> {
        keys.split_whitespace()
            .find_map(|wanted| self.first_keyed(|key| key == wanted))
    }

    /// Like [`Self::find`], but a key only has to start with one of `prefixes`.
    pub fn starting(&self, prefixes: &str) -> Option<usize> {
        prefixes
            .split_whitespace()
            .find_map(|prefix| self.first_keyed(|key| key.starts_with(prefix)))
    }

    /// The first column whose key passes `test`. In a header of several rows, the key of the lowest
    /// name counts too.
    fn first_keyed(&self, test: impl Fn(&str) -> bool) -> Option<usize> {
        let passes = |header: &Header| {
            test(&header.key) || header.levels.len() > 1 && test(&header.lowest_key())
        };
        self.headers.iter().position(passes)
    }

    /// All columns whose headers pass `test`.
    pub fn all(&self, test: impl Fn(&Header) -> bool) -> Vec<usize> {
        naming::all(&self.headers, &test)
    }

    /// A column's distinct values in order of appearance, up to `MAX_DISTINCT` of them. Empty cells
    /// and repeats of the header are skipped.
    pub fn distinct(&self, column: usize) -> Vec<String> {
        let mut seen: Vec<String> = Vec::new();
        for cell in self.rows().map(|row| row.cell(column)) {
            if !cell.is_empty()
                && cell != self.headers[column].text
                && seen.len() < MAX_DISTINCT
                && !seen.iter().any(|known| known == cell)
            {
                seen.push(cell.into());
            }
        }
        seen
    }

    /// The location of a cell, for an error message.
    pub fn place(&self, row: Row, column: usize) -> Place {
        Place::file(self.name())
            .line(row.line)
            .column(&self.headers[column].text)
    }

    pub fn header_place(&self) -> Place {
        Place::file(self.name()).line(self.grid.row(self.header_row).line)
    }
}
