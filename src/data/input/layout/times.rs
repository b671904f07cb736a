//! Builds the [`Clock`] of an ordinary table: the columns that give each row's delivery period.

use jiff::SignedDuration;

use super::plan::{Clock, IssueColumns, Quarters, WithinDay};
use super::sheet::{SAMPLE_ROWS, Sheet};
use super::time_columns::{END_WORDS, TimeColumns, is_end, sample_times};
use super::{issue_columns, stated, title_day};
use crate::base::calendar::HOUR;
use crate::base::error::Result;
use crate::data::input::options::Options;

/// How many columns from the left are searched for times.
const SEARCHED_COLUMNS: usize = 200;
/// The headers of a column that numbers the periods of a day.
const NUMBER_KEYS: &str = "period settlementperiod sp interval quarter quarterhour qh isp ptu mtu slot periodo periode \
                           perioda deliveryinterval";
const HOUR_KEYS: &str = "hour hours hr hh he deliveryhour stunde heure hora ora uur godzina hodina";
const MINUTE_KEYS: &str = "minute min mn mi";
/// The headers of a date that is spread over three columns.
const DATE_PART_KEYS: [&str; 3] = [
    "year yr yyyy jahr annee ano anno jaar rok",
    "month mo mon mm monat mois mes mese maand miesiac",
    "day dy dd tag jour dia giorno dag dzien",
];

/// Returns `None` if the sheet does not say when its rows are.
pub fn clock(sheet: &Sheet, options: &Options) -> Result<Option<Clock>> {
    clock_without(sheet, options, &[])
}

/// Like [`clock`], but does not take any of the `excluded` columns for the delivery period.
pub fn clock_without(
    sheet: &Sheet,
    options: &Options,
    excluded: &[usize],
) -> Result<Option<Clock>> {
    let (issue_candidates, mut period_candidates) = issue_and_period_candidates(sheet, options);
    period_candidates.retain(|column| !excluded.contains(column));

    let mut issue = issue_columns::by_header(sheet, options, &issue_candidates);
    if issue.is_none_or(|issue| !issue.is_sure) {
        let found = TimeColumns::among(sheet, &period_candidates);
        if let Some(date) = issue_columns::by_lead_time(sheet, options, &found)? {
            issue = Some(IssueColumns {
                date,
                time: None,
                is_sure: true,
            });
            period_candidates.retain(|&column| column != date);
        }
    }

    let found = TimeColumns::among(sheet, &period_candidates);
    let Some(mut clock) = period_clock(sheet, options, &found) else {
        return Ok(None);
    };
    if clock.end.is_none() {
        clock.end =
            end_at_midnight(sheet, options, &clock).filter(|end| period_candidates.contains(end));
    }
    let columns = clock.columns();
    clock.marks_end =
        clock.end.is_none() && columns.iter().any(|&column| is_end(sheet, options, column));
    clock.zone = columns
        .iter()
        .find_map(|&column| sheet.headers[column].zone());
    if clock.zone.is_none() {
        clock.zone = stated::zone(sheet);
        clock.row_zones = stated::row_zones(sheet);
    }
    // An empty header in `--map issued=` says that the table has no issue times.
    clock.issue = issue.filter(|_| !options.leaves_out("issued"));
    clock.length = duration_column(sheet);
    Ok(Some(clock))
}

/// Splits the columns, by their headers and `--map`, into those that may give an issue time and
/// those that may give the delivery period.
fn issue_and_period_candidates(sheet: &Sheet, options: &Options) -> (Vec<usize>, Vec<usize>) {
    let is_mapped_to = |name: &str, column| options.mapped(name, &sheet.headers) == Some(column);
    let mut issue = Vec::new();
    let mut period = Vec::new();
    for (column, header) in sheet.headers.iter().enumerate().take(SEARCHED_COLUMNS) {
        let is_mapped_to_period = || {
            ["time", "date", "end"]
                .iter()
                .any(|name| is_mapped_to(name, column))
        };
        let is_named_issue = header.is_issue() || header.is_filing();
        let is_unwanted_end = options.leaves_out("end") && header.has(END_WORDS);
        if is_named_issue && !is_mapped_to_period() || is_mapped_to("issued", column) {
            issue.push(column);
        } else if !is_unwanted_end || is_mapped_to_period() {
            period.push(column);
        }
    }
    (issue, period)
}

/// Finds a column of ends that was taken for dates, because its sampled cells are all midnights.
fn end_at_midnight(sheet: &Sheet, options: &Options, clock: &Clock) -> Option<usize> {
    let end = options
        .mapped("end", &sheet.headers)
        .or(sheet.find("end"))?;
    let has_one_start = clock.within_day == WithinDay::Included && !clock.date.contains(&end);
    (has_one_start && sample_times(sheet, end).is_some()).then_some(end)
}

/// The column that gives each period's length as an ISO 8601 duration, such as `PT30M`.
fn duration_column(sheet: &Sheet) -> Option<usize> {
    let first = sheet.rows().next()?;
    let is_duration =
        |&column: &usize| first.cell(column).starts_with("PT") && first.cell(column).len() > 3;
    // Under an unknown header, a duration could also be a lead time, which grows from row to row.
    let is_period_length = |&column: &usize| {
        let duration = first.cell(column).parse::<SignedDuration>();
        let is_short = duration.is_ok_and(|length| length.as_secs() <= HOUR);
        let mut sample = sheet.rows().take(SAMPLE_ROWS);
        let is_constant = sample.all(|row| row.cell(column) == first.cell(column));
        is_short && is_constant && !sheet.headers[column].has("lead leadtime horizon ahead")
    };
    let named = sheet
        .find("period resolution duration resolutioncode interval")
        .filter(is_duration);
    named.or_else(|| {
        (0..sheet.headers.len())
            .filter(is_duration)
            .find(is_period_length)
    })
}

/// Chooses the columns of the delivery period. Full timestamps are preferred, then a date beside a
/// time of day, and last a time of day with the date in the title.
fn period_clock(sheet: &Sheet, options: &Options, found: &TimeColumns) -> Option<Clock> {
    if let Some(clock) = timestamp_clock(sheet, options, found) {
        return Some(clock);
    }

    let mut clock = within_day(sheet, options, found);
    if let Some(date) = date_columns(sheet, options, found) {
        return Some(Clock { date, ..clock });
    }
    let first_column = *clock.columns().first()?;
    clock.date = vec![first_column];
    clock.title_day = Some(title_day::find(sheet, options)?);
    Some(clock)
}

/// A clock of full timestamps, unless `--map` says that the date and the time are separate.
fn timestamp_clock(sheet: &Sheet, options: &Options, found: &TimeColumns) -> Option<Clock> {
    let mapped = |name| options.mapped(name, &sheet.headers);
    let is_date_separate = mapped("date").or(mapped("period")).is_some()
        || mapped("time").is_some_and(|time| found.times_of_day.contains(&time));
    if is_date_separate {
        return None;
    }
    let (start, end) = start_and_end(sheet, options, &found.timestamps)?;

    // In a very short table every start may be a midnight, and so look like a date. The only
    // timestamps found are then the ends.
    let found_only_ends = is_end(sheet, options, start) && mapped("time").is_none();
    if found_only_ends
        && let Some(&midnights) = found.dates.first()
        && sheet.headers[midnights].has("time start from")
    {
        return Some(Clock::between(midnights, Some(start)));
    }
    Some(Clock::between(start, end))
}

/// One column of dates, or else the three columns of year, month and day.
fn date_columns(sheet: &Sheet, options: &Options, found: &TimeColumns) -> Option<Vec<usize>> {
    let mapped = options.mapped("date", &sheet.headers);
    match mapped.or(found.dates.first().copied()) {
        Some(column) => Some(vec![column]),
        None => DATE_PART_KEYS.iter().map(|keys| sheet.find(keys)).collect(),
    }
}

/// Whether the rows have times of day or period numbers, and so lack at most their date.
pub fn has_times_of_day(sheet: &Sheet, options: &Options) -> bool {
    let columns: Vec<usize> = (0..sheet.headers.len().min(SEARCHED_COLUMNS)).collect();
    let found = TimeColumns::among(sheet, &columns);
    within_day(sheet, options, &found).within_day != WithinDay::Included
}

/// A clock that still lacks its date. It has a time of day, an hour with its minute or quarter, or
/// a period number.
fn within_day(sheet: &Sheet, options: &Options, found: &TimeColumns) -> Clock {
    let mapped_period = options.mapped("period", &sheet.headers);
    let hour = sheet
        .starting("hourending hourbeginning")
        .or(sheet.find(HOUR_KEYS));
    let named_period = sheet
        .find(NUMBER_KEYS)
        .filter(|&column| Some(column) != duration_column(sheet));
    let number = mapped_period.or(named_period);

    let mut clock = Clock::default();
    if mapped_period.is_none()
        && let Some((start, end)) = start_and_end(sheet, options, &found.times_of_day)
    {
        clock.within_day = WithinDay::Time(start);
        clock.end = end;
    } else if let Some(hour) = hour
        && let Some(minute) = minute_column(sheet)
    {
        clock.within_day = WithinDay::HourAndMinute(hour, minute);
    } else if let (Some(hour), Some(number)) = (hour, number)
        && let Some(quarters) = quarters(sheet, hour, number)
    {
        clock.within_day = WithinDay::Number(hour, None);
        clock.quarters = Some(quarters);
    } else if let Some(number) = number {
        clock.within_day = WithinDay::Number(number, None);
        clock.counts_periods = sheet.headers[number].key == "settlementperiod";
    } else if let Some(hour) = hour {
        clock.within_day = WithinDay::Number(hour, Some(HOUR));
    }
    clock
}

/// The column of minutes. `MN` could also be a region and `Min` a minimum, so its values must be
/// whole numbers below 60.
fn minute_column(sheet: &Sheet) -> Option<usize> {
    let column = sheet.find(MINUTE_KEYS)?;
    let mut numbers = sheet
        .rows()
        .take(SAMPLE_ROWS)
        .filter_map(|row| row.cell(column).parse::<f64>().ok());
    let are_minutes = numbers.all(|number| number.fract() == 0.0 && (0.0..60.0).contains(&number));
    are_minutes.then_some(column)
}

/// Reads `column` as the quarter within each hour. Its largest value must be 4, and the column
/// `hour` must show whether the hours start at 0 or at 1.
fn quarters(sheet: &Sheet, hour: usize, column: usize) -> Option<Quarters> {
    let numbers = |column: usize| {
        sheet
            .rows()
            .filter_map(move |row| row.cell(column).parse::<i32>().ok())
    };
    if hour == column || numbers(column).max() != Some(4) {
        return None;
    }
    let first_hour = match (numbers(hour).min()?, numbers(hour).max()?) {
        (0, _) => 0,
        (1, _) | (_, 24..) => 1,
        _ => return None,
    };
    Some(Quarters { column, first_hour })
}

/// The start and end columns among `columns`. If there is only an end, it is returned as the start,
/// and the caller sets `Clock::marks_end`.
fn start_and_end(
    sheet: &Sheet,
    options: &Options,
    columns: &[usize],
) -> Option<(usize, Option<usize>)> {
    let mapped = |name| options.mapped(name, &sheet.headers);
    let (ends, starts): (Vec<usize>, Vec<usize>) = columns
        .iter()
        .partition(|&&column| is_end(sheet, options, column));
    let end = mapped("end").or(ends.first().copied());
    let start = mapped("time").or(starts.first().copied()).or(end)?;
    Some((start, end.filter(|&end| end != start)))
}
