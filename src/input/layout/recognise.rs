//! Finds a grid's header, and the layout that understands most under it.

use super::plan::Plan;
use super::sheet::Sheet;
use super::{ordinary, publishers};
use crate::error::{Error, Place, Result};
use crate::input::bytes::grid::{Grid, Row};
use crate::input::cells::header::Header;
use crate::input::cells::stamp::parse_range;
use crate::input::options::{Options, position};
use crate::series::column;
use crate::text::{listed, starts_with_digit};

/// The header is looked for this far down.
const TITLE_ROWS: usize = 60;

/// The ways to take a row as the header: with any units under it, or as the upper of two rows.
fn sheets(grid: &Grid, header_row: usize) -> Vec<Sheet<'_>> {
    let row = grid.row(header_row);
    let upper = Sheet::upper_row(grid, header_row);
    let name = |column| upper.filter(|_| row.cell(column).is_empty()).unwrap_or(row).cell(column);
    let sheet = |below: Option<Row>| {
        let text = |column| format!("{} {}", name(column), below.map_or("", |below| below.cell(column)));
        let headers = (0..row.width()).map(|column| Header::new(text(column).trim())).collect();
        Sheet {
            grid,
            headers,
            header_row,
            first_row: header_row + 1 + usize::from(below.is_some()),
            conditions: Vec::new(),
        }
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
pub fn recognise<'a>(grid: &'a Grid, options: &Options) -> Result<Option<(Sheet<'a>, Plan)>> {
    let mut best: Option<(Sheet, Plan)> = None;
    let mut fault = None;
    for index in (0..grid.height().min(TITLE_ROWS)).filter(|&index| grid.row(index).width() > 1) {
        let row = grid.row(index);
        if is_data(row, index, best.is_some()) {
            if best.is_some() {
                break;
            }
            continue;
        }
        for mut sheet in sheets(grid, index) {
            match sheet.restrict(&options.conditions).and_then(|()| plan(&sheet, options)) {
                Ok(Some(plan))
                    if best.as_ref().is_none_or(|(other, known)| merit(&sheet, &plan) > merit(other, known)) =>
                {
                    best = Some((sheet, plan));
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

/// Under a header, any row with a date and a number is data, whatever its words.
fn is_data(row: Row, index: usize, is_under_header: bool) -> bool {
    let numbers = |width: usize| row.cells().take(width).filter(|cell| starts_with_digit(cell)).count();
    let is_dated =
        || row.cells().any(|cell| cell.len() >= 8 && parse_range(cell).is_some_and(|(start, _)| start.day.is_some()));
    // A header may open with the numbers of percentiles or members.
    if !is_under_header
        && row.cells().any(|cell| ["time", "timestamp", "datetime"].contains(&cell.to_lowercase().as_str()))
    {
        return false;
    }
    starts_with_digit(row.cell(0))
        || numbers(3) > 1 && index > 0
        || is_under_header && numbers(row.width()) > 1 && is_dated()
}

/// More columns win, then a header of one row, then the lower one.
fn merit(sheet: &Sheet, plan: &Plan) -> impl PartialOrd + use<> {
    (plan.outputs.len(), sheet.first_row == sheet.header_row + 1, sheet.header_row)
}

fn plan(sheet: &Sheet, options: &Options) -> Result<Option<Plan>> {
    let published = if options.holds_forecasts { None } else { publishers::plan(sheet, options)? };
    let Some(mut plan) = published.map_or_else(|| ordinary::plan(sheet, options), |plan| Ok(Some(plan)))? else {
        return Ok(None);
    };
    if !options.holds_forecasts {
        for name in options.wanted.iter().filter(|name| !column::is_canonical(name)) {
            plan.read(name, position(&sheet.headers, name));
        }
        for name in column::names().chain(options.wanted.iter().map(String::as_str)) {
            if let Some(source) = options.mapped(name, &sheet.headers) {
                plan.outputs.retain(|output| {
                    output.sources != [source] || options.mapped(&output.name, &sheet.headers).is_some()
                });
                plan.read(name, [source]);
            }
        }
        plan.outputs
            .retain(|output| !options.map.iter().any(|(name, header)| *name == output.name && header.is_empty()));
    }
    // Several values of one header, such as onshore and offshore, are added up.
    let alternatives = sheet.conditions.iter().filter(|filter| filter.values.len() > 1);
    let is_additive = plan.outputs.iter().all(|output| column::is_power(&output.name));
    for column in alternatives.map(|filter| filter.columns[0]).filter(|_| is_additive) {
        if plan.site != Some(column) && !plan.parts.contains(&column) {
            plan.parts.push(column);
        }
    }
    Ok(Some(plan).filter(|plan| !plan.outputs.is_empty()))
}

/// The grid under the row that has most words.
fn likeliest_sheet(grid: &Grid) -> Sheet<'_> {
    let widest = (0..grid.height().min(TITLE_ROWS))
        .rev()
        .max_by_key(|&index| grid.row(index).cells().filter(|cell| cell.starts_with(char::is_alphabetic)).count());
    sheets(grid, widest.unwrap_or(0)).swap_remove(0)
}

/// Whether it has a column of times with a column of anything else beside it.
pub fn has_times(grid: &Grid, options: &Options) -> bool {
    let sheet = (grid.height() > 0).then(|| likeliest_sheet(grid));
    sheet.is_some_and(|sheet| sheet.headers.len() > 1 && !matches!(ordinary::plan(&sheet, options), Ok(None)))
}

pub fn unrecognised(name: &str, grid: Option<&Grid>, options: &Options) -> Error {
    let Some(grid) = grid.filter(|grid| grid.height() > 0) else {
        return Place::file(name).error("the file is empty, or holds no table", "export the data again");
    };
    let sheet = likeliest_sheet(grid);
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
