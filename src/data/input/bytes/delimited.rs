//! Parses CSV and other delimited text into a grid, and detects its delimiter.

use std::borrow::Cow;

use super::grid::{Grid, Row};
use crate::base::error::{Place, Result};
use crate::base::text::starts_with_digit;

/// In order of preference: commas also occur within numbers.
const DELIMITERS: [u8; 4] = *b"\t;|,";
/// How many opening lines are used to detect the delimiter.
const SNIFFED_LINES: usize = 200;
/// Only a cell of more bytes than this is checked for an unclosed quotation mark.
const LONG_CELL_BYTES: usize = 200;

/// Parses the text of the file called `name`. Any style of line ending is accepted.
pub fn grid(name: &str, text: &str) -> Result<Grid> {
    let text = if text.contains('\r') {
        Cow::from(text.replace("\r\n", "\n").replace('\r', "\n"))
    } else {
        text.into()
    };
    let grid = split(name, &text)?;
    let is_one_field = |row: Row| row.cells().skip(1).all(str::is_empty);
    if grid.height() > 1 && grid.rows_from(0).all(is_one_field) {
        // A spreadsheet that did not know the separator has saved each line as one field.
        let mut unwrapped = String::new();
        let mut line = 1;
        for row in grid.rows_from(0) {
            unwrapped.extend((line..row.line).map(|_| '\n'));
            unwrapped.push_str(row.cell(0));
            line = row.line;
        }
        return split(name, &unwrapped);
    }
    Ok(grid)
}

fn reader(text: &str, delimiter: u8) -> csv::Reader<&[u8]> {
    csv::ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(delimiter)
        .from_reader(text.as_bytes())
}

fn split(name: &str, text: &str) -> Result<Grid> {
    let delimiter = sniff(text);
    let mut grid = Grid::new(name.into(), Some(delimiter));
    let mut records = reader(text, delimiter);
    let mut record = csv::StringRecord::new();
    let unreadable =
        |error: csv::Error| Place::file(name).error(error.to_string(), "save it again as CSV");
    while records.read_record(&mut record).map_err(unreadable)? {
        let line = first_line(&record, text);
        let has_open_quote = record
            .iter()
            .any(|cell| cell.len() > LONG_CELL_BYTES && swallows_rows(cell, delimiter));
        if has_open_quote {
            return Err(Place::file(name)
                .line(line)
                .error("a quotation mark is never closed", "close or remove it"));
        }
        grid.push(line, record.iter().map(unquote))?;
    }
    Ok(grid)
}

/// The line on which a record starts. The CSV reader's position lies before any blank lines.
fn first_line(record: &csv::StringRecord, text: &str) -> u32 {
    let line = record.position().map_or(1, csv::Position::line);
    let offset = record.position().map_or(0, csv::Position::byte);
    let rest = &text.as_bytes()[offset as usize..];
    let blank_lines = rest.iter().take_while(|&&byte| byte == b'\n').count();
    (line as usize + blank_lines) as u32
}

/// Whether a cell contains several data rows, as it does after an unclosed quotation mark.
fn swallows_rows(cell: &str, delimiter: u8) -> bool {
    let is_row = |line: &&str| line.contains(delimiter as char) && starts_with_digit(line);
    cell.lines().skip(1).filter(is_row).count() > 1
}

/// Strips the quotes that the CSV reader leaves: those after a space, and a spreadsheet's
/// `="text"`.
fn unquote(cell: &str) -> &str {
    let cell = cell.trim();
    let quoted = cell
        .strip_prefix('=')
        .unwrap_or(cell)
        .strip_prefix('"')
        .and_then(|rest| rest.strip_suffix('"'));
    quoted.filter(|inner| !inner.contains('"')).unwrap_or(cell)
}

/// Detects the delimiter: the most preferred one that splits at least 80% as many of the opening
/// lines as the best one does.
fn sniff(text: &str) -> u8 {
    let split_lines = |delimiter| {
        reader(text, delimiter)
            .records()
            .take(SNIFFED_LINES)
            .flatten()
            .filter(|row| row.len() > 1)
            .count()
    };
    let counts = DELIMITERS.map(split_lines);
    let most = counts.into_iter().max().unwrap_or(0);
    let good = |&(_, count): &(u8, usize)| count > 0 && count * 10 >= most * 8;
    // A bar is common inside ENTSO-E's area names, so it separates only where nothing else does.
    let mut candidates: Vec<(u8, usize)> =
        DELIMITERS.into_iter().zip(counts).filter(good).collect();
    let [_, _, bar_lines, comma_lines] = counts;
    if comma_lines >= bar_lines {
        candidates.retain(|&(delimiter, _)| delimiter != b'|');
    }
    candidates.first().map_or(b',', |&(delimiter, _)| delimiter)
}
