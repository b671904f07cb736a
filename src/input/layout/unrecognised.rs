//! Why a grid is not understood, and what the user can do about it.

use super::plan::Clock;
use super::recognise::{TITLE_ROWS, is_data};
use super::sheet::Sheet;
use super::{header_rows, matrix, times};
use crate::error::{Error, Place};
use crate::input::bytes::grid::Grid;
use crate::input::cells::header::Header;
use crate::input::cells::naming::unique_name;
use crate::input::cells::stamp::period_number;
use crate::input::options::Options;
use crate::series::column;
use crate::text::flag;

/// The grid under each of the headers that it could have.
pub fn possible_sheets(grid: &Grid) -> Vec<Sheet<'_>> {
    let mut sheets: Vec<Sheet> = Vec::new();
    for index in 0..grid.height().min(TITLE_ROWS) {
        let is_taken = sheets.last().is_some_and(|sheet| index < sheet.first_row);
        if index == 0 || !is_taken && !is_data(grid.row(index), index, false) && header_rows::is_names(grid.row(index))
        {
            sheets.push(header_rows::sheet(grid, index));
        }
    }
    sheets
}

/// Of the headers that stand right above data, the one with times, or else with most names.
fn likeliest_sheet<'a>(grid: &'a Grid, options: &Options) -> Option<Sheet<'a>> {
    possible_sheets(grid).into_iter().rev().max_by_key(|sheet| {
        let names = sheet.all(|header| !header.text.is_empty()).len();
        let is_above_data = sheet.rows().next().is_some_and(|row| !header_rows::is_names(row));
        (names > 1 && is_above_data && has_clock(sheet, options), names > 1 && is_above_data, names)
    })
}

/// Times that are in doubt are times all the same.
fn has_clock(sheet: &Sheet, options: &Options) -> bool {
    !matches!(times::clock(sheet, options), Ok(None))
}

/// Whether it has a column of times with a column of anything else beside it.
pub fn has_times(grid: &Grid, options: &Options) -> bool {
    likeliest_sheet(grid, options).is_some_and(|sheet| sheet.headers.len() > 1 && has_clock(&sheet, options))
}

/// The error for a file of which no grid is understood. It speaks of the largest one with times.
pub fn unrecognised(file: &str, grids: &[&Grid], options: &Options) -> Error {
    // A matrix's series are named as the columns that it is turned into.
    let unfolded: Vec<Option<Grid>> = grids.iter().map(|grid| Some(matrix::unfold(grid, options).ok()??.0)).collect();
    let grids = grids.iter().zip(&unfolded).map(|(&grid, unfolded)| unfolded.as_ref().unwrap_or(grid));
    let sheets = grids.rev().filter_map(|grid| likeliest_sheet(grid, options));
    let Some(sheet) = sheets.max_by_key(|sheet| (has_clock(sheet, options), sheet.grid.height())) else {
        return Place::file(file).error("the file is empty, or holds no table", "export the data again");
    };
    if sheet.rows().next().is_none() {
        return sheet.header_place().error("there are no rows under the header", "export the data again");
    }
    match times::clock(&sheet, options) {
        Ok(Some(clock)) => no_known_column(&sheet, &clock, options),
        Ok(None) => no_times(&sheet),
        Err(error) => error,
    }
}

fn no_times(sheet: &Sheet) -> Error {
    let columns: Vec<usize> = (0..sheet.headers.len()).collect();
    let counts_on = |&column: &usize| {
        let numbers = sheet.rows().take(3).map(|row| period_number(row.cell(column)).map(|(number, _)| number));
        numbers.clone().eq([0, 1, 2].map(Some)) || numbers.eq([1, 2, 3].map(Some))
    };
    let remedy = match columns.iter().copied().find(counts_on) {
        Some(column) => format!(
            "if `{}` counts a day's periods, give {}, with the day in a column or in a line above the header",
            unique_name(&sheet.headers, column),
            sheet.map_flag("period", column)
        ),
        None => "write times as in 2024-03-31T13:00+02:00, under a header such as `time`".into(),
    };
    sheet.header_place().error(format!("no column of times among {}", sheet.listed(&columns)), remedy)
}

fn no_known_column(sheet: &Sheet, clock: &Clock, options: &Options) -> Error {
    let time_columns = clock.columns();
    let has_cells = |column: usize| sheet.rows().take(1000).any(|row| !row.cell(column).is_empty());
    let is_value = |&column: &usize| {
        !time_columns.contains(&column)
            && sheet.has_numbers(column)
            && (has_cells(column) || !sheet.headers[column].text.is_empty())
    };
    let columns: Vec<usize> = (0..sheet.headers.len()).filter(is_value).collect();
    let Some(&first) = columns.first() else {
        return sheet.header_place().error("no column of numbers stands beside the times", "export the data again");
    };

    let names = sheet.listed(&columns);
    let mapped = options.map.iter().find(|(_, text)| options.asked_headers().any(|asked| asked == text));
    if let Some((name, text)) = mapped {
        let distance =
            |&&column: &&usize| strsim::levenshtein(&text.to_lowercase(), &sheet.headers[column].text.to_lowercase());
        let nearest = columns.iter().min_by_key(distance).map_or(first, |&column| column);
        let remedy = format!("name one of them, as in {}", sheet.map_flag(name, nearest));
        return sheet.header_place().error(format!("no known column and no header `{text}` among {names}"), remedy);
    }
    let find = |test: &dyn Fn(&Header) -> bool| columns.iter().copied().find(|&column| test(&sheet.headers[column]));
    let example = match find(&|header| header.has("price") || header.currency().is_some()) {
        Some(price) => sheet.map_flag(column::DAY_AHEAD, price),
        None => sheet.map_flag(
            column::ACTUAL,
            find(&|header| header.power_scale().is_some() && !header.is_relative()).unwrap_or(first),
        ),
    };
    let driver = flag("driver", &unique_name(&sheet.headers, first));
    let remedy = format!("say what a column holds, as in {example}, or take it as a driver, as in {driver}");
    sheet.header_place().error(format!("no known column among {names}"), remedy)
}
