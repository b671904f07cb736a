//! Reads what a table states outside its header, in a title, a legend or a column: units, the time
//! zone, and the marker for missing values.

use jiff::tz::{Offset, TimeZone};

use super::plan::{Clock, Units};
use super::sheet::Sheet;
use crate::base::error::Result;
use crate::base::text::{distinct, listed, starts_with_digit};
use crate::data::input::cells::header::{Header, Scale};
use crate::data::input::cells::number::is_number;
use crate::data::input::options::Options;
use crate::data::series::column;

const ZONE_KEYS: &str = "timezone zeitzone tz";
/// How many rows at the end of a table are searched for a legend.
const LEGEND_ROWS: usize = 30;

/// The default units for columns whose headers name none, from a unit column that applies to the
/// whole table, or else from the title. There is no default if the unit changes from row to row.
pub fn units(sheet: &Sheet, options: &Options) -> Result<Units> {
    let shared = sheet
        .unit_columns
        .iter()
        .find(|unit_column| unit_column.owners.is_empty());
    let texts = match shared {
        Some(unit_column) if unit_column.units.len() > 1 => return Ok(Units::default()),
        Some(unit_column) => unit_column.units.clone(),
        None => sheet
            .title_rows()
            .filter(|row| !row.has("capacity installed rated nominal nennleistung"))
            .collect(),
    };
    let mut price_scales = Vec::new();
    let mut power_scales = Vec::new();
    for text in &texts {
        for index in possible_unit_words(text) {
            if let Some(scale) = text.price_scale_at(index) {
                price_scales.push(scale);
            } else if options.unit.is_none() {
                power_scales.extend(text.scale_at(index));
            }
        }
    }
    Ok(Units {
        power: single_unit(sheet, options, &distinct(power_scales), UnitKind::Power)?,
        price: single_unit(sheet, options, &distinct(price_scales), UnitKind::Price)?,
    })
}

#[derive(Clone, Copy, PartialEq)]
enum UnitKind {
    Power,
    Price,
}

/// The only one of `scales`. Several are an error if a column of that kind has no unit in its
/// header, and so depends on the title.
fn single_unit(
    sheet: &Sheet,
    options: &Options,
    scales: &[Scale],
    kind: UnitKind,
) -> Result<Option<Scale>> {
    match scales {
        [] => return Ok(None),
        [only] => return Ok(Some(*only)),
        _ => {}
    }
    let is_price = kind == UnitKind::Price;
    let needs_unit = |(index, header): (usize, &Header)| {
        let mapped =
            column::names().find(|name| options.mapped(name, &sheet.headers) == Some(index));
        let name = mapped.or(header.meaning());
        name.is_some_and(|name| column::is_price(name) == is_price)
            && header.power_scale().is_none()
    };
    if !sheet.headers.iter().enumerate().any(needs_unit) {
        return Ok(None);
    }
    let names = listed(scales.iter().map(|scale| scale.name), 8);
    let problem = format!("the title states several units: {names}");
    let remedy = match kind {
        UnitKind::Price => "name each price's unit in its header".into(),
        UnitKind::Power => format!(
            "name each column's unit in its header, or give one for all, as in --unit {}",
            scales[0].name.to_lowercase()
        ),
    };
    Err(sheet.header_place().error(problem, remedy))
}

/// Adds to the headers the units from a legend above or below the table, such as `P: PV system
/// power (W)`.
pub fn attach_legend(sheet: &mut Sheet) {
    let grid = sheet.grid;
    let title = grid.rows_from(0).take(sheet.header_row);
    let footer_start = grid.height().saturating_sub(LEGEND_ROWS);
    let footer = grid.rows_from(footer_start.max(sheet.first_row));
    // A line of a legend fills only the first cell of its row.
    for row in title.chain(footer).filter(|row| row.filled().eq([0])) {
        let Some((name, unit)) = legend_entry(row.cell(0)) else {
            continue;
        };
        for header in &mut sheet.headers {
            if header.text == name {
                *header = header.with_unit(unit);
            }
        }
    }
}

/// Splits a line of a legend into the column's name and the unit in brackets at its end.
fn legend_entry(line: &str) -> Option<(&str, &str)> {
    let (name, explanation) = line.split_once(": ").or_else(|| line.split_once("  "))?;
    let (_, unit) = explanation.strip_suffix(')')?.rsplit_once('(')?;
    (!unit.is_empty() && Header::new(unit).is_only_unit()).then_some((name, unit))
}

/// The number that stands for missing values, from a title such as `Missing: -999`. It must be
/// negative or start with 999, so that a count such as `Missing: 12` is not taken for it.
pub fn missing_mark(sheet: &Sheet) -> Option<f64> {
    sheet.title_rows().find_map(|row| {
        let words = row
            .text
            .split([' ', ':', '='])
            .map(|word| word.trim_end_matches(['.', ',', ';']));
        let mut after_keyword =
            words.skip_while(|word| !Header::new(word).has("missing nodata fill fehlwert"));
        let number = after_keyword.find(|word| is_number(word))?;
        number
            .parse()
            .ok()
            .filter(|&mark| mark < 0.0 || number.starts_with("999"))
    })
}

/// Refuses times in `LST` unless the zone is known. It means local solar or standard time, and
/// would be misread in any zone that has summer time.
pub fn refuse_solar_time(sheet: &Sheet, clock: &Clock, options: &Options) -> Result<()> {
    let is_in_solar_time = |row: Header| row.words.ends_with(&["in".into(), "lst".into()]);
    if clock.zone.is_some() || options.has_data_zone || !sheet.title_rows().any(is_in_solar_time) {
        return Ok(());
    }
    let remedy = "download it in UTC, or give its fixed zone, as in --data-timezone Etc/GMT-1 for one hour ahead of UTC";
    Err(sheet
        .header_place()
        .error("its times are in LST, which ignores summer time", remedy))
}

/// The time zone that a column or the title states for all rows, if there is exactly one.
pub fn zone(sheet: &Sheet) -> Option<TimeZone> {
    if let Some(seconds) = fixed_offset(sheet) {
        return Offset::from_seconds(seconds).ok().map(TimeZone::fixed);
    }
    // A title may also give the zone of another time, such as that of the export.
    let is_about_rows = |row: &Header| {
        let ends_in_utc =
            matches!(&row.words[..], [.., before, _] if before == "in") && row.has("utc gmt");
        let is_about_data =
            row.has("data dates values") && !row.has("local export report") && !row.is_filing();
        row.has("timezone zeitzone zone times timestamps") || ends_in_utc && is_about_data
    };
    let texts: Vec<Header> = match sheet.find(ZONE_KEYS) {
        Some(column) => sheet
            .distinct(column)
            .iter()
            .map(|cell| Header::new(cell))
            .collect(),
        None => sheet.title_rows().filter(is_about_rows).collect(),
    };
    let zones = distinct(texts.iter().filter_map(Header::zone));
    zones.first().filter(|_| zones.len() == 1).cloned()
}

/// The offset from UTC, in seconds, of an Open-Meteo file. It writes all its times at this offset,
/// whatever zone it names as well. The offset is in a column, or in a small table above the header.
fn fixed_offset(sheet: &Sheet) -> Option<i32> {
    (0..=sheet.header_row).find_map(|index| {
        let names = sheet.grid.row(index);
        let column = names
            .cells()
            .position(|cell| cell == "utc_offset_seconds")?;
        let values = sheet.grid.rows_from(index + 1).next()?;
        values.cell(column).parse().ok()
    })
}

/// A column that gives each row's zone, such as `CEST` or `CET`, with the zone of each distinct
/// cell.
pub fn row_zones(sheet: &Sheet) -> Option<(usize, Vec<(String, TimeZone)>)> {
    let column = sheet.find(ZONE_KEYS)?;
    if fixed_offset(sheet).is_some() {
        return None;
    }
    let mut zones = Vec::new();
    for cell in sheet.distinct(column) {
        if let Some(zone) = parse_zone(&cell) {
            zones.push((cell, zone));
        }
    }
    (!zones.is_empty()).then_some((column, zones))
}

/// Parses the name of a zone, or a bare offset such as `+02:00`.
fn parse_zone(cell: &str) -> Option<TimeZone> {
    match Header::new(cell).zone() {
        None if cell.starts_with(['+', '-']) => Header::new(&format!("UTC{cell}")).zone(),
        named => named,
    }
}

/// The indices of the words that could state the table's unit. That excludes a unit after a number,
/// as in `Hill farm, 50 MW`, a peak rating such as `kWp`, and a `W` in a longer text, which may
/// mean west.
fn possible_unit_words(text: &Header) -> impl Iterator<Item = usize> {
    (0..text.words.len()).filter(move |&index| {
        let word = &text.words[index];
        let follows_number = index > 0 && starts_with_digit(&text.words[index - 1]);
        let may_be_west = word == "w" && text.words.len() > 2;
        !follows_number && !word.ends_with('p') && !may_be_west
    })
}
