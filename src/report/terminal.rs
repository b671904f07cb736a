//! A document as plain text that fits 100 columns.

use super::{Document, Table};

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

/// Columns that do not fit go on in a further table, which repeats the first.
fn table(table: &Table) -> String {
    let clipped = |text: &str| {
        if text.chars().count() > WIDEST_CELL {
            printable(text).chars().take(WIDEST_CELL - 1).chain(['…']).collect()
        } else {
            printable(text)
        }
    };
    let header: Vec<String> = table.columns.iter().map(|column| clipped(&column.label)).collect();
    let lines: Vec<Vec<String>> = std::iter::once(header)
        .chain(table.rows.iter().map(|row| row.iter().map(|cell| clipped(&cell.text)).collect()))
        .collect();
    let width = |column: usize| lines.iter().map(|line| line[column].chars().count()).max().unwrap_or(0);
    let mut parts: Vec<Vec<usize>> = Vec::new();
    for column in 1..table.columns.len() {
        match parts.last_mut() {
            Some(part) if part.iter().map(|&other| width(other) + 2).sum::<usize>() + width(column) <= WIDTH => {
                part.push(column)
            }
            _ => parts.push(vec![0, column]),
        }
    }
    let part = |columns: &Vec<usize>| {
        let widths: Vec<usize> = columns.iter().map(|&column| width(column)).collect();
        let line = |line: &Vec<String>| {
            let cell = |(&column, &width): (&usize, &usize)| {
                if table.columns[column].is_numeric {
                    format!("{:>width$}", line[column])
                } else {
                    format!("{:width$}", line[column])
                }
            };
            format!("{}\n", columns.iter().zip(&widths).map(cell).collect::<Vec<_>>().join("  ").trim_end())
        };
        lines.iter().map(line).collect::<String>()
    };
    parts.iter().map(part).collect::<Vec<_>>().join("\n")
}
