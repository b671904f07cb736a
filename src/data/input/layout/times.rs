//! Which columns of an ordinary table say when a row holds, and when it was issued.

use jiff::SignedDuration;

use super::plan::{Clock, IssueColumns, Quarters, WithinDay};
use super::sheet::{SAMPLE_ROWS, Sheet};
use super::{stated, title_day};
use crate::base::calendar::HOUR;
use crate::base::choices::DateOrder;
use crate::base::error::Result;
use crate::data::input::cells::stamp::{Stamp, is_compact_date, parse_range, wall_second};
use crate::data::input::options::Options;

pub const TIME_WORDS: &str = "time timestamp datetime date day start from begin beginning end ending to until mtu period \
                          interval delivery zeit zeitstempel zeitpunkt datum uhrzeit von bis ende fecha hora heure \
                          utc hour ts dt unix issued";
pub const END_WORDS: &str = "end ending to until bis ende he";
const PERIOD_WORDS: &str = "valid target delivery start period interval";
const NUMBER_KEYS: &str = "period settlementperiod sp interval quarter quarterhour qh isp ptu mtu slot periodo periode \
                           perioda deliveryinterval";
const HOUR_KEYS: &str = "hour hours hr hh he deliveryhour stunde heure hora ora uur godzina hodina";
const MINUTE_KEYS: &str = "minute min mn mi";
/// Of a date that is spread over three columns.
const DATE_PART_KEYS: [&str; 3] = [
    "year yr yyyy jahr annee ano anno jaar rok",
    "month mo mon mm monat mois mes mese maand miesiac",
    "day dy dd tag jour dia giorno dag dzien",
];
/// No two zones' clocks lie further from UTC's.
const WIDEST_OFFSET: i64 = 14 * HOUR;

/// A table's columns of times, by what their cells hold.
#[derive(Default)]
struct TimeColumns {
    dated: Vec<usize>,
    /// Both a date and a time of day.
    timed: Vec<usize>,
    clocks: Vec<usize>,
}

pub fn clock(sheet: &Sheet, options: &Options) -> Result<Option<Clock>> {
    clock_without(sheet, options, &[])
}

/// The columns in `set_aside` are not looked at.
pub fn clock_without(
    sheet: &Sheet,
    options: &Options,
    set_aside: &[usize],
) -> Result<Option<Clock>> {
    let headers = &sheet.headers;
    let is_of_period = |column| {
        ["time", "date", "end"]
            .iter()
            .any(|name| options.mapped(name, headers) == Some(column))
    };
    let (making, mut period): (Vec<usize>, Vec<usize>) =
        (0..headers.len().min(200)).partition(|&column| {
            let is_named = headers[column].is_issue() || headers[column].is_filing();
            is_named && !is_of_period(column) || options.mapped("issued", headers) == Some(column)
        });
    if options.leaves_out("end") {
        period.retain(|&column| !headers[column].has(END_WORDS) || is_of_period(column));
    }
    period.retain(|column| !set_aside.contains(column));
    let mut issue = named_issue(sheet, options, &making);
    if issue.is_none_or(|issue| !issue.is_sure)
        && let Some(date) = unnamed_issue(sheet, options, &TimeColumns::among(sheet, &period))?
    {
        issue = Some(IssueColumns {
            date,
            time: None,
            is_sure: true,
        });
        period.retain(|&column| column != date);
    }

    // A header left empty in `--map issued=` says that there are no issues.
    let issue = issue.filter(|_| !options.leaves_out("issued"));

    let Some(mut clock) = period_clock(sheet, options, &TimeColumns::among(sheet, &period))? else {
        return Ok(None);
    };
    clock.end = clock
        .end
        .or_else(|| end_at_midnight(sheet, options, &clock).filter(|end| period.contains(end)));
    let columns = clock.columns();
    clock.marks_end =
        clock.end.is_none() && columns.iter().any(|&column| is_end(sheet, options, column));
    clock.zone = columns.iter().find_map(|&column| headers[column].zone());
    if clock.zone.is_none() {
        (clock.zone, clock.row_zones) = (stated::zone(sheet), stated::row_zones(sheet));
    }
    Ok(Some(Clock {
        issue,
        length: lengths(sheet),
        ..clock
    }))
}

impl TimeColumns {
    fn among(sheet: &Sheet, columns: &[usize]) -> Self {
        let mut found = Self::default();
        for &column in columns {
            let Some(stamps) = sample(sheet, column) else {
                continue;
            };
            let has_time = stamps
                .iter()
                .any(|stamp| stamp.clock.is_some_and(|clock| clock > 0));
            match (stamps[0].day.is_some(), has_time) {
                (true, true) => found.timed.push(column),
                (true, false) => found.dated.push(column),
                (false, _) => found.clocks.push(column),
            }
        }
        // Of a UTC and a local column, the first has no repeated hour.
        found.timed.sort_by_key(|&column| {
            (
                sheet.headers[column].key != "time",
                !sheet.headers[column].has("utc gmt"),
            )
        });
        found
    }
}

/// A column's opening cells as times, if most of them are.
fn sample(sheet: &Sheet, column: usize) -> Option<Vec<Stamp>> {
    let cells = sheet
        .rows()
        .take(SAMPLE_ROWS)
        .map(|row| row.cell(column))
        .filter(|cell| !cell.is_empty());
    let header = &sheet.headers[column];
    let named = (header.has(TIME_WORDS)
        || cells.clone().all(is_compact_date) && header.has("data doba dag"))
        && header.meaning().is_none();
    let plausible = |cell: &&str| named || cell.replace(',', ".").parse::<f64>().is_err();
    let stamps: Vec<Stamp> = cells
        .clone()
        .filter(plausible)
        .filter_map(parse_range)
        .map(|(start, _)| start)
        .collect();
    (!stamps.is_empty() && stamps.len() * 2 >= cells.count()).then_some(stamps)
}

fn is_end(sheet: &Sheet, options: &Options, column: usize) -> bool {
    sheet.headers[column].has(END_WORDS) || Some(column) == options.mapped("end", &sheet.headers)
}

/// A column of ends whose opening cells are all midnights, and so look like a column of dates.
fn end_at_midnight(sheet: &Sheet, options: &Options, clock: &Clock) -> Option<usize> {
    let end = options
        .mapped("end", &sheet.headers)
        .or(sheet.find("end"))?;
    let has_one_start = clock.within_day == WithinDay::Included && !clock.date.contains(&end);
    (has_one_start && sample(sheet, end).is_some()).then_some(end)
}

/// A column of durations such as `PT30M`.
fn lengths(sheet: &Sheet) -> Option<usize> {
    let first = sheet.rows().next()?;
    let is_duration =
        |&column: &usize| first.cell(column).starts_with("PT") && first.cell(column).len() > 3;
    // Under another name it could be a forecast's lead time, which grows from row to row.
    let is_steady = |&column: &usize| {
        let is_short = first
            .cell(column)
            .parse::<SignedDuration>()
            .is_ok_and(|length| length.as_secs() <= HOUR);
        let is_constant = sheet
            .rows()
            .take(SAMPLE_ROWS)
            .all(|row| row.cell(column) == first.cell(column));
        is_short && is_constant && !sheet.headers[column].has("lead leadtime horizon ahead")
    };
    let named = sheet
        .find("period resolution duration resolutioncode interval")
        .filter(is_duration);
    named.or_else(|| (0..sheet.headers.len()).filter(is_duration).find(is_steady))
}

/// Among columns whose headers speak of an issue or of a file's making.
fn named_issue(sheet: &Sheet, options: &Options, columns: &[usize]) -> Option<IssueColumns> {
    let (headers, found) = (&sheet.headers, TimeColumns::among(sheet, columns));
    // A forecast is known once it is published, which is some hours after its run starts.
    let rank = |&column: &usize| {
        (
            !headers[column].is_issue(),
            headers[column].has("run init reference reftime"),
        )
    };
    let mapped = options.mapped("issued", headers);
    let date = mapped.or(found
        .timed
        .iter()
        .chain(&found.dated)
        .copied()
        .min_by_key(rank))?;
    let hour = columns
        .iter()
        .copied()
        .find(|&column| column != date && headers[column].has("hour"));
    let time = found
        .clocks
        .first()
        .copied()
        .or(hour)
        .filter(|_| found.dated.contains(&date));
    Some(IssueColumns {
        date,
        time,
        is_sure: mapped.is_some() || headers[date].is_issue(),
    })
}

/// Of two columns of times that lie too far apart for a difference of zones, the earlier may be the issue.
/// `forecast_time` is used for either.
fn unnamed_issue(sheet: &Sheet, options: &Options, found: &TimeColumns) -> Result<Option<usize>> {
    let headers = &sheet.headers;
    let starts: Vec<usize> = found
        .timed
        .iter()
        .copied()
        .filter(|&column| !is_end(sheet, options, column))
        .collect();
    let mapped = options.mapped("time", headers);
    for &late in &found.timed {
        for &early in starts
            .iter()
            .chain(&found.dated)
            .filter(|&&early| early != late && Some(early) != mapped)
        {
            let leads = leads(sheet, early, late);
            let (is_timed, most) = (
                starts.contains(&early),
                leads.iter().copied().max().unwrap_or(0),
            );
            // A plain date, or another zone's clock, lies less than a day before its period.
            let is_apart = most > if is_timed { WIDEST_OFFSET } else { 25 * HOUR };
            let is_of_forecast = headers[early].key.starts_with("forecast");
            let varies = leads.iter().any(|lead| most - lead > HOUR);
            if is_of_forecast && (is_apart || is_timed && varies && most > 0) {
                return Ok(Some(early));
            }
            if is_apart && starts.contains(&late) && headers[late].has(PERIOD_WORDS) {
                return Ok(Some(early));
            }
            if is_apart
                && mapped.is_none()
                && starts.first() == Some(&early)
                && starts.contains(&late)
                && headers[early].key != "time"
            {
                let problem = format!(
                    "`{}` and `{}` could each be the period's time",
                    headers[early].text, headers[late].text
                );
                let flags = [
                    sheet.map_flag("time", late),
                    sheet.map_flag("issued", early),
                ]
                .join(" ");
                return Err(sheet
                    .header_place()
                    .error(problem, format!("say which, as in {flags}")));
            }
        }
    }
    Ok(None)
}

/// How far one column's clock is ahead of another's, in the opening rows.
fn leads(sheet: &Sheet, early: usize, late: usize) -> Vec<i64> {
    let wall = |cell: &str, order| {
        let (stamp, _) = parse_range(cell)?;
        Some(wall_second(
            stamp.day?.read(order)?,
            stamp.clock.unwrap_or(0),
        ))
    };
    let rows = sheet.rows().take(SAMPLE_ROWS);
    rows.filter_map(|row| {
        let orders = [DateOrder::DayFirst, DateOrder::MonthFirst].into_iter();
        let each = orders
            .filter_map(|order| Some(wall(row.cell(late), order)? - wall(row.cell(early), order)?));
        each.min_by_key(|lead| lead.abs())
    })
    .collect()
}

fn period_clock(sheet: &Sheet, options: &Options, found: &TimeColumns) -> Result<Option<Clock>> {
    let mapped = |name| options.mapped(name, &sheet.headers);
    let is_separate = mapped("date").or(mapped("period")).is_some()
        || mapped("time").is_some_and(|time| found.clocks.contains(&time));
    if let Some((start, end)) = start_and_end(sheet, options, &found.timed).filter(|_| !is_separate)
    {
        // Two rows can be too few to show a time in the start column.
        let midnight = found
            .dated
            .first()
            .filter(|_| is_end(sheet, options, start) && mapped("time").is_none());
        return Ok(Some(
            match midnight.filter(|&&column| sheet.headers[column].has("time start from")) {
                Some(&column) => Clock {
                    end: Some(start),
                    ..Clock::at(column)
                },
                None => Clock {
                    end,
                    ..Clock::at(start)
                },
            },
        ));
    }

    let mut clock = within_day(sheet, options, found);
    let parts: Option<Vec<usize>> = DATE_PART_KEYS.iter().map(|keys| sheet.find(keys)).collect();
    if let Some(date) = mapped("date")
        .or(found.dated.first().copied())
        .map(|one| vec![one])
        .or(parts)
    {
        return Ok(Some(Clock { date, ..clock }));
    }
    let Some(&first_column) = clock.columns().first() else {
        return Ok(None);
    };
    clock.date = vec![first_column];
    clock.title_day = title_day::find(sheet, options);
    Ok(clock.title_day.is_some().then_some(clock))
}

/// Whether the rows have times of day or period numbers, and so lack at most their date.
pub fn has_times_of_day(sheet: &Sheet, options: &Options) -> bool {
    let columns: Vec<usize> = (0..sheet.headers.len().min(200)).collect();
    within_day(sheet, options, &TimeColumns::among(sheet, &columns)).within_day
        != WithinDay::Included
}

/// A clock that has all but the date: a time of day, an hour with its minute or quarter, or a period's number.
fn within_day(sheet: &Sheet, options: &Options, found: &TimeColumns) -> Clock {
    let mapped_period = options.mapped("period", &sheet.headers);
    let hour = sheet
        .starting("hourending hourbeginning")
        .or(sheet.find(HOUR_KEYS));
    let number = mapped_period.or(sheet
        .find(NUMBER_KEYS)
        .filter(|&column| Some(column) != lengths(sheet)));
    let mut clock = Clock::default();
    if let Some((start, end)) =
        start_and_end(sheet, options, &found.clocks).filter(|_| mapped_period.is_none())
    {
        clock.within_day = WithinDay::Time(start);
        clock.end = end;
    } else if let (Some(hour), Some(minute)) = (
        hour,
        sheet
            .find(MINUTE_KEYS)
            .filter(|&column| is_minutes(sheet, column)),
    ) {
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

/// `MN` and `Min` may as well head a place's or a minimum's values.
fn is_minutes(sheet: &Sheet, column: usize) -> bool {
    let mut numbers = sheet
        .rows()
        .take(SAMPLE_ROWS)
        .filter_map(|row| row.cell(column).parse::<f64>().ok());
    numbers.all(|number| number.fract() == 0.0 && (0.0..60.0).contains(&number))
}

/// Returns `None` unless a column counts to 4 again and again, beside hours that show whether they start at 0 or 1.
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

/// An end that stands alone takes the start's place.
fn start_and_end(
    sheet: &Sheet,
    options: &Options,
    columns: &[usize],
) -> Option<(usize, Option<usize>)> {
    let (ends, starts): (Vec<usize>, Vec<usize>) = columns
        .iter()
        .partition(|&&column| is_end(sheet, options, column));
    let end = options
        .mapped("end", &sheet.headers)
        .or(ends.first().copied());
    let start = options
        .mapped("time", &sheet.headers)
        .or(starts.first().copied())
        .or(end)?;
    Some((start, end.filter(|&end| end != start)))
}
