//! A grid under one choice of header.

use super::plan::Filter;
use crate::error::{Place, Result};
use crate::input::bytes::grid::{Grid, Row};
use crate::input::cells::header::Header;
use crate::input::options::position;
use crate::text::listed;

/// A grid, with one of its rows taken as the header.
pub struct Sheet<'a> {
    pub grid: &'a Grid,
    pub headers: Vec<Header>,
    pub header_row: usize,
    pub first_row: usize,
    /// From `--where`. Rows that fail one do not exist for anything that follows.
    pub conditions: Vec<Filter>,
}

impl<'a> Sheet<'a> {
    pub fn name(&self) -> &'a str {
        &self.grid.name
    }

    pub fn rows(&self) -> impl Iterator<Item = Row<'a>> + Clone {
        self.grid.rows_from(self.first_row).filter(|&row| self.conditions.iter().all(|filter| filter.passes(row)))
    }

    /// Keeps the rows that meet the conditions on its own headers. Those on one header are alternatives.
    pub fn restrict(&mut self, conditions: &[(String, String)]) -> Result<()> {
        for (column, header) in self.headers.iter().enumerate() {
            let own = conditions.iter().filter(|(text, _)| position(&self.headers, text) == Some(column));
            let mut values = Vec::new();
            for (_, wanted) in own {
                let is_wanted = |cell: &&str| cell.to_lowercase() == wanted.to_lowercase();
                let mut cells = self.rows().map(|row| row.cell(column));
                let Some(cell) = cells.clone().find(|cell| cell == wanted).or_else(|| cells.find(is_wanted)) else {
                    let remedy = format!("choose with --where: {}", listed(self.distinct(column), 12));
                    return Err(self
                        .header_place()
                        .column(&header.text)
                        .error(format!("no row has `{wanted}`"), remedy));
                };
                values.push(cell.to_owned());
            }
            if !values.is_empty() {
                self.conditions.push(Filter { columns: vec![column], values });
            }
        }
        Ok(())
    }

    /// The text above the header, row by row.
    pub fn title_rows(&self) -> impl Iterator<Item = Header> {
        self.grid.rows_from(0).take(self.header_row).map(|row| Header::new(&row.cells().collect::<Vec<_>>().join(" ")))
    }

    pub fn title(&self) -> Header {
        Header::new(&self.title_rows().map(|row| row.text).collect::<Vec<_>>().join(" "))
    }

    /// The upper row of a header of two, in which the times' names span both.
    pub fn upper_row(grid: &Grid, header_row: usize) -> Option<Row<'_>> {
        let upper = grid.row(header_row.checked_sub(1)?);
        let spans = grid.row(header_row).cell(0).is_empty() && !upper.cell(0).is_empty() && !upper.cell(1).is_empty();
        (spans && upper.is_words()).then_some(upper)
    }

    /// What the upper row says of a column. A merged cell reaches to the right.
    pub fn group(&self, column: usize) -> &'a str {
        let Some(upper) = Self::upper_row(self.grid, self.header_row) else { return "" };
        let named = (0..=column).rev().take_while(|&left| !self.grid.row(self.header_row).cell(left).is_empty());
        named.map(|left| upper.cell(left)).find(|cell| !cell.is_empty()).unwrap_or_default()
    }

    /// The first column whose key is one of `keys`, in their order of preference.
    pub fn find(&self, keys: &str) -> Option<usize> {
        keys.split_whitespace().find_map(|key| self.headers.iter().position(|header| header.key == key))
    }

    /// Likewise for keys that start with one of `prefixes`.
    pub fn starting(&self, prefixes: &str) -> Option<usize> {
        prefixes
            .split_whitespace()
            .find_map(|prefix| self.headers.iter().position(|header| header.key.starts_with(prefix)))
    }

    pub fn all(&self, test: impl Fn(&Header) -> bool) -> Vec<usize> {
        (0..self.headers.len()).filter(|&index| test(&self.headers[index])).collect()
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
        Place::file(self.name()).line(row.line).column(&self.headers[column].text)
    }

    pub fn header_place(&self) -> Place {
        Place::file(self.name()).line(self.grid.row(self.header_row).line)
    }
}
