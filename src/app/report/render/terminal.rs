//! A document as plain text: whole for a pipe, or cut to one screen.

use super::document::{Document, Section};
use super::listing::Listing;
use crate::base::text::listed;

const NARROWEST: usize = 40;
const PIPE_WIDTH: usize = 100;
const WIDEST_CELL: usize = 60;
const COLUMN_GAP: &str = "  ";
/// The lines that are kept free for saying which tables did not fit.
const RESERVED_LINES: usize = 3;
/// A screen of 24 lines, less one for the prompt.
const SCREEN_LINES: usize = 23;

/// The headline, and then every key section.
pub fn render(document: &Document) -> String {
    let mut blocks = vec![wrap(&document.headline.join(" "), PIPE_WIDTH)];
    for section in document.sections.iter().filter(|section| section.is_key) {
        blocks.push(block(section, PIPE_WIDTH));
    }
    blocks.join("\n")
}

/// The key sections that fit on one screen. The headline comes last, where it cannot scroll away.
pub fn brief(document: &Document, columns: usize) -> String {
    let width = columns.clamp(NARROWEST, PIPE_WIDTH);
    let headline = wrap(&document.headline.join(" "), width);
    let mut free_lines = SCREEN_LINES.saturating_sub(headline.lines().count() + RESERVED_LINES);
    let mut blocks = Vec::new();
    let mut left_out = Vec::new();
    for section in document.sections.iter().filter(|section| section.is_key) {
        let text = block(section, width);
        let lines = text.lines().count() + 1;
        if lines <= free_lines {
            blocks.push(text);
            free_lines -= lines;
        } else {
            left_out.push(section.heading.as_str());
        }
    }
    if !left_out.is_empty() {
        let headings = listed(left_out, 3);
        let hint = format!("Not shown: {headings}. Use --out, or pipe this to a pager.");
        blocks.push(wrap(&hint, width));
    }
    blocks.push(headline);
    blocks.join("\n")
}

fn block(section: &Section, width: usize) -> String {
    let mut text = wrap(&section.heading, width);
    if section.is_note_key {
        text += &wrap(&section.note, width);
    }
    if let Some(listing) = &section.table {
        text += &table(listing, width);
    }
    text
}

/// Replaces control characters, so that a name in the data cannot send escape codes to the
/// terminal.
fn printable(text: &str) -> String {
    text.chars()
        .map(|c| if c.is_control() { ' ' } else { c })
        .collect()
}

fn wrap(text: &str, width: usize) -> String {
    let mut lines: Vec<String> = Vec::new();
    for word in printable(text).split_whitespace() {
        match lines.last_mut() {
            Some(line) if line.chars().count() + 1 + word.chars().count() <= width => {
                *line += &format!(" {word}")
            }
            _ => lines.push(word.into()),
        }
    }
    lines.iter().map(|line| format!("{line}\n")).collect()
}

fn clipped(text: &str) -> String {
    if text.chars().count() > WIDEST_CELL {
        printable(text)
            .chars()
            .take(WIDEST_CELL - 1)
            .chain(['…'])
            .collect()
    } else {
        printable(text)
    }
}

/// A column's label and cells, padded to one width.
struct Padded {
    width: usize,
    lines: Vec<String>,
}

impl Padded {
    fn of(listing: &Listing, column: usize) -> Self {
        let heading = &listing.columns[column];
        let cells = listing.rows.iter().map(|row| &row[column].text);
        let texts: Vec<String> = std::iter::once(&heading.label)
            .chain(cells)
            .map(|text| clipped(text))
            .collect();
        let width = texts
            .iter()
            .map(|text| text.chars().count())
            .max()
            .unwrap_or(0);
        let lines = texts.iter().map(|text| {
            if heading.is_numeric {
                format!("{text:>width$}")
            } else {
                format!("{text:width$}")
            }
        });
        Self {
            width,
            lines: lines.collect(),
        }
    }
}

/// Columns that do not fit go into a further table below, which repeats the first column.
fn table(listing: &Listing, width: usize) -> String {
    let columns: Vec<Padded> = (0..listing.columns.len())
        .map(|column| Padded::of(listing, column))
        .collect();
    let used_width = |part: &[&Padded]| -> usize {
        part.iter()
            .map(|column| column.width + COLUMN_GAP.len())
            .sum()
    };
    let mut parts: Vec<Vec<&Padded>> = Vec::new();
    for column in columns.iter().skip(1) {
        match parts.last_mut() {
            Some(part) if used_width(part) + column.width <= width => part.push(column),
            _ => parts.push(vec![&columns[0], column]),
        }
    }
    let tables: Vec<String> = parts.iter().map(|part| side_by_side(part)).collect();
    tables.join("\n")
}

fn side_by_side(columns: &[&Padded]) -> String {
    let mut text = String::new();
    for line in 0..columns[0].lines.len() {
        let cells: Vec<&str> = columns
            .iter()
            .map(|column| column.lines[line].as_str())
            .collect();
        text += cells.join(COLUMN_GAP).trim_end();
        text.push('\n');
    }
    text
}
