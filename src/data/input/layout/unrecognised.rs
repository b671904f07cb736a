//! Builds the error for a file that is not understood. It says what is missing and suggests a flag
//! that would help.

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
        let row = grid.row(index);
        let is_in_last_header = sheets.last().is_some_and(|sheet| index < sheet.first_row);
        let could_start_header =
            !is_in_last_header && !is_data(row, index, false) && header_rows::is_names(row);
        if index == 0 || could_start_header {
            sheets.push(header_rows::sheet(grid, index));
        }
    }
    sheets
}

/// The header that was most likely meant. One right above data is preferred, then one with times,
/// then the one with most names, and then the topmost.
fn likeliest_sheet<'a>(grid: &'a Grid, options: &Options) -> Option<Sheet<'a>> {
    possible_sheets(grid).into_iter().rev().max_by_key(|sheet| {
        let name_count = sheet.all(|header| !header.text.is_empty()).len();
        let is_above_data = sheet
            .rows()
            .next()
            .is_some_and(|row| !header_rows::is_names(row));
        let heads_table = name_count > 1 && is_above_data;
        let has_times = heads_table && has_clock(sheet, options);
        (heads_table, has_times, name_count)
    })
}

/// Whether the sheet has times, even if they are too ambiguous to read.
fn has_clock(sheet: &Sheet, options: &Options) -> bool {
    !matches!(times::clock(sheet, options), Ok(None)) || ambiguous_day(sheet, options).is_some()
}

/// The error for a sheet that has times of day, and dates only in its title.
fn ambiguous_day(sheet: &Sheet, options: &Options) -> Option<Error> {
    title_day::ambiguous_day_error(sheet).filter(|_| times::has_times_of_day(sheet, options))
}

/// Whether the grid has a column of times and at least one other column.
pub fn has_times(grid: &Grid, options: &Options) -> bool {
    likeliest_sheet(grid, options)
        .is_some_and(|sheet| sheet.headers.len() > 1 && has_clock(&sheet, options))
}

/// The known columns of a grid whose day stands in its title. Any other grid has none.
pub fn columns_of_daily_report(grid: &Grid, options: &Options) -> Vec<&'static str> {
    let has_title_day = |sheet: &Sheet| matches!(times::clock(sheet, options), Ok(Some(clock)) if clock.title_day.is_some());
    let sheet = likeliest_sheet(grid, options).filter(has_title_day);
    sheet
        .iter()
        .flat_map(|sheet| &sheet.headers)
        .filter_map(Header::meaning)
        .collect()
}

/// The error for a file in which no grid is understood. It describes the largest grid with times.
pub fn unrecognised(file: &str, grids: &[&Grid], options: &Options) -> Error {
    // A matrix is unfolded first, so that the message names the columns that `--map` will see.
    let unfolded: Vec<Option<Grid>> = grids
        .iter()
        .map(|grid| match matrix::unfold(grid, options) {
            Ok(Some((unfolded, _))) => Some(unfolded),
            _ => None,
        })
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
        Ok(None) => ambiguous_day(sheet, options).unwrap_or_else(|| no_times(sheet)),
        Err(error) => error,
    }
}

/// The error for a sheet without times. It points out a column that might hold them.
fn no_times(sheet: &Sheet) -> Error {
    let columns: Vec<usize> = (0..sheet.headers.len()).collect();
    // Serial dates and Unix times are plain numbers, so an unknown header hides them.
    let could_be_dates = |&column: &usize| {
        sheet
            .rows()
            .take(3)
            .all(|row| parse_range(row.cell(column)).is_some_and(|(start, _)| start.day.is_some()))
    };
    let name = |column| unique_name(&sheet.headers, column);
    let date_column = columns.iter().copied().find(could_be_dates);
    let remedy = match (date_column, sheet.counting_column()) {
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

/// The error for a sheet that has times but no known series. If a header from `--map` is missing,
/// it suggests the most similar one.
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
    let names = list_value_columns(sheet, &columns, other_sheets, options);

    let mapped = options
        .map
        .iter()
        .find(|(_, text)| options.asked_headers().any(|asked| asked == text));
    let Some((name, text)) = mapped else {
        return sheet.header_place().error(
            format!("no known column among {names}"),
            suggest_mapping(sheet, &columns),
        );
    };
    let similarity =
        |column: usize| strsim::jaro_winkler(&header::key(text), &sheet.headers[column].key);
    // Reversed, so that the leftmost of equally similar columns wins.
    let nearest = columns
        .iter()
        .rev()
        .max_by(|&&left, &&right| similarity(left).total_cmp(&similarity(right)))
        .unwrap_or(&columns[0]);
    let remedy = format!("name one of them, as in {}", sheet.map_flag(name, *nearest));
    sheet.header_place().error(
        format!("no known column and no header `{text}` among {names}"),
        remedy,
    )
}

/// Lists `columns` for a message, followed by the value columns of a few of the file's other
/// tables.
fn list_value_columns(
    sheet: &Sheet,
    columns: &[usize],
    other_sheets: &[Sheet],
    options: &Options,
) -> String {
    const MAX_OTHER_TABLES: usize = 4;
    let list_of = |other: &Sheet| {
        let clock = times::clock(other, options).ok()??;
        Some(other.listed(&value_columns(other, &clock)))
    };
    let mut lists = vec![sheet.listed(columns)];
    lists.extend(
        other_sheets
            .iter()
            .filter_map(list_of)
            .take(MAX_OTHER_TABLES),
    );
    lists.retain(|list| !list.is_empty());
    distinct(lists).join(", or in another table ")
}

/// Suggests a flag that names a column, as a price or as a meter if a header's unit hints at one.
fn suggest_mapping(sheet: &Sheet, columns: &[usize]) -> String {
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
    let meter = sheet.map_flag(column::ACTUAL, columns[0]);
    let price = sheet.map_flag(column::DAY_AHEAD, columns[0]);
    let driver = flag("driver", &unique_name(&sheet.headers, columns[0]));
    format!("say what a column holds, as in {meter} or {price}, or for weather {driver}")
}
