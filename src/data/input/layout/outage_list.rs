//! The layout of an outage list: a table that holds `available_mw` and no other series.
//!
//! People keep such lists by hand. A row may last for weeks, have only dates, or have no end yet.

use super::plan::{Clock, OutageColumns, WithinDay};
use super::sheet::Sheet;
use super::times;
use crate::base::error::Result;
use crate::base::text::flag;
use crate::data::input::bytes::grid::Grid;
use crate::data::input::cells::header::{Header, words};
use crate::data::input::cells::stamp::{is_open_end, parse_range};
use crate::data::input::options::{Options, position};
use crate::data::series::column;

/// Beyond the usual words for an end.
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

/// The header of an outage list that has no rows yet, which is no fault.
pub fn header_if_empty(grid: &Grid, options: &Options) -> Option<String> {
    let last_row = grid.row(grid.height().checked_sub(1)?);
    let headers: Vec<Header> = last_row.cells().map(Header::new).collect();
    let has_rows = grid
        .rows_from(0)
        .any(|row| row.cells().any(|cell| parse_range(cell).is_some()));
    if has_rows || !is_outage_list(&headers, options) {
        return None;
    }
    let unmapped = || {
        headers
            .iter()
            .position(|header| header.meaning() == Some(column::AVAILABLE))
    };
    let available = options
        .mapped(column::AVAILABLE, &headers)
        .or_else(unmapped)?;
    Some(headers[available].text.clone())
}

/// Missing if the rows are numbered periods or are labelled by their end alone, as in an ordinary table.
pub fn clock(sheet: &Sheet, options: &Options) -> Result<Option<Clock>> {
    let end = end_columns(sheet, options)?;
    let mut for_start = options.clone();
    for_start.map.retain(|(name, _)| name != "end");
    let Some(start) = times::clock_without(sheet, &for_start, &end)? else {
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
        (header.has(times::END_WORDS) || header.has(RETURN_WORDS))
            && !header.has(START_WORDS)
            && !header.is_issue()
            && header.meaning().is_none()
    };
    let mut dates = Vec::new();
    let mut clocks = Vec::new();
    for column in sheet.all(is_named_end) {
        let mut stated = sheet
            .rows()
            .map(|row| row.cell(column))
            .filter(|cell| !is_open_end(cell))
            .peekable();
        // Any text counts as an open end, so a longer header such as `Reason for stop` needs a time to qualify.
        let is_all_open = stated.peek().is_none() && words(&sheet.headers[column].text).len() <= 2;
        match stated.find_map(parse_range) {
            Some((stamp, _)) if stamp.day.is_none() => clocks.push(column),
            Some(_) => dates.push(column),
            None if is_all_open && is_time_of_day(&sheet.headers[column], &dates) => {
                clocks.push(column)
            }
            None if is_all_open => dates.push(column),
            None => {}
        }
    }
    // Of a UTC and a local column, either will do.
    dates.dedup_by(|a, b| {
        [a, b]
            .into_iter()
            .any(|column| sheet.headers[*column].has("utc gmt"))
    });
    if let [first, second, ..] = dates[..] {
        let [first, second] = [first, second].map(|column| &sheet.headers[column].text);
        let problem = format!("`{first}` and `{second}` could each be the outage's end");
        return Err(sheet.header_place().error(
            problem,
            format!(
                "choose one, as in {}",
                flag("map", &format!("end={second}"))
            ),
        ));
    }
    Ok(dates
        .into_iter()
        .chain(clocks.into_iter().take(1))
        .collect())
}

/// For a column that is empty throughout, and so cannot show what it holds.
fn is_time_of_day(header: &Header, dates_before: &[usize]) -> bool {
    !dates_before.is_empty()
        && header.has("time hour endtime zeit endzeit uhrzeit tijd eindtijd heure hora")
}
