//! The unit and the zone that a table states outside its header: in its title, or in a column of their own.

use jiff::tz::{Offset, TimeZone};

use super::plan::Units;
use super::sheet::Sheet;
use crate::error::Result;
use crate::input::cells::header::{Header, Scale};
use crate::input::options::Options;
use crate::series::column;
use crate::text::{distinct, listed, starts_with_digit};

const ZONE_KEYS: &str = "timezone zeitzone tz";

pub fn units(sheet: &Sheet, options: &Options) -> Result<Units> {
    let is_unit = |cell: &Header| cell.is_annotation() || cell.power_scale().is_some() && cell.words.len() <= 2;
    // A `unit` column may instead name generating units.
    let own = cells(sheet, "unit units uom einheit").filter(|cells| cells.iter().all(is_unit));
    let title = sheet.title_rows().filter(|row| !row.has("capacity installed rated nennleistung"));
    let texts = own.unwrap_or_else(|| title.collect());
    let named = || texts.iter().flat_map(|text| unit_words(text).map(move |at| (text, at)));
    let prices = distinct(named().filter_map(|(text, at)| text.price_scale_at(at)));
    let powers = named().filter(|&(text, at)| options.unit.is_none() && text.price_scale_at(at).is_none());
    let powers = distinct(powers.filter_map(|(text, at)| text.scale_at(at)));
    Ok(Units { power: only(sheet, options, &powers, false)?, price: only(sheet, options, &prices, true)? })
}

/// Several units matter only if a column relies on them.
fn only(sheet: &Sheet, options: &Options, scales: &[Scale], is_price: bool) -> Result<Option<Scale>> {
    let relies = |(place, header): (usize, &Header)| {
        let mapped = column::names().find(|name| options.mapped(name, &sheet.headers) == Some(place));
        let name = mapped.or(header.meaning());
        name.is_some_and(|name| column::is_price(name) == is_price) && header.power_scale().is_none()
    };
    if scales.len() > 1 && sheet.headers.iter().enumerate().any(relies) {
        let problem = format!("the file states several units: {}", listed(scales.iter().map(|scale| scale.name), 8));
        return Err(sheet
            .header_place()
            .error(problem, "name each column's unit in its header, or choose rows with --where"));
    }
    Ok(scales.first().copied().filter(|_| scales.len() == 1))
}

pub fn zone(sheet: &Sheet) -> Option<TimeZone> {
    if let Some(seconds) = fixed_offset(sheet) {
        return Offset::from_seconds(seconds).ok().map(TimeZone::fixed);
    }
    // A title's other times, such as that of the export, say nothing of the rows.
    let title = || sheet.title_rows().filter(|row| row.has("timezone zeitzone zone times timestamps")).collect();
    let texts: Vec<Header> = cells(sheet, ZONE_KEYS).unwrap_or_else(title);
    let zones = distinct(texts.iter().filter_map(Header::zone));
    zones.first().filter(|_| zones.len() == 1).cloned()
}

/// Open-Meteo writes all its times at one offset, whatever zone it names beside that. The offset stands in
/// a column, or in a small table above the header.
fn fixed_offset(sheet: &Sheet) -> Option<i32> {
    (0..=sheet.header_row).find_map(|index| {
        let column = sheet.grid.row(index).cells().position(|cell| cell == "utc_offset_seconds")?;
        sheet.grid.rows_from(index + 1).next()?.cell(column).parse().ok()
    })
}

/// A column of zones that differ from row to row, such as `CEST` and `CET`.
pub fn row_zones(sheet: &Sheet) -> Option<(usize, Vec<(String, TimeZone)>)> {
    let column = sheet.find(ZONE_KEYS).filter(|_| fixed_offset(sheet).is_none())?;
    let zone = |cell: &str| {
        Header::new(cell)
            .zone()
            .or_else(|| cell.starts_with(['+', '-']).then(|| Header::new(&format!("UTC{cell}")).zone())?)
    };
    let zones: Vec<_> =
        sheet.distinct(column).into_iter().filter_map(|cell| Some((cell.clone(), zone(&cell)?))).collect();
    (!zones.is_empty()).then_some((column, zones))
}

/// The different cells of a column, if there is one of these names.
fn cells(sheet: &Sheet, keys: &str) -> Option<Vec<Header>> {
    Some(sheet.distinct(sheet.find(keys)?).iter().map(|cell| Header::new(cell)).collect())
}

/// Where a unit may stand. One after a number belongs to that number, as in `Hill farm, 50 MW`. A lone W may be the west.
fn unit_words(text: &Header) -> impl Iterator<Item = usize> {
    let follows_number = |at: usize| at > 0 && starts_with_digit(&text.words[at - 1]);
    let is_plausible = move |&at: &usize| {
        let word = &text.words[at];
        !follows_number(at) && !word.ends_with('p') && (word != "w" || text.words.len() <= 2)
    };
    (0..text.words.len()).filter(is_plausible)
}
