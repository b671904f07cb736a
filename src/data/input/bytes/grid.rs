//! A table's cells as trimmed text, stored in one buffer or lent by a frame.

use std::sync::Arc;

use super::frame::{Frame, trimmed};
use crate::base::error::{Place, Result};
use crate::base::limits;
use crate::data::input::cells::number::MAX_MAGNITUDE;
use crate::data::input::cells::stamp::{Stamp, parse_range};

/// The line of a frame's first row. Its headers are on line 1, as a file's are.
const FIRST_FRAME_LINE: u32 = 2;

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
    /// If there is a frame, it has the cells, and `row_ends` gives only the lines.
    frame: Option<Arc<Frame>>,
}

impl Grid {
    pub fn new(name: String, delimiter: Option<u8>) -> Self {
        Self {
            name,
            delimiter,
            ..Self::default()
        }
    }

    /// The grid that a CSV file of the frame would give.
    pub fn of_frame(name: String, frame: Arc<Frame>) -> Self {
        let lines = frame.filled_rows().map(|row| row as u32 + FIRST_FRAME_LINE);
        let row_ends = [1].into_iter().chain(lines).map(|line| (0, line)).collect();
        Self {
            row_ends,
            frame: Some(frame),
            ..Self::new(name, Some(b','))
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
            self.text.push_str(trimmed(cell.as_ref()));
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
            width: self
                .frame
                .as_ref()
                .map_or(end - first_cell, |frame| frame.width() as u32),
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
        if let Some(frame) = &self.grid.frame {
            return match self.in_frame() {
                Some((_, row)) => frame.text(row, column),
                None => frame.header(column),
            };
        }
        let index = self.first_cell as usize + column;
        let start = index
            .checked_sub(1)
            .map_or(0, |before| self.grid.cell_ends[before]);
        &self.grid.text[start as usize..self.grid.cell_ends[index] as usize]
    }

    /// A cell that a frame holds as a number, and that needs no parsing. NaN is missing.
    pub fn typed_number(self, column: usize) -> Option<f64> {
        let (frame, row) = self.in_frame()?;
        let number = frame.number(row, column)?;
        // Adding zero turns -0 into 0, as parsing does.
        (number.is_nan() || number.abs() < MAX_MAGNITUDE).then_some(number + 0.0)
    }

    /// A cell as a time, or as the two ends of a range.
    pub fn time_range(self, column: usize) -> Option<(Stamp, Option<Stamp>)> {
        let typed = || {
            let (frame, row) = self.in_frame()?;
            let (second, is_utc) = frame.time(row, column)?;
            Some((Stamp::at_whole_minute(second, is_utc)?, None))
        };
        typed().or_else(|| parse_range(self.cell(column)))
    }

    /// The frame that this is a data row of, and its index there.
    fn in_frame(self) -> Option<(&'a Frame, usize)> {
        let frame = self.grid.frame.as_deref()?;
        Some((frame, self.line.checked_sub(FIRST_FRAME_LINE)? as usize))
    }

    /// The columns whose cells are not empty.
    pub fn filled(self) -> impl Iterator<Item = usize> {
        (0..self.width()).filter(move |&column| !self.cell(column).is_empty())
    }

    pub fn cells(self) -> impl Iterator<Item = &'a str> {
        (0..self.width()).map(move |column| self.cell(column))
    }
}
