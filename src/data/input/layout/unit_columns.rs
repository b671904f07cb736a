//! Finds the columns that state the unit of other columns, such as `Production Unit` beside
//! `Production`. The columns that a unit column describes are called its owners.

use super::plan::UnitColumn;
use super::sheet::{SAMPLE_ROWS, Sheet};
use super::time_columns::TIME_WORDS;
use crate::base::error::Result;
use crate::base::text::{distinct, starts_with_digit};
use crate::data::input::cells::header::{Header, Scale};
use crate::data::input::cells::number::is_missing;

const UNIT_WORDS: &str = "unit units uom einheit eenheid unite unidad unita enhed enhet jednostka";
/// The words that may stand beside a unit, as in `MW net`.
const QUALIFIERS: &str = "ac dc net gross el avg average mean hour hours";

/// Finds the sheet's unit columns. A unit that is the same in every row is added to the headers of
/// its owners.
pub fn attach(sheet: &mut Sheet) {
    let mut found: Vec<UnitColumn> = (0..sheet.headers.len())
        .filter_map(|column| unit_column(sheet, column))
        .collect();
    // A column of bare currencies says nothing of scale, unless it belongs to a particular column.
    let is_currency = |unit: &Header| unit.currency().is_some() && !unit.is_price_unit();
    found.retain(|unit_column| {
        !unit_column.owners.is_empty() || !unit_column.units.iter().all(is_currency)
    });
    let (ownerless, mut found): (Vec<_>, Vec<_>) = found
        .into_iter()
        .partition(|unit_column| unit_column.owners.is_empty());
    found.extend(assign_to_neighbours(sheet, ownerless));
    for unit_column in &found {
        let [unit] = &unit_column.units[..] else {
            continue;
        };
        for &owner in &unit_column.owners {
            if !contradicts(unit, &sheet.headers[owner]) {
                sheet.headers[owner] = sheet.headers[owner].with_unit(&unit.text);
            }
        }
    }
    sheet.unit_columns = found;
}

/// Refuses a column whose header states one unit, and whose unit column another.
pub fn refuse_contradiction(sheet: &Sheet, source: usize) -> Result<()> {
    let header = &sheet.headers[source];
    for unit_column in &sheet.unit_columns {
        if !unit_column.owners.contains(&source) {
            continue;
        }
        let mut units = unit_column.units.iter();
        if let Some(unit) = units.find(|unit| contradicts(unit, header)) {
            let unit_header = &sheet.headers[unit_column.column];
            let location = sheet.header_place().column(&unit_header.text);
            let problem = format!(
                "it says `{}`, but the header `{}` has another unit",
                unit.text, header.text
            );
            return Err(location.error(problem, "correct the header, or remove this column"));
        }
    }
    Ok(())
}

/// Refuses to assume MW for a power column without a unit, if a unit column shows that the table
/// uses another unit.
pub fn refuse_unstated(sheet: &Sheet, source: usize) -> Result<()> {
    let Some(other) = sheet
        .unit_columns
        .iter()
        .flat_map(power_scales)
        .find(|scale| scale.name != "MW")
    else {
        return Ok(());
    };
    let location = sheet.header_place().column(&sheet.headers[source].text);
    let remedy = format!(
        "name it in the header, or give it as in --unit {}",
        other.name.to_lowercase()
    );
    Err(location.error(
        format!("it has no unit, while another column is in {}", other.name),
        remedy,
    ))
}

fn contradicts(unit: &Header, header: &Header) -> bool {
    unit.power_scale()
        .zip(header.power_scale())
        .is_some_and(|(in_cell, in_header)| in_cell != in_header)
}

fn power_scales(unit_column: &UnitColumn) -> impl Iterator<Item = Scale> {
    let of_power = unit_column
        .units
        .iter()
        .filter(|unit| !unit.is_price_unit() && !unit.is_relative());
    of_power.filter_map(Header::power_scale)
}

/// Finds owners for columns that are just called `Unit`.
///
/// A single one applies to the whole table. If there are several, each belongs to the nearest
/// column of values, and is dropped if there is none. But if they name only one unit of power, that
/// unit applies to all power in the table.
fn assign_to_neighbours(sheet: &Sheet, mut ownerless: Vec<UnitColumn>) -> Vec<UnitColumn> {
    let [first, _, ..] = &ownerless[..] else {
        return ownerless;
    };
    let is_values = |&column: &usize| {
        let header = &sheet.headers[column];
        sheet.has_numbers(column) && (header.meaning().is_some() || !header.has(TIME_WORDS))
    };
    let units_follow_values = (0..first.column).any(|column| is_values(&column));
    let has_one_power_unit = distinct(ownerless.iter().flat_map(power_scales)).len() == 1;
    ownerless.retain_mut(|unit_column| {
        if has_one_power_unit && power_scales(unit_column).next().is_some() {
            return true;
        }
        let neighbour = if units_follow_values {
            (0..unit_column.column).rfind(is_values)
        } else {
            (unit_column.column + 1..sheet.headers.len()).find(is_values)
        };
        unit_column.owners.extend(neighbour);
        neighbour.is_some()
    });
    ownerless
}

/// Reads `column` as a column of units, if its header and cells show that it is one.
fn unit_column(sheet: &Sheet, column: usize) -> Option<UnitColumn> {
    let header = &sheet.headers[column];
    let is_called_unit = header.has(UNIT_WORDS);
    // A solar export may start with a night of empty cells, so a likely column is searched in full.
    let searched_rows = if is_called_unit {
        usize::MAX
    } else {
        SAMPLE_ROWS
    };
    let first = sheet
        .rows()
        .take(searched_rows)
        .map(|row| row.cell(column))
        .find(|cell| !is_missing(cell))?;
    if starts_with_digit(first) || !is_unit(&Header::new(first), is_called_unit) {
        return None;
    }

    let cells = sheet.distinct(column);
    let units: Vec<Header> = cells
        .iter()
        .filter(|cell| !is_missing(cell))
        .map(|cell| Header::new(cell))
        .collect();
    let owners = if is_called_unit {
        owners(sheet, column)
    } else {
        Vec::new()
    };
    let are_all_units = units.iter().all(|unit| is_unit(unit, is_called_unit));
    let is_unit_column = if is_called_unit {
        let lacks_unit = |&owner: &usize| sheet.headers[owner].power_scale().is_none();
        are_all_units || owners.iter().all(lacks_unit)
    } else {
        // Under another header, `W` may mean west or be a status, and `KW` may mean Kraftwerk.
        let is_unambiguous = |unit: &Header| unit.key != "w" && unit.text != "KW";
        are_all_units && (header.text.is_empty() || units.iter().any(is_unambiguous))
    };
    is_unit_column.then_some(UnitColumn {
        column,
        owners,
        units,
    })
}

/// Whether a cell is a unit of measure. A column called `Unit` may instead name generating units,
/// such as `T1` or `KW Nord`.
fn is_unit(cell: &Header, is_called_unit: bool) -> bool {
    if cell.is_only_unit() {
        return is_called_unit || cell.power_scale().is_some();
    }
    let is_not_plant_name = cell.words.len() == 1
        || cell.has(QUALIFIERS)
        || ["kW", "Wh"].iter().any(|symbol| cell.text.contains(symbol));
    let is_short = cell.words.len() <= 2 && !cell.text.contains(|c: char| c.is_ascii_digit());
    is_called_unit && cell.power_scale().is_some() && is_short && is_not_plant_name
}

/// The columns that a unit column's header refers to. For `Production Unit`, they are those called
/// `Production`, or failing that those whose headers start with it.
fn owners(sheet: &Sheet, column: usize) -> Vec<usize> {
    let is_part_of_stem = |word: &&String| {
        !UNIT_WORDS
            .split(' ')
            .chain(["of", "measure"])
            .any(|other| other == *word)
    };
    let stem: Vec<String> = sheet.headers[column]
        .words
        .iter()
        .filter(is_part_of_stem)
        .cloned()
        .collect();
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
