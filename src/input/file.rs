//! One file's bytes to tracks, with an account of how they were understood.

use std::collections::BTreeMap;

use jiff::tz::TimeZone;
use serde::Serialize;

use super::grid::{Grid, Row};
use super::header::Header;
use super::options::{Options, position};
use super::plan::{Plan, Sheet};
use super::source::{self, Container};
use super::track::{Reading, Track};
use super::{delimited, ordinary, publishers, table, workbook};
use crate::calendar::label;
use crate::error::{Error, Place, Result};
use crate::series::column;
use crate::text::{self, listed, starts_with_digit};

/// The header is looked for this far down.
const TITLE_ROWS: usize = 60;

/// What one table or document holds.
pub struct Content {
    pub layout: &'static str,
    pub zone: String,
    pub tracks: Vec<Track>,
    /// Where the up and down prices are equal, they are a single imbalance price.
    pub two_sided: bool,
    pub ignored: Vec<String>,
    pub notes: Vec<String>,
}

#[derive(Debug, Clone, Serialize)]
pub struct FileAccount {
    pub file: String,
    pub layout: &'static str,
    pub zone: String,
    pub sites: usize,
    pub columns: Vec<ColumnAccount>,
    pub ignored: Vec<String>,
    pub notes: Vec<String>,
}

#[derive(Debug, Clone, Default, Serialize)]
pub struct ColumnAccount {
    pub column: String,
    pub header: String,
    pub unit: String,
    pub step_minutes: Vec<u32>,
    pub first: Option<String>,
    pub end: Option<String>,
    pub values: usize,
    /// Cells that say they are missing.
    pub missing: usize,
    /// Stretches without a value between the first and the last.
    pub gaps: usize,
}

pub fn read(name: &str, bytes: &[u8], options: &Options) -> Result<Vec<(FileAccount, Vec<Track>)>> {
    let contents = match source::open(name, bytes)? {
        Container::Archive(members) => {
            let member = |(name, bytes): &(String, Vec<u8>)| match source::open(name, bytes)? {
                Container::Archive(_) => Err(Place::file(name).error("an archive within an archive", "unzip it first")),
                container => contents(name, bytes, &container, options),
            };
            members.iter().map(member).collect::<Result<Vec<_>>>()?.into_iter().flatten().collect()
        }
        container => contents(name, bytes, &container, options)?,
    };
    contents.into_iter().map(|(name, content)| account(name, content)).collect()
}

fn contents(name: &str, bytes: &[u8], container: &Container, options: &Options) -> Result<Vec<(String, Content)>> {
    let grids = if let Container::Workbook = container {
        workbook::grids(name, bytes)?
    } else {
        let (text, _) = text::decode(bytes);
        if text.trim_start().starts_with('<') {
            return Ok(vec![(name.into(), publishers::entsoe_xml::read(name, &text, options)?)]);
        }
        vec![delimited::grid(name, &text)?]
    };
    let (mut contents, mut unread) = (Vec::new(), Vec::new());
    for grid in &grids {
        match recognise(grid, options)? {
            Some((sheet, plan)) => contents.push((grid.name.clone(), table::read(&sheet, &plan, options)?)),
            None => unread.push(grid),
        }
    }
    let Some((_, first)) = contents.first_mut() else {
        return Err(unrecognised(name, grids.iter().max_by_key(|grid| grid.height()), options));
    };
    first.ignored.extend(unread.iter().map(|grid| format!("sheet {}", &grid.name[name.len()..])));
    Ok(contents)
}

/// The ways to take a row as the header: with any units under it, or as the upper of two rows.
fn sheets(grid: &Grid, header_row: usize) -> Vec<Sheet<'_>> {
    let row = grid.row(header_row);
    let upper = Sheet::upper_row(grid, header_row);
    let name = |column| upper.filter(|_| row.cell(column).is_empty()).unwrap_or(row).cell(column);
    let sheet = |below: Option<Row>| {
        let text = |column| format!("{} {}", name(column), below.map_or("", |below| below.cell(column)));
        let headers = (0..row.width()).map(|column| Header::new(text(column).trim())).collect();
        Sheet { grid, headers, header_row, first_row: header_row + 1 + usize::from(below.is_some()) }
    };
    let Some(below) = grid.rows_from(header_row + 1).next().filter(|row| row.is_words()) else {
        return vec![sheet(None)];
    };
    let is_unit = |cell: &str| !cell.is_empty() && Header::new(cell).is_annotation();
    let mut alone = sheet(None);
    for (header, cell) in alone.headers.iter_mut().zip(below.cells()).filter(|(_, cell)| is_unit(cell)) {
        // A unit in the row below overrides one in the name.
        *header = Header {
            text: header.text.clone(),
            key: header.key.clone(),
            ..Header::new(&format!("{} {cell}", header.text))
        };
    }
    vec![alone, sheet(Some(below))]
}

/// The header is the row, above the data, under which most columns are understood.
fn recognise<'a>(grid: &'a Grid, options: &Options) -> Result<Option<(Sheet<'a>, Plan)>> {
    let mut best: Option<(Sheet, Plan)> = None;
    let mut fault = None;
    for index in (0..grid.height().min(TITLE_ROWS)).filter(|&index| grid.row(index).width() > 1) {
        let row = grid.row(index);
        if starts_with_digit(row.cell(0))
            || row.cells().take(3).filter(|cell| starts_with_digit(cell)).count() > 1 && index > 0
        {
            if best.is_some() {
                break;
            }
            continue;
        }
        for sheet in sheets(grid, index) {
            match plan(&sheet, options) {
                Ok(Some(plan))
                    if best.as_ref().is_none_or(|(other, known)| {
                        let rank = |sheet: &Sheet, plan: &Plan| {
                            (plan.outputs.len(), sheet.first_row == sheet.header_row + 1, sheet.header_row)
                        };
                        rank(&sheet, &plan) > rank(other, known)
                    }) =>
                {
                    best = Some((sheet, plan))
                }
                Ok(_) => {}
                Err(error) if sheet.first_row == index + 1 => return Err(error),
                Err(error) => fault = Some(error),
            }
        }
    }
    match (best, fault) {
        (None, Some(error)) => Err(error),
        (best, _) => Ok(best),
    }
}

fn plan(sheet: &Sheet, options: &Options) -> Result<Option<Plan>> {
    let published = if options.holds_forecasts { None } else { publishers::plan(sheet, options)? };
    let Some(mut plan) = published.map_or_else(|| ordinary::plan(sheet, options), |plan| Ok(Some(plan)))? else {
        return Ok(None);
    };
    if !options.holds_forecasts {
        for name in options.wanted.iter().filter(|name| !column::ALL.contains(&name.as_str())) {
            plan.read(name, position(&sheet.headers, name));
        }
        for name in column::ALL.into_iter().chain(options.wanted.iter().map(String::as_str)) {
            if let Some(source) = options.mapped(name, &sheet.headers) {
                plan.outputs
                    .retain(|(other, sources)| *sources != [source] || options.mapped(other, &sheet.headers).is_some());
                plan.read(name, [source]);
            }
        }
    }
    Ok(Some(plan).filter(|plan| !plan.outputs.is_empty()))
}

fn unrecognised(name: &str, grid: Option<&Grid>, options: &Options) -> Error {
    let Some(grid) = grid.filter(|grid| grid.height() > 0) else {
        return Place::file(name).error("the file is empty", "export the data again");
    };
    let widest = (0..grid.height().min(TITLE_ROWS))
        .rev()
        .max_by_key(|&index| grid.row(index).cells().filter(|cell| cell.starts_with(char::is_alphabetic)).count());
    let sheet = sheets(grid, widest.unwrap_or(0)).swap_remove(0);
    let shown =
        |header: &Header| format!("`{}`", header.text.chars().filter(|c| !c.is_control()).take(40).collect::<String>());
    let headers = listed(sheet.headers.iter().map(shown), 12);
    if sheet.rows().next().is_none() {
        sheet.header_place().error("there are no rows under the header", "export the data again")
    } else if matches!(ordinary::plan(&sheet, options), Ok(None)) {
        let remedy = "write times as in 2024-03-31T13:00+02:00 under a header, and name it with --map time=HEADER";
        sheet.header_place().error(format!("no column of times among {headers}"), remedy)
    } else {
        let remedy = "say which is which, as in --map actual_mw=HEADER, or name one with --driver";
        sheet.header_place().error(format!("no known column among {headers}"), remedy)
    }
}

fn account(file: String, mut content: Content) -> Result<(FileAccount, Vec<Track>)> {
    let side = |name| content.tracks.iter().find(|track| track.column == name && content.two_sided);
    if let (Some(up), Some(down)) = (side(column::UP), side(column::DOWN)) {
        let down = Track::merge(vec![down.clone()])?;
        let equal = |reading: &&Reading| down.mean(reading.start..reading.end()) == Some(reading.value);
        let readings: Vec<Reading> = up.present().filter(equal).copied().collect();
        if !readings.is_empty() {
            content.tracks.push(Track { column: column::IMBALANCE.into(), readings, ..up.clone() });
        }
    }
    let mut by_column: BTreeMap<&str, Vec<&Track>> = BTreeMap::new();
    for track in &content.tracks {
        by_column.entry(&track.column).or_default().push(track);
    }
    let sites = by_column.values().map(Vec::len).max().unwrap_or(0);
    let columns = by_column.into_values().map(|tracks| column_account(&tracks)).collect();
    let Content { layout, zone, ignored, notes, tracks, .. } = content;
    Ok((FileAccount { file, layout, zone, sites, columns, ignored, notes }, tracks))
}

fn column_account(tracks: &[&Track]) -> ColumnAccount {
    let first = tracks[0];
    let unit = format!("{} {}", first.currency.as_deref().unwrap_or(""), first.unit).trim().into();
    let mut account =
        ColumnAccount { column: first.column.clone(), header: first.header.clone(), unit, ..Default::default() };
    let (mut start, mut end) = (None::<i64>, None::<i64>);
    for track in tracks {
        let mut periods: Vec<(i64, i64)> = track.present().map(|reading| (reading.start, reading.end())).collect();
        account.missing += track.readings.len() - periods.len();
        periods.sort_unstable();
        periods.dedup();
        account.values += periods.len();
        account.gaps += periods.windows(2).filter(|pair| pair[0].1 < pair[1].0).count();
        start = start.into_iter().chain(periods.first().map(|period| period.0)).min();
        end = end.max(periods.last().map(|period| period.1));
        for minutes in periods.iter().map(|(start, end)| ((end - start) / 60) as u32) {
            if account.step_minutes.len() < 8 && !account.step_minutes.contains(&minutes) {
                account.step_minutes.push(minutes);
            }
        }
    }
    let utc = |second| label(&TimeZone::UTC, second).replace(":00+00:00", "Z");
    ColumnAccount { first: start.map(utc), end: end.map(utc), ..account }
}
