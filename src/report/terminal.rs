//! A document as plain text that fits 100 columns.

use super::document::Document;
use super::listing::Listing;

const WIDTH: usize = 100;
const WIDEST_CELL: usize = 60;

pub fn render(document: &Document) -> String {
    let mut blocks = vec![wrap(&document.headline.join(" "))];
    for section in document.sections.iter().filter(|section| section.is_key) {
        let note = if section.is_note_key { wrap(&section.note) } else { String::new() };
        blocks.push(format!("{}{note}{}", wrap(&section.heading), section.table.as_ref().map_or(String::new(), table)));
    }
    blocks.join("\n")
}

/// Users' text must not steer the terminal.
fn printable(text: &str) -> String {
    text.chars().map(|c| if c.is_control() { ' ' } else { c }).collect()
}

fn wrap(text: &str) -> String {
    let mut lines: Vec<String> = Vec::new();
    for word in printable(text).split_whitespace() {
        match lines.last_mut() {
            Some(line) if line.chars().count() + 1 + word.chars().count() <= WIDTH => *line += &format!(" {word}"),
            _ => lines.push(word.into()),
        }
    }
    lines.iter().map(|line| format!("{line}\n")).collect()
}

fn clipped(text: &str) -> String {
    if text.chars().count() > WIDEST_CELL {
        printable(text).chars().take(WIDEST_CELL - 1).chain(['…']).collect()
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
        let texts: Vec<String> = std::iter::once(&heading.label).chain(cells).map(|text| clipped(text)).collect();
        let width = texts.iter().map(|text| text.chars().count()).max().unwrap_or(0);
        let lines = texts
            .iter()
            .map(|text| if heading.is_numeric { format!("{text:>width$}") } else { format!("{text:width$}") });
        Self { width, lines: lines.collect() }
    }
}

/// Columns that do not fit go on in a further table, which repeats the first.
fn table(listing: &Listing) -> String {
    let columns: Vec<Padded> = (0..listing.columns.len()).map(|column| Padded::of(listing, column)).collect();
    let mut parts: Vec<Vec<&Padded>> = Vec::new();
    for column in columns.iter().skip(1) {
        match parts.last_mut() {
            Some(part) if part.iter().map(|other| other.width + 2).sum::<usize>() + column.width <= WIDTH => {
                part.push(column)
            }
            _ => parts.push(vec![&columns[0], column]),
        }
    }
    parts.iter().map(|part| side_by_side(part)).collect::<Vec<_>>().join("\n")
}

fn side_by_side(columns: &[&Padded]) -> String {
    let mut text = String::new();
    for line in 0..columns[0].lines.len() {
        let cells: Vec<&str> = columns.iter().map(|column| column.lines[line].as_str()).collect();
        text += cells.join("  ").trim_end();
        text.push('\n');
    }
    text
}
