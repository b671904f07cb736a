//! A grid under one choice of header.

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

/// So many of the opening rows show what a column holds.
pub const SAMPLE_ROWS: usize = 60;

/// A grid, with some of its rows taken as the header.
pub struct Sheet<'a> {
    pub grid: &'a Grid,
    pub headers: Vec<Header>,
    /// The header's top row. Those above it are the title.
    pub header_row: usize,
    pub first_row: usize,
    /// From `--where`. Rows that fail one do not exist for anything that follows.
    pub conditions: Vec<Filter>,
    /// The pairs of header and value in `--where` that no row has, while it has another value that was chosen.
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

    pub fn rows(&self) -> impl Iterator<Item = Row<'a>> + Clone {
        self.grid
            .rows_from(self.first_row)
            .filter(|&row| self.conditions.iter().all(|filter| filter.passes(row)))
    }

    /// Keeps the rows that meet the conditions on its own headers. Those on one header are alternatives,
    /// of which one file need not have all: a weekend's export has no day register.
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
                let place = self.header_place().column(&self.headers[column].text);
                return Err(place.error(problem, self.choice_of_rows(column)));
            }
            self.conditions.push(Filter {
                columns: vec![column],
                values,
            });
        }
        Ok(())
    }

    /// How a column writes a value that the user may have typed in another case.
    fn spelling(&self, column: usize, value: &str) -> Option<&'a str> {
        let mut cells = self.rows().map(|row| row.cell(column));
        let lower = value.to_lowercase();
        cells
            .clone()
            .find(|cell| *cell == value)
            .or_else(|| cells.find(|cell| cell.to_lowercase() == lower))
    }

    /// For a message: a column's values, and the flag that chooses the first.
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

    /// For a message: the flag that reads a column under a name.
    pub fn map_flag(&self, name: &str, column: usize) -> String {
        flag(
            "map",
            &format!("{name}={}", unique_name(&self.headers, column)),
        )
    }

    /// For a message: some columns by the names that `--map` takes.
    pub fn listed(&self, columns: &[usize]) -> String {
        const MOST: usize = 30;
        let shown = columns
            .iter()
            .take(MOST)
            .map(|&column| format!("`{}`", unique_name(&self.headers, column)));
        listed(
            shown.chain(columns.iter().skip(MOST).map(|_| String::new())),
            MOST,
        )
    }

    /// Whether a column opens with numbers, or is empty.
    pub fn has_numbers(&self, column: usize) -> bool {
        let mut cells = self
            .rows()
            .map(|row| row.cell(column))
            .filter(|cell| !is_missing(cell))
            .take(SAMPLE_ROWS)
            .peekable();
        cells.peek().is_none() || cells.any(is_number)
    }

    /// For a message: the first column that counts on from 0 or 1, as the periods of a day do.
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

    pub fn title(&self) -> Header {
        Header::new(
            &self
                .title_rows()
                .map(|row| row.text)
                .collect::<Vec<_>>()
                .join(" "),
        )
    }

    /// The first column whose key is one of `keys`, in their order of preference.
    pub fn find(&self, keys: &str) -> Option<usize> {
        keys.split_whitespace()
            .find_map(|wanted| self.first_keyed(|key| key == wanted))
    }

    /// Likewise for keys that start with one of `prefixes`.
    pub fn starting(&self, prefixes: &str) -> Option<usize> {
        prefixes
            .split_whitespace()
            .find_map(|prefix| self.first_keyed(|key| key.starts_with(prefix)))
    }

    fn first_keyed(&self, test: impl Fn(&str) -> bool) -> Option<usize> {
        let passes = |header: &Header| {
            test(&header.key) || header.levels.len() > 1 && test(&header.lowest_key())
        };
        self.headers.iter().position(passes)
    }

    pub fn all(&self, test: impl Fn(&Header) -> bool) -> Vec<usize> {
        naming::all(&self.headers, &test)
    }

    /// A column's different cells, in order of appearance. Stops early where there are very many.
    pub fn distinct(&self, column: usize) -> Vec<String> {
        let mut seen: Vec<String> = Vec::new();
        for cell in self.rows().map(|row| row.cell(column)) {
            if !cell.is_empty()
                && cell != self.headers[column].text
                && seen.len() < 200
                && !seen.iter().any(|one| one == cell)
            {
                seen.push(cell.into());
            }
        }
        seen
    }

    pub fn place(&self, row: Row, column: usize) -> Place {
        Place::file(self.name())
            .line(row.line)
            .column(&self.headers[column].text)
    }

    pub fn header_place(&self) -> Place {
        Place::file(self.name()).line(self.grid.row(self.header_row).line)
    }
}
