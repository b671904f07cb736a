//! Separated text to a grid.

use std::borrow::Cow;

use super::grid::Grid;
use crate::base::error::{Place, Result};
use crate::base::text::starts_with_digit;

/// In order of preference: commas also occur within numbers.
const DELIMITERS: [u8; 4] = *b"\t;|,";

pub fn grid(name: &str, text: &str) -> Result<Grid> {
    let text = if text.contains('\r') {
        Cow::from(text.replace("\r\n", "\n").replace('\r', "\n"))
    } else {
        text.into()
    };
    let grid = split(name, &text)?;
    let wrapped = |row: super::grid::Row| row.cells().skip(1).all(str::is_empty);
    if grid.height() > 1 && grid.rows_from(0).all(wrapped) {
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
    let (mut records, mut record) = (reader(text, delimiter), csv::StringRecord::new());
    let unreadable =
        |error: csv::Error| Place::file(name).error(error.to_string(), "save it again as CSV");
    while records.read_record(&mut record).map_err(unreadable)? {
        let (line, byte) = record
            .position()
            .map_or((1, 0), |at| (at.line() as usize, at.byte() as usize));
        let line = (line
            + text.as_bytes()[byte..]
                .iter()
                .take_while(|&&byte| byte == b'\n')
                .count()) as u32;
        if record
            .iter()
            .any(|cell| cell.len() > 200 && swallows_rows(cell, delimiter))
        {
            return Err(Place::file(name)
                .line(line)
                .error("a quotation mark is never closed", "close or remove it"));
        }
        grid.push(line, record.iter().map(unquote))?;
    }
    Ok(grid)
}

fn swallows_rows(cell: &str, delimiter: u8) -> bool {
    let is_row = |line: &&str| line.contains(delimiter as char) && starts_with_digit(line);
    cell.lines().skip(1).filter(is_row).count() > 1
}

/// Quotes survive the CSV reader after a space, and in a spreadsheet's `="text"`.
fn unquote(cell: &str) -> &str {
    let cell = cell.trim();
    let quoted = cell
        .strip_prefix('=')
        .unwrap_or(cell)
        .strip_prefix('"')
        .and_then(|rest| rest.strip_suffix('"'));
    quoted.filter(|inner| !inner.contains('"')).unwrap_or(cell)
}

/// The first separator that splits nearly as many of the opening lines as any other does.
fn sniff(text: &str) -> u8 {
    let split_lines = |delimiter| {
        reader(text, delimiter)
            .records()
            .take(200)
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
    if counts[3] >= counts[2] {
        candidates.retain(|&(delimiter, _)| delimiter != b'|');
    }
    candidates.first().map_or(b',', |&(delimiter, _)| delimiter)
}
