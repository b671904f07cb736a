//! Rows to periods: dates, period numbers, zones and the hour that comes twice.

use std::borrow::Cow;
use std::collections::HashMap;

use jiff::civil::Date;
use jiff::tz::{AmbiguousOffset, TimeZone};

use super::grid::Row;
use super::options::Options;
use super::plan::{Clock, Sheet, WithinDay};
use super::stamp::{Day, Stamp, Zone, parse_range, wall_second, wall_time};
use super::steps;
use crate::calendar::{DAY, HOUR, instant, is_valid_step, local_second, shift};
use crate::error::{Error, Result};
use crate::settings::{DateOrder, Label};

/// A row with its time as written.
#[derive(Clone, Copy)]
pub struct Timed<'a> {
    pub row: Row<'a>,
    day: Day,
    clock: Option<i32>,
    zone: Zone,
    end: Option<Stamp>,
    number: i32,
    /// Whether its series shows that it is labelled by period end.
    closes: bool,
}

/// A period's start in Unix seconds, and its length.
pub type Span = (i64, i64);

pub struct Reader<'a> {
    pub sheet: &'a Sheet<'a>,
    pub clock: &'a Clock,
    pub options: &'a Options,
}

impl<'a> Reader<'a> {
    /// A row's time, or else the column that is not one.
    pub fn parse(&self, row: Row<'a>) -> Result<Timed<'a>, usize> {
        let first = self.clock.date[0];
        let text: Cow<str> = match self.clock.date[..] {
            [year, month, day] => format!("{}-{}-{}", row.cell(year), row.cell(month), row.cell(day)).into(),
            _ => row.cell(first).into(),
        };
        let (start, end) = parse_range(&text).ok_or(first)?;
        let mut timed = Timed {
            row,
            day: start.day.ok_or(first)?,
            clock: start.clock,
            zone: start.zone,
            end,
            number: 0,
            closes: false,
        };
        let whole =
            |column| row.cell(column).parse::<f64>().ok().filter(|n| n.fract() == 0.0 && (0.0..=300.0).contains(n));
        let whole = |column| whole(column).map(|number| number as i32).ok_or(column);
        match self.clock.within_day {
            WithinDay::Included => {}
            WithinDay::Time(column) => {
                let (time, end) = parse_range(row.cell(column)).ok_or(column)?;
                (timed.clock, timed.zone, timed.end) = (Some(time.clock.ok_or(column)?), time.zone, end);
            }
            WithinDay::HourAndMinute(hour, minute) => timed.clock = Some(whole(hour)? * 3600 + whole(minute)? * 60),
            WithinDay::Number(column, _) => timed.number = whole(column)?,
        }
        if let Some(column) = self.clock.end.filter(|&column| !row.cell(column).is_empty()) {
            timed.end = Some(parse_range(row.cell(column)).ok_or(column)?.0);
        }
        if let (Zone::Unstated, Some(Stamp { zone: Zone::Named(name, _), .. })) = (timed.zone, timed.end) {
            timed.zone = Zone::Named(name, None);
        } else if let (Zone::Unstated, Some(end)) = (timed.zone, timed.end) {
            timed.zone = end.zone;
        }
        Ok(timed)
    }

    fn error(&self, timed: &Timed, problem: &str, remedy: &str) -> Error {
        let cells: Vec<&str> = self.clock.columns().into_iter().map(|column| timed.row.cell(column)).collect();
        self.sheet.place(timed.row, self.clock.date[0]).error(format!("`{}` {problem}", cells.join(" ")), remedy)
    }

    fn zone(&self) -> Option<&TimeZone> {
        self.options.own_zone.as_ref().or(self.clock.zone.as_ref()).or(self.options.zone.as_ref())
    }

    fn zone_of(&self, timed: &Timed) -> Result<TimeZone> {
        let zone = match timed.zone {
            Zone::Offset(seconds) => jiff::tz::Offset::from_seconds(seconds).ok().map(TimeZone::fixed),
            Zone::Named(name, _) => TimeZone::get(name).ok(),
            Zone::Unstated => self.zone().cloned(),
        };
        zone.ok_or_else(|| self.error(timed, "has no offset", "name its zone with --timezone or --data-timezone"))
    }

    /// How the times were read, in words.
    pub fn describe(&self, first: &Timed) -> String {
        let zone = match first.zone {
            Zone::Offset(_) => "offsets as written",
            Zone::Named(name, _) => name,
            Zone::Unstated => self.zone().and_then(TimeZone::iana_name).unwrap_or("the header's offset"),
        };
        format!("{zone}{}", if self.marks_end(first) { ", labelled by period end" } else { "" })
    }

    fn marks_end(&self, timed: &Timed) -> bool {
        timed.end.is_none() && (self.clock.marks_end || timed.closes || self.options.label == Some(Label::End))
    }

    /// Days that close with 24:00, or with a 00:00 under their own date, are labelled by period end.
    pub fn settle_midnights(&self, rows: &mut [Timed]) {
        let ends_evening = |at: usize| {
            let is_evening = |other: Option<usize>| {
                let other = other.and_then(|other| rows.get(other)).filter(|other| other.day == rows[at].day);
                other.and_then(|other| other.clock).is_some_and(|clock| i64::from(clock) >= 22 * HOUR)
            };
            [-1, 1].iter().any(|way| [1, 2].iter().all(|steps| is_evening(at.checked_add_signed(way * steps))))
        };
        let midnights: Vec<usize> =
            (0..rows.len()).filter(|&at| rows[at].clock == Some(0) && rows[at].end.is_none()).collect();
        if 2 * midnights.iter().filter(|&&at| ends_evening(at)).count() > midnights.len() {
            midnights.iter().for_each(|&at| rows[at].clock = Some(DAY as i32));
        }
        let has = |clock: i64| rows.iter().any(|timed| timed.clock == Some(clock as i32));
        if self.options.label.is_none() && has(DAY) && !has(0) {
            rows.iter_mut().for_each(|timed| timed.closes = true);
        }
    }

    /// Day against month, from the whole column.
    pub fn date_order(&self, rows: &[Timed]) -> Result<DateOrder> {
        let refutes = |order| rows.iter().find(|timed| timed.day.read(order).is_none());
        let (day_first, month_first) = (DateOrder::DayFirst, DateOrder::MonthFirst);
        let remedy = "say which with --date-order day-first or month-first";
        match (refutes(day_first), refutes(month_first), self.clock.date_order.or(self.options.date_order)) {
            (Some(one), Some(other), _) => {
                let problem =
                    format!("and line {} put day and month in different orders", one.row.line.min(other.row.line));
                Err(self.error(
                    if one.row.line > other.row.line { one } else { other },
                    &problem,
                    "write all dates alike",
                ))
            }
            (Some(_), None, _) => Ok(month_first),
            (None, Some(_), _) => Ok(day_first),
            (None, None, Some(order)) => Ok(order),
            (None, None, None) => {
                match rows.iter().find(|timed| timed.day.read(day_first) != timed.day.read(month_first)) {
                    Some(timed) => Err(self.error(timed, "could have its day or its month first", remedy)),
                    None => Ok(day_first),
                }
            }
        }
    }

    /// The periods of one series' rows. An empty row for the hour that spring skips has none.
    pub fn spans(
        &self,
        rows: &[Timed],
        order: DateOrder,
        has_values: &dyn Fn(Row) -> bool,
    ) -> Result<Vec<Option<Span>>> {
        let dates: Vec<Date> = rows.iter().filter_map(|timed| timed.day.read(order)).collect();
        let mut walls: Vec<i64> =
            rows.iter().zip(&dates).map(|(timed, &day)| wall_second(day, timed.clock.unwrap_or(0))).collect();
        let mut lengths = rows
            .iter()
            .zip(&walls)
            .map(|(timed, &wall)| self.length(timed, wall, order))
            .collect::<Result<Vec<_>>>()?;
        let mut counted = vec![None; rows.len()];
        let mut by_end = self.marks_end(&rows[0]);
        if let WithinDay::Number(_, step) = self.clock.within_day {
            self.number(rows, &dates, step, &mut walls, &mut lengths, &mut counted)?;
            by_end = false;
        } else if let Some(at) = (1..rows.len())
            .find(|&at| rows[at].clock.is_none() && rows[at - 1].clock.is_none() && walls[at] == walls[at - 1])
        {
            let remedy = "a spreadsheet may have cut off the hours; download the file again, or name the hour's column with --map period=HEADER";
            return Err(self.error(&rows[at], "repeats a date and has no time of day", remedy));
        }
        let mut instants = self.instants(rows, &walls, by_end)?;
        for (index, timed) in rows.iter().enumerate() {
            instants[index] = counted[index].or(instants[index]);
            if instants[index].is_none() && has_values(timed.row) {
                let remedy =
                    "if the file ignores clock changes, give its zone with --data-timezone, such as UTC or Etc/GMT-1";
                return Err(self.error(timed, "is skipped when the clocks go forward, yet has values", remedy));
            }
        }
        steps::spans(&instants, &lengths, by_end, self.options.step)
            .map_err(|(index, fault)| self.error(&rows[index], fault, "correct the time, or give each row an `end`"))
    }

    /// A row's stated length. Around a clock change publishers get ends wrong, so an odd one is dropped.
    fn length(&self, timed: &Timed, wall: i64, order: DateOrder) -> Result<Option<i64>> {
        let stated = self.clock.length.and_then(|column| steps::duration(timed.row.cell(column)));
        let Some(end) = timed.end else { return Ok(stated) };
        let clock = end.clock.unwrap_or(0);
        let mut length = match end.day.and_then(|day| day.read(order)) {
            Some(day) => wall_second(day, clock) - wall,
            None => (i64::from(clock) - wall).rem_euclid(DAY),
        };
        // An inclusive end, such as 00:59.
        length += if length > 0 && (length + 60) % 300 == 0 && !is_valid_step(length) { 60 } else { 0 };
        if let (Zone::Offset(from), Zone::Offset(to)) = (timed.zone, end.zone) {
            length -= i64::from(to - from);
        } else if !is_valid_step(length) {
            let zone = self.zone_of(timed)?;
            let start = local_second(&zone, wall_time(wall));
            if zone.to_offset(instant(start - 2 * HOUR)) != zone.to_offset(instant(start + 3 * HOUR))
                && length < 3 * HOUR
            {
                return Ok(None);
            }
            length = local_second(&zone, wall_time(wall + length)) - start;
        }
        if length <= 0 {
            Err(self.error(timed, "does not end after it starts", "correct the times"))
        } else {
            Ok(Some(length))
        }
    }

    /// Places numbered periods. They count from midnight, unless a clock-change day is numbered as
    /// the clock face is.
    fn number(
        &self,
        rows: &[Timed],
        dates: &[Date],
        step: Option<i64>,
        walls: &mut [i64],
        lengths: &mut [Option<i64>],
        counted: &mut [Option<i64>],
    ) -> Result<()> {
        let mut highest: HashMap<Date, i64> = HashMap::new();
        for (timed, &day) in rows.iter().zip(dates) {
            let top = highest.entry(day).or_default();
            *top = (*top).max(timed.number.into());
        }
        let top = highest.values().copied().max().unwrap_or(0);
        let from_zero = rows.iter().any(|timed| timed.number == 0);
        let fills_day = |step: &i64| {
            [23, 24, 25].contains(&((top + i64::from(from_zero)) * step / HOUR))
                && (top + i64::from(from_zero)) * step % HOUR == 0
        };
        let usual = step.or([3600, 1800, 900, 600, 300].into_iter().find(fills_day)).or(self.options.step);
        let first = match (from_zero, self.options.label) {
            (true, _) => 0,
            (false, label) if step == Some(HOUR) && top < 24 && !self.clock.marks_end => {
                let remedy = "say with --label whether hour 7 is the start or the end of its period";
                i64::from(
                    label.ok_or_else(|| self.error(&rows[0], "could count hours from 0 or from 1", remedy))?
                        == Label::End,
                )
            }
            _ => 1,
        };
        for (index, (timed, &day)) in rows.iter().zip(dates).enumerate() {
            let step = lengths[index].or(usual);
            let step =
                step.ok_or_else(|| self.error(timed, "does not show how long a period is", "give it with --step"))?;
            let zone = self.zone_of(timed)?;
            let midnight = |day: Date| local_second(&zone, day.into());
            let elapsed = (i64::from(timed.number) - first) * step;
            (walls[index], lengths[index]) = (wall_second(day, 0) + elapsed, Some(step));
            if (highest[&day] + 1 - first) * step != DAY {
                if midnight(day) + elapsed >= midnight(shift(day, 1)) {
                    return Err(self.error(
                        timed,
                        "lies beyond the end of its day",
                        "check the number and the time zone",
                    ));
                }
                counted[index] = Some(midnight(day) + elapsed);
            }
        }
        Ok(())
    }

    /// Clock readings to Unix seconds. The hour that comes twice is settled by row order.
    fn instants(&self, rows: &[Timed], walls: &[i64], by_end: bool) -> Result<Vec<Option<i64>>> {
        let mut readings: Vec<Option<(i64, i64)>> = Vec::with_capacity(rows.len());
        let mut repeats: HashMap<i64, (usize, usize)> = HashMap::new();
        for (timed, &wall) in rows.iter().zip(walls) {
            let reading = if let Zone::Offset(offset) = timed.zone {
                Some((wall - i64::from(offset), wall - i64::from(offset)))
            } else {
                let zone = self.zone_of(timed)?;
                // An end may be written on the clock of the period that it closes.
                let closing =
                    by_end.then(|| candidates(&zone, wall - 1)).flatten().map(|(early, late)| (early + 1, late + 1));
                candidates(&zone, wall).into_iter().chain(closing).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
            };
            if reading.is_some_and(|(early, late)| early != late) {
                repeats.entry(wall).or_default().0 += 1;
            }
            readings.push(reading);
        }
        let descending = walls.windows(2).map(|pair| (pair[1] - pair[0]).signum()).sum::<i64>() < 0;
        let mut previous: Option<i64> = None;
        let settle = |((timed, wall), reading): ((&Timed, &i64), Option<(i64, i64)>)| {
            let (early, late) = reading?;
            let (first, second) = if descending { (late, early) } else { (early, late) };
            let passed = previous
                .is_some_and(|at| if descending { at <= first } else { at >= first } && (at - first).abs() <= HOUR);
            previous = Some(match (timed.zone, repeats.get_mut(wall)) {
                (_, None) => first,
                (Zone::Named(_, Some(summer)), _) => {
                    if summer {
                        early
                    } else {
                        late
                    }
                }
                (_, Some((count, seen))) if *count % 2 == 0 => {
                    *seen += 1;
                    if *seen == 1 || (*count > 2 && !passed) { first } else { second }
                }
                _ => {
                    if passed {
                        second
                    } else {
                        first
                    }
                }
            });
            previous
        };
        Ok(rows.iter().zip(walls).zip(readings).map(settle).collect())
    }
}

/// The first and the last instant at which a zone's clock shows a time.
fn candidates(zone: &TimeZone, wall: i64) -> Option<(i64, i64)> {
    let at = |offset: jiff::tz::Offset| wall - i64::from(offset.seconds());
    match zone.to_ambiguous_timestamp(wall_time(wall)).offset() {
        AmbiguousOffset::Unambiguous { offset } => Some((at(offset), at(offset))),
        AmbiguousOffset::Fold { before, after } => Some((at(before), at(after))),
        AmbiguousOffset::Gap { .. } => None,
    }
}
