//! Why a grid is not understood, and what the user can do about it.

use std::cmp::Reverse;

use super::plan::Clock;
use super::recognise::{TITLE_ROWS, is_data};
use super::sheet::{SAMPLE_ROWS, Sheet};
use super::{header_rows, matrix, times, title_day};
use crate::base::error::{Error, Place};
use crate::base::text::{distinct, flag};
use crate::data::input::bytes::grid::Grid;
use crate::data::input::cells::header::{self, Header};
use crate::data::input::cells::naming::unique_name;
use crate::data::input::cells::stamp::parse_range;
use crate::data::input::options::Options;
use crate::data::series::column;

/// The grid under each of the headers that it could have.
pub fn possible_sheets(grid: &Grid) -> Vec<Sheet<'_>> {
    let mut sheets: Vec<Sheet> = Vec::new();
    for index in 0..grid.height().min(TITLE_ROWS) {
        let is_taken = sheets.last().is_some_and(|sheet| index < sheet.first_row);
        if index == 0
            || !is_taken
                && !is_data(grid.row(index), index, false)
                && header_rows::is_names(grid.row(index))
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
        let is_above_data = sheet
            .rows()
            .next()
            .is_some_and(|row| !header_rows::is_names(row));
        (
            names > 1 && is_above_data && has_clock(sheet, options),
            names > 1 && is_above_data,
            names,
        )
    })
}

/// Times that are in doubt are times all the same.
fn has_clock(sheet: &Sheet, options: &Options) -> bool {
    !matches!(times::clock(sheet, options), Ok(None)) || doubtful_day(sheet, options).is_some()
}

fn doubtful_day(sheet: &Sheet, options: &Options) -> Option<Error> {
    title_day::doubt(sheet).filter(|_| times::has_times_of_day(sheet, options))
}

/// Whether it has a column of times with a column of anything else beside it.
pub fn has_times(grid: &Grid, options: &Options) -> bool {
    likeliest_sheet(grid, options)
        .is_some_and(|sheet| sheet.headers.len() > 1 && has_clock(&sheet, options))
}

/// The known columns of a grid whose day stands in its title. Any other grid has none.
pub fn columns_of_daily_report(grid: &Grid, options: &Options) -> Vec<&'static str> {
    let has_title_day = |sheet: &Sheet| {
        matches!(
            times::clock(sheet, options),
            Ok(Some(Clock {
                title_day: Some(_),
                ..
            }))
        )
    };
    let sheet = likeliest_sheet(grid, options).filter(has_title_day);
    sheet
        .iter()
        .flat_map(|sheet| &sheet.headers)
        .filter_map(Header::meaning)
        .collect()
}

/// The error for a file of which no grid is understood. It speaks of the largest one with times.
pub fn unrecognised(file: &str, grids: &[&Grid], options: &Options) -> Error {
    // A matrix's series are named as the columns that it is turned into.
    let unfolded: Vec<Option<Grid>> = grids
        .iter()
        .map(|grid| Some(matrix::unfold(grid, options).ok()??.0))
        .collect();
    let grids = grids
        .iter()
        .zip(&unfolded)
        .map(|(&grid, unfolded)| unfolded.as_ref().unwrap_or(grid));
    let mut sheets: Vec<Sheet> = grids
        .filter_map(|grid| likeliest_sheet(grid, options))
        .collect();
    sheets.sort_by_cached_key(|sheet| Reverse((has_clock(sheet, options), sheet.grid.height())));
    let Some((sheet, others)) = sheets.split_first() else {
        return Place::file(file).error(
            "the file is empty, or holds no table",
            "export the data again",
        );
    };
    if sheet.rows().next().is_none() {
        return sheet.header_place().error(
            "there are no rows under the header",
            "export the data again",
        );
    }
    match times::clock(sheet, options) {
        Ok(Some(clock)) => no_known_column(sheet, &clock, others, options),
        Ok(None) => doubtful_day(sheet, options).unwrap_or_else(|| no_times(sheet)),
        Err(error) => error,
    }
}

fn no_times(sheet: &Sheet) -> Error {
    let columns: Vec<usize> = (0..sheet.headers.len()).collect();
    // Serial dates and Unix times are plain numbers, and count as times only under a header that says so.
    let could_be_dates = |&column: &usize| {
        sheet
            .rows()
            .take(3)
            .all(|row| parse_range(row.cell(column)).is_some_and(|(start, _)| start.day.is_some()))
    };
    let name = |column| unique_name(&sheet.headers, column);
    let remedy = match (
        columns.iter().copied().find(could_be_dates),
        sheet.counting_column(),
    ) {
        (Some(dates), Some(_)) => format!(
            "if `{}` holds dates, give {}",
            name(dates),
            sheet.map_flag("date", dates)
        ),
        (Some(times), None) => format!(
            "if `{}` holds times, give {}",
            name(times),
            sheet.map_flag("time", times)
        ),
        (None, Some(numbers)) => format!(
            "if `{}` counts a day's periods, give {}, with the day in a column or in a line above the header",
            name(numbers),
            sheet.map_flag("period", numbers)
        ),
        (None, None) => {
            "write times as in 2024-03-31T13:00+02:00, under a header such as `time`".into()
        }
    };
    sheet.header_place().error(
        format!("no column of times among {}", sheet.listed(&columns)),
        remedy,
    )
}

/// The columns of numbers beside the times.
fn value_columns(sheet: &Sheet, clock: &Clock) -> Vec<usize> {
    let time_columns = clock.columns();
    let is_blank = |column: usize| {
        sheet.headers[column].text.is_empty()
            && sheet
                .rows()
                .take(SAMPLE_ROWS)
                .all(|row| row.cell(column).is_empty())
    };
    let is_value = |&column: &usize| {
        let is_counter = ["period", "ptu", "hour"].contains(&sheet.headers[column].key.as_str());
        !time_columns.contains(&column)
            && !is_counter
            && !is_blank(column)
            && sheet.has_numbers(column)
    };
    (0..sheet.headers.len()).filter(is_value).collect()
}

fn no_known_column(
    sheet: &Sheet,
    clock: &Clock,
    other_sheets: &[Sheet],
    options: &Options,
) -> Error {
    let columns = value_columns(sheet, clock);
    if columns.is_empty() {
        return sheet.header_place().error(
            "no column of numbers stands beside the times",
            "export the data again",
        );
    }
    let names_in = |other: &Sheet| {
        Some(other.listed(&value_columns(other, &times::clock(other, options).ok()??)))
    };
    let mut names = distinct(
        [sheet.listed(&columns)]
            .into_iter()
            .chain(other_sheets.iter().filter_map(names_in).take(4)),
    );
    names.retain(|list| !list.is_empty());
    let names = names.join(", or in another table ");

    let mapped = options
        .map
        .iter()
        .find(|(_, text)| options.asked_headers().any(|asked| asked == text));
    let Some((name, text)) = mapped else {
        return sheet.header_place().error(
            format!("no known column among {names}"),
            ways_to_name(sheet, &columns),
        );
    };
    let likeness =
        |column: usize| strsim::jaro_winkler(&header::key(text), &sheet.headers[column].key);
    let nearest = columns
        .iter()
        .rev()
        .max_by(|&&a, &&b| likeness(a).total_cmp(&likeness(b)))
        .unwrap_or(&columns[0]);
    let remedy = format!("name one of them, as in {}", sheet.map_flag(name, *nearest));
    sheet.header_place().error(
        format!("no known column and no header `{text}` among {names}"),
        remedy,
    )
}

/// Examples that fit what the headers say of themselves.
fn ways_to_name(sheet: &Sheet, columns: &[usize]) -> String {
    let find = |test: &dyn Fn(&Header) -> bool| {
        columns
            .iter()
            .copied()
            .find(|&column| test(&sheet.headers[column]))
    };
    if let Some(price) = find(&|header| header.has("price") || header.currency().is_some()) {
        return format!(
            "say what a column holds, as in {}",
            sheet.map_flag(column::DAY_AHEAD, price)
        );
    }
    if let Some(power) = find(&|header| header.power_scale().is_some() && !header.is_relative()) {
        return format!(
            "say what a column holds, as in {}",
            sheet.map_flag(column::ACTUAL, power)
        );
    }
    let [meter, price] =
        [column::ACTUAL, column::DAY_AHEAD].map(|name| sheet.map_flag(name, columns[0]));
    let driver = flag("driver", &unique_name(&sheet.headers, columns[0]));
    format!("say what a column holds, as in {meter} or {price}, or for weather {driver}")
}
