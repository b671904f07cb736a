//! A data frame in memory: named columns of numbers, times or text.
//!
//! The reader takes numbers and times from it as they are. It wants a cell's text only to recognise
//! the layout and to write messages, so text is made on demand, for a block of rows at a time.

use std::fmt::{self, Write};
use std::sync::OnceLock;

use jiff::Timestamp;
use jiff::tz::Offset;
use sha2::{Digest, Sha256};

use crate::base::error::{Place, Result};
use crate::base::limits;

/// The rows whose text is made together.
const BLOCK_ROWS: usize = 1024;
/// A missing time, as NumPy writes it.
const NOT_A_TIME: i64 = i64::MIN;

/// The values of one column of a [`Frame`].
pub enum Cells {
    /// NaN is missing.
    Numbers(Vec<f64>),
    /// Whole numbers, which may be names too long for an `f64`, such as those of meters.
    Integers(Vec<i64>),
    /// Instants or wall-clock times.
    Times {
        /// Seconds since 1970. The least `i64` is missing.
        seconds: Vec<i64>,
        /// Whether they are instants, and not times on the clock of a zone that is not stated.
        is_utc: bool,
    },
    /// Text, with each different one held once.
    Texts {
        /// The different texts.
        texts: Vec<String>,
        /// Each row's index in `texts`. Any other number is missing.
        codes: Vec<i64>,
    },
}

impl Cells {
    fn len(&self) -> usize {
        match self {
            Self::Numbers(values) => values.len(),
            Self::Integers(values)
            | Self::Times {
                seconds: values, ..
            }
            | Self::Texts { codes: values, .. } => values.len(),
        }
    }

    /// Appends a row's value as a CSV file would spell it.
    fn write(&self, row: usize, out: &mut String) -> fmt::Result {
        match self {
            Self::Numbers(values) if values[row].is_nan() => Ok(()),
            Self::Numbers(values) => write!(out, "{:?}", values[row]),
            Self::Integers(values) => write!(out, "{}", values[row]),
            Self::Times { seconds, is_utc } => match Timestamp::from_second(seconds[row]) {
                Ok(instant) if *is_utc => write!(out, "{instant}"),
                Ok(instant) => write!(out, "{}", Offset::UTC.to_datetime(instant)),
                Err(_) if seconds[row] == NOT_A_TIME => Ok(()),
                Err(_) => write!(out, "{} seconds after 1970", seconds[row]),
            },
            Self::Texts { texts, codes } => out.write_str(coded(texts, codes[row])),
        }
    }

    fn is_empty_at(&self, row: usize) -> bool {
        match self {
            Self::Numbers(values) => values[row].is_nan(),
            Self::Integers(_) => false,
            Self::Times { seconds, .. } => seconds[row] == NOT_A_TIME,
            Self::Texts { texts, codes } => coded(texts, codes[row]).is_empty(),
        }
    }

    fn add_to(&self, hash: &mut Sha256) {
        match self {
            Self::Numbers(values) => {
                hash.update("numbers");
                add_words(hash, values, f64::to_le_bytes);
            }
            Self::Integers(values) => {
                hash.update("integers");
                add_words(hash, values, i64::to_le_bytes);
            }
            Self::Times { seconds, is_utc } => {
                hash.update(if *is_utc { "instants" } else { "wall times" });
                add_words(hash, seconds, i64::to_le_bytes);
            }
            Self::Texts { texts, codes } => {
                hash.update(format!("{texts:?}"));
                add_words(hash, codes, i64::to_le_bytes);
            }
        }
    }
}

fn coded(texts: &[String], code: i64) -> &str {
    let text = usize::try_from(code).ok().and_then(|code| texts.get(code));
    text.map_or("", String::as_str)
}

fn add_words<T: Copy>(hash: &mut Sha256, values: &[T], to_bytes: impl Fn(T) -> [u8; 8]) {
    for block in values.chunks(BLOCK_ROWS) {
        let words: Vec<[u8; 8]> = block.iter().map(|&value| to_bytes(value)).collect();
        hash.update(words.as_flattened());
    }
}

/// The text of a block of one column's rows.
struct TextBlock {
    text: String,
    /// The offset in `text` at which each cell starts, and then its length.
    offsets: Vec<usize>,
}

impl TextBlock {
    fn new(cells: &Cells, block: usize) -> Self {
        let mut text = String::new();
        let mut offsets = vec![0];
        for row in (block * BLOCK_ROWS..cells.len()).take(BLOCK_ROWS) {
            cells
                .write(row, &mut text)
                .expect("a String takes any text");
            offsets.push(text.len());
        }
        Self { text, offsets }
    }
}

struct FrameColumn {
    header: String,
    cells: Cells,
    blocks: Vec<OnceLock<TextBlock>>,
}

/// A table in memory, which is read as a CSV file with the same headers and rows would be.
pub struct Frame {
    columns: Vec<FrameColumn>,
    height: usize,
}

impl Frame {
    /// `name` is what messages call it.
    ///
    /// # Errors
    ///
    /// If the columns differ in length, or the table is beyond the limits of a file.
    pub fn new(name: &str, columns: Vec<(String, Cells)>) -> Result<Self> {
        let height = columns.first().map_or(0, |(_, cells)| cells.len());
        if let Some((header, _)) = columns.iter().find(|(_, cells)| cells.len() != height) {
            let location = Place::file(name).column(header);
            return Err(location.error("its length is not that of the others", "align them"));
        }
        if columns.len() > limits::COLUMNS || height >= i32::MAX as usize {
            return Err(Place::file(name).error("too many rows or columns", "split the frame"));
        }
        let column = |(header, mut cells): (String, Cells)| {
            if let Cells::Texts { texts, .. } = &mut cells {
                for text in texts {
                    *text = trimmed(text).into();
                }
            }
            let blocks = (0..height.div_ceil(BLOCK_ROWS)).map(|_| OnceLock::new());
            FrameColumn {
                header: trimmed(&header).into(),
                cells,
                blocks: blocks.collect(),
            }
        };
        let columns = columns.into_iter().map(column).collect();
        Ok(Self { columns, height })
    }

    pub(super) fn width(&self) -> usize {
        self.columns.len()
    }

    pub(super) fn header(&self, column: usize) -> &str {
        &self.columns[column].header
    }

    /// The rows that are not blank.
    pub(super) fn filled_rows(&self) -> impl Iterator<Item = usize> {
        let is_filled = |&row: &usize| {
            let mut columns = self.columns.iter();
            columns.any(|column| !column.cells.is_empty_at(row))
        };
        (0..self.height).filter(is_filled)
    }

    pub(super) fn text(&self, row: usize, column: usize) -> &str {
        let FrameColumn { cells, blocks, .. } = &self.columns[column];
        if let Cells::Texts { texts, codes } = cells {
            return coded(texts, codes[row]);
        }
        let index = row / BLOCK_ROWS;
        let block = blocks[index].get_or_init(|| TextBlock::new(cells, index));
        let within = row % BLOCK_ROWS;
        &block.text[block.offsets[within]..block.offsets[within + 1]]
    }

    /// A cell's value, if its column has numbers. NaN is missing.
    pub(super) fn number(&self, row: usize, column: usize) -> Option<f64> {
        match &self.columns.get(column)?.cells {
            Cells::Numbers(values) => Some(values[row]),
            Cells::Integers(values) => Some(values[row] as f64),
            Cells::Times { .. } | Cells::Texts { .. } => None,
        }
    }

    /// A cell's seconds since 1970 and whether they are in UTC, if its column has times.
    pub(super) fn time(&self, row: usize, column: usize) -> Option<(i64, bool)> {
        match &self.columns.get(column)?.cells {
            Cells::Times { seconds, is_utc } => Some((seconds[row], *is_utc)),
            _ => None,
        }
    }

    /// The SHA-256 hash of its headers and values.
    pub(crate) fn digest(&self) -> Vec<u8> {
        let mut hash = Sha256::new();
        for column in &self.columns {
            hash.update(format!("{:?}", column.header));
            column.cells.add_to(&mut hash);
        }
        hash.finalize().to_vec()
    }

    /// The frame as CSV, for the short lists that have a reader of their own, such as trades.
    pub(crate) fn to_csv(&self) -> Vec<u8> {
        let write = || -> csv::Result<Vec<u8>> {
            let mut writer = csv::Writer::from_writer(Vec::new());
            writer.write_record(self.columns.iter().map(|column| &column.header))?;
            for row in 0..self.height {
                writer.write_record((0..self.width()).map(|column| self.text(row, column)))?;
            }
            Ok(writer.into_inner().map_err(|error| error.into_error())?)
        };
        write().expect("rows of one width can be written to memory")
    }
}

impl fmt::Debug for Frame {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Frame({} by {})", self.height, self.width())
    }
}

/// A cell without the white space and the invisible marks around it.
pub(super) fn trimmed(cell: &str) -> &str {
    let is_invisible =
        |c: char| matches!(c, '\u{feff}' | '\u{200b}'..='\u{200f}' | '\u{1a}' | '\0');
    cell.trim_matches(|c: char| c.is_whitespace() || is_invisible(c))
}
