//! Columns that state the unit of other columns, such as `Production Unit` beside `Production`.

use super::plan::UnitColumn;
use super::sheet::{SAMPLE_ROWS, Sheet};
use crate::input::cells::header::Header;
use crate::input::cells::number::is_missing;
use crate::text::starts_with_digit;

const UNIT_WORDS: &str = "unit units uom einheit eenheid unite unidad unita enhed enhet jednostka";

/// Finds them. A unit that is the same in every row becomes part of its owners' headers.
pub fn attach(sheet: &mut Sheet) {
    let mut found: Vec<UnitColumn> = (0..sheet.headers.len()).filter_map(|column| unit_column(sheet, column)).collect();
    let is_currency = |unit: &Header| unit.currency().is_some() && !unit.is_price_unit();
    found.retain(|unit_column| !unit_column.owners.is_empty() || !unit_column.units.iter().all(is_currency));
    give_neighbours(sheet, found.iter_mut().filter(|unit_column| unit_column.owners.is_empty()).collect());
    for unit_column in &found {
        let [unit] = &unit_column.units[..] else { continue };
        for &owner in &unit_column.owners {
            sheet.headers[owner] = sheet.headers[owner].with_unit(&unit.text);
        }
    }
    sheet.unit_columns = found;
}

/// One plain `Unit` column holds for the whole table. Of several, each belongs to the values beside it.
fn give_neighbours(sheet: &Sheet, plain: Vec<&mut UnitColumn>) {
    let [first, _, ..] = &plain[..] else { return };
    let follow_their_values = first.column > 0 && sheet.has_numbers(first.column - 1);
    for unit_column in plain {
        let neighbour = if follow_their_values { unit_column.column - 1 } else { unit_column.column + 1 };
        unit_column.owners.extend((neighbour < sheet.headers.len()).then_some(neighbour));
    }
}

fn unit_column(sheet: &Sheet, column: usize) -> Option<UnitColumn> {
    let header = &sheet.headers[column];
    let is_called_unit = header.has(UNIT_WORDS);
    // A solar export may open with a night of empty cells.
    let searched_rows = if is_called_unit { usize::MAX } else { SAMPLE_ROWS };
    let first = sheet.rows().take(searched_rows).map(|row| row.cell(column)).find(|cell| !is_missing(cell))?;
    if starts_with_digit(first) || !is_unit(&Header::new(first), is_called_unit) {
        return None;
    }

    let cells = sheet.distinct(column);
    let units: Vec<Header> = cells.iter().filter(|cell| !is_missing(cell)).map(|cell| Header::new(cell)).collect();
    let owners = if is_called_unit { owners(sheet, column) } else { Vec::new() };
    // Without a telling header, a lone W may be the west.
    let is_sure = is_called_unit
        || units.iter().all(|unit| is_unit(unit, false)) && (header.text.is_empty() || !header.has("direction dir wd"));
    is_sure.then_some(UnitColumn { column, owners, units })
}

/// A `Unit` column may instead name generating units.
fn is_unit(cell: &Header, is_called_unit: bool) -> bool {
    match (cell.power_scale().is_some(), is_called_unit) {
        (true, true) => {
            cell.is_only_unit() || cell.words.len() <= 2 && !cell.text.contains(|c: char| c.is_ascii_digit())
        }
        (true, false) | (false, true) => cell.is_only_unit(),
        (false, false) => false,
    }
}

/// The columns that go by the rest of a unit column's name, or else those whose names start with it.
fn owners(sheet: &Sheet, column: usize) -> Vec<usize> {
    let is_telling = |word: &&String| !UNIT_WORDS.split(' ').chain(["of", "measure"]).any(|other| other == *word);
    let stem: Vec<String> = sheet.headers[column].words.iter().filter(is_telling).cloned().collect();
    if stem.is_empty() {
        return Vec::new();
    }
    let exact = sheet.all(|header| header.words == stem);
    if exact.is_empty() {
        sheet.all(|header| header.words.starts_with(&stem) && !header.has(UNIT_WORDS))
    } else {
        exact
    }
}
