//! What a table states outside its header, in its title or in a column: units, a zone, a mark for missing values.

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
/// A legend is looked for in so many rows at the end.
const LEGEND_ROWS: usize = 30;

/// The units of the columns that name none. Where they change from row to row, there are none.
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
    let named = || {
        texts
            .iter()
            .flat_map(|text| unit_words(text).map(move |at| (text, at)))
    };
    let prices = distinct(named().filter_map(|(text, at)| text.price_scale_at(at)));
    let powers =
        named().filter(|&(text, at)| options.unit.is_none() && text.price_scale_at(at).is_none());
    let powers = distinct(powers.filter_map(|(text, at)| text.scale_at(at)));
    Ok(Units {
        power: only(sheet, options, &powers, false)?,
        price: only(sheet, options, &prices, true)?,
    })
}

/// Several units matter only if a column relies on them.
fn only(
    sheet: &Sheet,
    options: &Options,
    scales: &[Scale],
    is_price: bool,
) -> Result<Option<Scale>> {
    let relies = |(place, header): (usize, &Header)| {
        let mapped =
            column::names().find(|name| options.mapped(name, &sheet.headers) == Some(place));
        let name = mapped.or(header.meaning());
        name.is_some_and(|name| column::is_price(name) == is_price)
            && header.power_scale().is_none()
    };
    if scales.len() > 1 && sheet.headers.iter().enumerate().any(relies) {
        let problem = format!(
            "the title states several units: {}",
            listed(scales.iter().map(|scale| scale.name), 8)
        );
        let remedy = if is_price {
            "name each price's unit in its header".into()
        } else {
            format!(
                "name each column's unit in its header, or give one for all, as in --unit {}",
                scales[0].name.to_lowercase()
            )
        };
        return Err(sheet.header_place().error(problem, remedy));
    }
    Ok(scales.first().copied().filter(|_| scales.len() == 1))
}

/// Gives headers the units of a legend above or below the table, such as `P: PV system power (W)`.
pub fn attach_legend(sheet: &mut Sheet) {
    let grid = sheet.grid;
    let footer = grid.rows_from(
        grid.height()
            .saturating_sub(LEGEND_ROWS)
            .max(sheet.first_row),
    );
    for row in grid
        .rows_from(0)
        .take(sheet.header_row)
        .chain(footer)
        .filter(|row| row.filled().eq([0]))
    {
        let Some((name, unit)) = legend_entry(row.cell(0)) else {
            continue;
        };
        for header in sheet
            .headers
            .iter_mut()
            .filter(|header| header.text == name)
        {
            *header = header.with_unit(unit);
        }
    }
}

/// The first word of a line, and the unit in brackets at its end.
fn legend_entry(line: &str) -> Option<(&str, &str)> {
    let (name, explanation) = line.split_once(": ").or_else(|| line.split_once("  "))?;
    let (_, unit) = explanation.strip_suffix(')')?.rsplit_once('(')?;
    (!unit.is_empty() && Header::new(unit).is_only_unit()).then_some((name, unit))
}

/// The number that the title gives for missing values, as in `Missing: -999`. A mere count of them is none.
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

/// `LST` is solar or standard time, and would be misread on any clock that keeps summer time.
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

pub fn zone(sheet: &Sheet) -> Option<TimeZone> {
    if let Some(seconds) = fixed_offset(sheet) {
        return Offset::from_seconds(seconds).ok().map(TimeZone::fixed);
    }
    // A title's other times, such as that of the export, say nothing of the rows.
    let is_about_rows = |row: &Header| {
        let ends_in_utc =
            matches!(&row.words[..], [.., before, _] if before == "in") && row.has("utc gmt");
        let is_about_data =
            row.has("data dates values") && !row.has("local export report") && !row.is_filing();
        row.has("timezone zeitzone zone times timestamps") || ends_in_utc && is_about_data
    };
    let title = || sheet.title_rows().filter(is_about_rows).collect();
    let texts: Vec<Header> = cells(sheet, ZONE_KEYS).unwrap_or_else(title);
    let zones = distinct(texts.iter().filter_map(Header::zone));
    zones.first().filter(|_| zones.len() == 1).cloned()
}

/// Open-Meteo writes all its times at one offset, whatever zone it names beside that. The offset stands in
/// a column, or in a small table above the header.
fn fixed_offset(sheet: &Sheet) -> Option<i32> {
    (0..=sheet.header_row).find_map(|index| {
        let column = sheet
            .grid
            .row(index)
            .cells()
            .position(|cell| cell == "utc_offset_seconds")?;
        sheet
            .grid
            .rows_from(index + 1)
            .next()?
            .cell(column)
            .parse()
            .ok()
    })
}

/// A column of zones that differ from row to row, such as `CEST` and `CET`.
pub fn row_zones(sheet: &Sheet) -> Option<(usize, Vec<(String, TimeZone)>)> {
    let column = sheet
        .find(ZONE_KEYS)
        .filter(|_| fixed_offset(sheet).is_none())?;
    let zone = |cell: &str| {
        Header::new(cell).zone().or_else(|| {
            cell.starts_with(['+', '-'])
                .then(|| Header::new(&format!("UTC{cell}")).zone())?
        })
    };
    let zones: Vec<_> = sheet
        .distinct(column)
        .into_iter()
        .filter_map(|cell| Some((cell.clone(), zone(&cell)?)))
        .collect();
    (!zones.is_empty()).then_some((column, zones))
}

/// The different cells of a column, if there is one of these names.
fn cells(sheet: &Sheet, keys: &str) -> Option<Vec<Header>> {
    Some(
        sheet
            .distinct(sheet.find(keys)?)
            .iter()
            .map(|cell| Header::new(cell))
            .collect(),
    )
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
