//! Rows to periods: their dates, zones and lengths.

mod changes;
mod midnight;
mod numbered;

use std::borrow::Cow;

use jiff::civil::Date;
use jiff::tz::TimeZone;

use super::grid::Row;
use super::options::Options;
use super::plan::{Clock, Sheet, WithinDay};
use super::stamp::{Day, Stamp, Zone, parse_range, wall_second, wall_time};
use super::steps;
use crate::calendar::{DAY, HOUR, instant, is_valid_step, local_second};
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
}
