//! A document as plain text: whole for a pipe, or cut to one screen.

use super::document::{Document, Section};
use super::listing::Listing;
use crate::base::text::listed;

const PIPE_WIDTH: usize = 100;
const WIDEST_CELL: usize = 60;
/// A screen of 24 lines, less one for the prompt.
const SCREEN_LINES: usize = 23;

pub fn render(document: &Document) -> String {
    let sections = document
        .sections
        .iter()
        .filter(|section| section.is_key)
        .map(|section| block(section, PIPE_WIDTH));
    [wrap(&document.headline.join(" "), PIPE_WIDTH)]
        .into_iter()
        .chain(sections)
        .collect::<Vec<_>>()
        .join("\n")
}

/// Each table that still fits, and then the headline, which so cannot scroll away.
pub fn brief(document: &Document, columns: usize) -> String {
    let width = columns.clamp(40, PIPE_WIDTH);
    let headline = wrap(&document.headline.join(" "), width);
    let (mut room, mut blocks, mut left_out) = (
        SCREEN_LINES.saturating_sub(headline.lines().count() + 3),
        Vec::new(),
        Vec::new(),
    );
    for section in document.sections.iter().filter(|section| section.is_key) {
        let text = block(section, width);
        match room.checked_sub(text.lines().count() + 1) {
            Some(rest) => {
                blocks.push(text);
                room = rest;
            }
            None => left_out.push(section.heading.as_str()),
        }
    }
    if !left_out.is_empty() {
        blocks.push(wrap(
            &format!(
                "Not shown: {}. Use --out, or pipe this to a pager.",
                listed(left_out, 3)
            ),
            width,
        ));
    }
    blocks.push(headline);
    blocks.join("\n")
}

fn block(section: &Section, width: usize) -> String {
    let note = if section.is_note_key {
        wrap(&section.note, width)
    } else {
        String::new()
    };
    let table = section
        .table
        .as_ref()
        .map_or(String::new(), |listing| table(listing, width));
    format!("{}{note}{table}", wrap(&section.heading, width))
}

/// Users' text must not steer the terminal.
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

/// Columns that do not fit go on in a further table, which repeats the first.
fn table(listing: &Listing, width: usize) -> String {
    let columns: Vec<Padded> = (0..listing.columns.len())
        .map(|column| Padded::of(listing, column))
        .collect();
    let mut parts: Vec<Vec<&Padded>> = Vec::new();
    for column in columns.iter().skip(1) {
        match parts.last_mut() {
            Some(part)
                if part.iter().map(|other| other.width + 2).sum::<usize>() + column.width
                    <= width =>
            {
                part.push(column)
            }
            _ => parts.push(vec![&columns[0], column]),
        }
    }
    parts
        .iter()
        .map(|part| side_by_side(part))
        .collect::<Vec<_>>()
        .join("\n")
}

fn side_by_side(columns: &[&Padded]) -> String {
    let mut text = String::new();
    for line in 0..columns[0].lines.len() {
        let cells: Vec<&str> = columns
            .iter()
            .map(|column| column.lines[line].as_str())
            .collect();
        text += cells.join("  ").trim_end();
        text.push('\n');
    }
    text
}
