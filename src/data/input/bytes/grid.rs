//! A table's cells as trimmed text, stored in one buffer.

use crate::base::error::{Place, Result};
use crate::base::limits;

/// Every file format is parsed into this form, so later steps need not know the format.
#[derive(Debug, Default)]
pub struct Grid {
    pub name: String,
    /// The separator of a text file.
    pub delimiter: Option<u8>,
    /// All cells, concatenated row by row.
    text: String,
    /// The offset in `text` at which each cell ends.
    cell_ends: Vec<u32>,
    /// For each row, the number of cells up to its end, and its line in the file.
    row_ends: Vec<(u32, u32)>,
}

impl Grid {
    pub fn new(name: String, delimiter: Option<u8>) -> Self {
        Self {
            name,
            delimiter,
            ..Self::default()
        }
    }

    /// Adds a row, unless it is blank.
    pub fn push(
        &mut self,
        line: u32,
        cells: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> Result<()> {
        let text_before = self.text.len();
        let cells_before = self.cell_ends.len();
        for cell in cells {
            let trimmed = cell
                .as_ref()
                .trim_matches(|c: char| c.is_whitespace() || is_invisible(c));
            self.text.push_str(trimmed);
            self.cell_ends.push(self.text.len() as u32);
            if self.cell_ends.len() - cells_before > limits::COLUMNS {
                let problem = format!("more than the limit of {} columns", limits::COLUMNS);
                return Err(Place::file(&self.name)
                    .line(line)
                    .error(problem, "split the file"));
            }
            if self.text.len().max(self.cell_ends.len()) > u32::MAX as usize {
                return Err(Place::file(&self.name)
                    .line(line)
                    .error("too much text", "split the file"));
            }
        }
        if self.text.len() == text_before {
            self.cell_ends.truncate(cells_before);
        } else {
            self.row_ends.push((self.cell_ends.len() as u32, line));
        }
        Ok(())
    }

    pub fn height(&self) -> usize {
        self.row_ends.len()
    }

    pub fn row(&self, index: usize) -> Row<'_> {
        let first_cell = index
            .checked_sub(1)
            .map_or(0, |above| self.row_ends[above].0);
        let (end, line) = self.row_ends[index];
        Row {
            grid: self,
            first_cell,
            width: end - first_cell,
            index: index as u32,
            line,
        }
    }

    pub fn rows_from(&self, first: usize) -> impl Iterator<Item = Row<'_>> + Clone {
        (first..self.height()).map(|index| self.row(index))
    }
}

/// Formats a typed number as a cell. A fraction gets an exponent, so that its decimal point cannot
/// be mistaken for a thousands separator.
pub fn number_cell(number: f64) -> String {
    if number.fract() == 0.0 {
        number.to_string()
    } else {
        format!("{number:e}")
    }
}

fn is_invisible(c: char) -> bool {
    matches!(c, '\u{feff}' | '\u{200b}'..='\u{200f}' | '\u{1a}' | '\0')
}

/// A cheap handle on one row of a grid.
#[derive(Debug, Clone, Copy)]
pub struct Row<'a> {
    grid: &'a Grid,
    first_cell: u32,
    width: u32,
    /// The row's index in the grid, which holds no blank rows.
    pub index: u32,
    /// The row's line in the file, for messages.
    pub line: u32,
}

impl<'a> Row<'a> {
    pub fn width(self) -> usize {
        self.width as usize
    }

    /// A cell; empty beyond the row's end.
    pub fn cell(self, column: usize) -> &'a str {
        if column >= self.width() {
            return "";
        }
        let index = self.first_cell as usize + column;
        let start = index
            .checked_sub(1)
            .map_or(0, |before| self.grid.cell_ends[before]);
        &self.grid.text[start as usize..self.grid.cell_ends[index] as usize]
    }

    /// The columns whose cells are not empty.
    pub fn filled(self) -> impl Iterator<Item = usize> {
        (0..self.width()).filter(move |&column| !self.cell(column).is_empty())
    }

    pub fn cells(self) -> impl Iterator<Item = &'a str> {
        (0..self.width()).map(move |column| self.cell(column))
    }
}
