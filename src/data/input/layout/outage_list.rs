//! Finds the columns of an outage list, which is a table that holds `available_mw` and no other
//! series.
//!
//! People keep such lists by hand. A row may last for weeks, have only dates, or have no end yet.

use super::plan::{Clock, OutageColumns, WithinDay};
use super::sheet::Sheet;
use super::time_columns::END_WORDS;
use super::times;
use crate::base::error::Result;
use crate::base::text::flag;
use crate::data::input::bytes::grid::Grid;
use crate::data::input::cells::header::{Header, words};
use crate::data::input::cells::stamp::{is_open_end, parse_range};
use crate::data::input::options::{Options, position};
use crate::data::series::column;

/// Words for the end of an outage, in addition to those for the end of any period.
const RETURN_WORDS: &str = "till through thru stop finish back return restored restart eind einde tot fin hasta slut \
 enddate endtime enddatum endzeit endzeitpunkt einddatum eindtijd";
const START_WORDS: &str = "start from begin beginning since von beginn";

/// Whether the only series under these headers are `available_mw` and perhaps `capacity_mw`.
pub fn is_outage_list(headers: &[Header], options: &Options) -> bool {
    let has = |name: &str| {
        options.mapped(name, headers).is_some()
            || headers.iter().any(|header| header.meaning() == Some(name))
    };
    let mut other_series =
        column::names().filter(|name| ![column::AVAILABLE, column::CAPACITY].contains(name));
    let has_driver = options
        .wanted
        .iter()
        .any(|name| has(name) || position(headers, name).is_some());
    !options.holds_forecasts && has(column::AVAILABLE) && !other_series.any(has) && !has_driver
}

/// If the grid is an outage list without rows, returns the header of its `available_mw` column. An
/// empty list is valid, and means that there are no outages.
pub fn header_if_empty(grid: &Grid, options: &Options) -> Option<String> {
    let last_row = grid.row(grid.height().checked_sub(1)?);
    let headers: Vec<Header> = last_row.cells().map(Header::new).collect();
    let has_rows = grid
        .rows_from(0)
        .any(|row| row.cells().any(|cell| parse_range(cell).is_some()));
    if has_rows || !is_outage_list(&headers, options) {
        return None;
    }
    let by_meaning = || {
        headers
            .iter()
            .position(|header| header.meaning() == Some(column::AVAILABLE))
    };
    let available = options
        .mapped(column::AVAILABLE, &headers)
        .or_else(by_meaning)?;
    Some(headers[available].text.clone())
}

/// Returns `None` if the rows are numbered periods or have only an end time. The table is then read
/// as an ordinary one.
pub fn clock(sheet: &Sheet, options: &Options) -> Result<Option<Clock>> {
    let end = end_columns(sheet, options)?;
    let mut start_options = options.clone();
    start_options.map.retain(|(name, _)| name != "end");
    let Some(start) = times::clock_without(sheet, &start_options, &end)? else {
        return Ok(None);
    };
    if matches!(start.within_day, WithinDay::Number(..)) {
        return Ok(None);
    }
    let columns = OutageColumns {
        end,
        status: sheet.find("status state eventstatus messagestatus"),
        id: sheet.find("id outageid messageid eventid mrid"),
        version: sheet.find("version revision revisionnumber"),
    };
    Ok(Some(Clock {
        outage: Some(columns),
        ..start
    }))
}

/// The column of each outage's end, or those of its date and its time of day.
fn end_columns(sheet: &Sheet, options: &Options) -> Result<Vec<usize>> {
    if let Some(mapped) = options.mapped("end", &sheet.headers) {
        return Ok(vec![mapped]);
    }
    if options.leaves_out("end") {
        return Ok(Vec::new());
    }
    let is_named_end = |header: &Header| {
        (header.has(END_WORDS) || header.has(RETURN_WORDS))
            && !header.has(START_WORDS)
            && !header.is_issue()
            && header.meaning().is_none()
    };
    let mut dates = Vec::new();
    let mut times_of_day = Vec::new();
    for column in sheet.all(is_named_end) {
        let mut stated = sheet
            .rows()
            .map(|row| row.cell(column))
            .filter(|cell| !is_open_end(cell))
            .peekable();
        // Any text counts as an open end, so a column of remarks such as `Reason for stop` looks
        // like a column of open ends. Without a single time in it, only a short header qualifies.
        let is_all_open = stated.peek().is_none() && words(&sheet.headers[column].text).len() <= 2;
        match stated.find_map(parse_range) {
            Some((stamp, _)) if stamp.day.is_none() => times_of_day.push(column),
            Some(_) => dates.push(column),
            None if is_all_open && is_time_of_day(&sheet.headers[column], &dates) => {
                times_of_day.push(column)
            }
            None if is_all_open => dates.push(column),
            None => {}
        }
    }
    // A UTC column beside a local one gives the same end twice, so the first of them is enough.
    let is_utc = |column: usize| sheet.headers[column].has("utc gmt");
    dates.dedup_by(|next, previous| is_utc(*next) || is_utc(*previous));
    if let [first, second, ..] = dates[..] {
        let first = &sheet.headers[first].text;
        let second = &sheet.headers[second].text;
        let problem = format!("`{first}` and `{second}` could each be the outage's end");
        let example = flag("map", &format!("end={second}"));
        let remedy = format!("choose one, as in {example}");
        return Err(sheet.header_place().error(problem, remedy));
    }
    let mut columns = dates;
    columns.extend(times_of_day.first());
    Ok(columns)
}

/// Whether an end column without any times is the time of day for an earlier column of dates. Only
/// its header can tell.
fn is_time_of_day(header: &Header, dates_before: &[usize]) -> bool {
    !dates_before.is_empty()
        && header.has("time hour endtime zeit endzeit uhrzeit tijd eindtijd heure hora")
}
