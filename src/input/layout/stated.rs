//! The unit and the zone that a table states outside its header: in its title, or in a column of their own.

use jiff::tz::TimeZone;

use super::plan::Units;
use super::sheet::Sheet;
use crate::error::Result;
use crate::input::cells::header::{Header, Scale};
use crate::input::options::Options;
use crate::series::column;
use crate::text::{distinct, listed, starts_with_digit};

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
    Ok(Units { power: only(sheet, &powers, false)?, price: only(sheet, &prices, true)? })
}

/// Several units matter only if a column relies on them.
fn only(sheet: &Sheet, scales: &[Scale], is_price: bool) -> Result<Option<Scale>> {
    let relies = |header: &Header| {
        header.meaning().is_some_and(|name| column::is_price(name) == is_price) && header.power_scale().is_none()
    };
    if scales.len() > 1 && sheet.headers.iter().any(relies) {
        let problem = format!("the file states several units: {}", listed(scales.iter().map(|scale| scale.name), 8));
        return Err(sheet.header_place().error(problem, "name each column's unit in its header"));
    }
    Ok(scales.first().copied().filter(|_| scales.len() == 1))
}

pub fn zone(sheet: &Sheet) -> Option<TimeZone> {
    // A title's other times, such as that of the export, say nothing of the rows.
    let title = || sheet.title_rows().filter(|row| row.has("timezone zeitzone zone times timestamps")).collect();
    let texts: Vec<Header> = cells(sheet, "timezone zeitzone tz").unwrap_or_else(title);
    let zones = distinct(texts.iter().filter_map(Header::zone));
    zones.first().filter(|_| zones.len() == 1).cloned()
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
