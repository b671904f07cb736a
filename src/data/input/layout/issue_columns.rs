//! Finds the columns that say when each row's forecast was issued.

use super::plan::IssueColumns;
use super::sheet::{SAMPLE_ROWS, Sheet};
use super::time_columns::{TimeColumns, is_end};
use crate::base::calendar::HOUR;
use crate::base::choices::DateOrder;
use crate::base::error::{Error, Result};
use crate::data::input::cells::stamp::{parse_range, wall_second};
use crate::data::input::options::Options;

/// Words that mark a time as that of delivery.
const DELIVERY_WORDS: &str = "valid target delivery start period interval";
/// No time zone is further from UTC than this.
const MAX_ZONE_OFFSET: i64 = 14 * HOUR;
const LONGEST_DAY: i64 = 25 * HOUR;

/// Chooses the issue time among `columns`, whose headers speak of an issue or of a file's creation.
pub fn by_header(sheet: &Sheet, options: &Options, columns: &[usize]) -> Option<IssueColumns> {
    let headers = &sheet.headers;
    let found = TimeColumns::among(sheet, columns);
    // A forecast is known once it is published, which is some hours after its model run starts.
    // The time of publication therefore ranks before that of the run.
    let rank = |&column: &usize| {
        let header = &headers[column];
        (!header.is_issue(), header.has("run init reference reftime"))
    };
    let with_dates = found.timestamps.iter().chain(&found.dates).copied();
    let mapped = options.mapped("issued", headers);
    let date = mapped.or(with_dates.min_by_key(rank))?;

    let is_hour = |&column: &usize| column != date && headers[column].has("hour");
    let hour = columns.iter().copied().find(is_hour);
    let time = found.times_of_day.first().copied().or(hour);
    Some(IssueColumns {
        date,
        time: time.filter(|_| found.dates.contains(&date)),
        is_sure: mapped.is_some() || headers[date].is_issue(),
    })
}

/// Finds an issue time that no header announces, by comparing each pair of time columns.
///
/// If two columns lie too far apart to be the same instant in two zones, the earlier may be the
/// issue time. Headers alone cannot tell, since `forecast_time` is used for either.
pub fn by_lead_time(
    sheet: &Sheet,
    options: &Options,
    found: &TimeColumns,
) -> Result<Option<usize>> {
    let headers = &sheet.headers;
    let mut starts = found.timestamps.clone();
    starts.retain(|&column| !is_end(sheet, options, column));
    let mapped_time = options.mapped("time", headers);
    for &late in &found.timestamps {
        for &early in starts.iter().chain(&found.dates) {
            if early == late || Some(early) == mapped_time {
                continue;
            }
            let leads = lead_times(sheet, early, late);
            let max_lead = leads.iter().copied().max().unwrap_or(0);
            let lead_varies = leads.iter().any(|lead| max_lead - lead > HOUR);
            let is_timestamp = starts.contains(&early);
            // A column that describes the same period leads by at most a zone's offset, or by a day
            // if it is a plain date.
            let tolerance = if is_timestamp {
                MAX_ZONE_OFFSET
            } else {
                LONGEST_DAY
            };
            let is_far_ahead = max_lead > tolerance;

            let is_called_forecast = headers[early].key.starts_with("forecast");
            if is_called_forecast && (is_far_ahead || is_timestamp && lead_varies && max_lead > 0) {
                return Ok(Some(early));
            }
            if !is_far_ahead || !starts.contains(&late) {
                continue;
            }
            if headers[late].has(DELIVERY_WORDS) {
                return Ok(Some(early));
            }
            let would_be_guessed_as_delivery = mapped_time.is_none()
                && starts.first() == Some(&early)
                && headers[early].key != "time";
            if would_be_guessed_as_delivery {
                return Err(ambiguous_delivery_time(sheet, early, late));
            }
        }
    }
    Ok(None)
}

fn ambiguous_delivery_time(sheet: &Sheet, early: usize, late: usize) -> Error {
    let problem = format!(
        "`{}` and `{}` could each be the period's time",
        sheet.headers[early].text, sheet.headers[late].text
    );
    let time_flag = sheet.map_flag("time", late);
    let issued_flag = sheet.map_flag("issued", early);
    let remedy = format!("say which, as in {time_flag} {issued_flag}");
    sheet.header_place().error(problem, remedy)
}

/// The seconds from column `early` to column `late` in each of the first rows. The order of day and
/// month is not yet known, so each row takes the order that gives the shorter lead.
fn lead_times(sheet: &Sheet, early: usize, late: usize) -> Vec<i64> {
    let seconds = |cell: &str, order| {
        let (stamp, _) = parse_range(cell)?;
        let day = stamp.day?.read(order)?;
        Some(wall_second(day, stamp.clock.unwrap_or(0)))
    };
    let mut leads = Vec::new();
    for row in sheet.rows().take(SAMPLE_ROWS) {
        let lead_in =
            |order| Some(seconds(row.cell(late), order)? - seconds(row.cell(early), order)?);
        let orders = [DateOrder::DayFirst, DateOrder::MonthFirst];
        let shortest = orders
            .into_iter()
            .filter_map(lead_in)
            .min_by_key(|lead| lead.abs());
        leads.extend(shortest);
    }
    leads
}
