//! A row's time as written: its date, clock and zone.

use std::borrow::Cow;
use std::collections::BTreeSet;

use jiff::tz::TimeZone;

use crate::base::calendar::day_number;
use crate::base::choices::{DateOrder, Label};
use crate::base::error::{Error, Result};
use crate::data::input::bytes::grid::Row;
use crate::data::input::cells::stamp::{
    Day, Letter, Stamp, Zone, abbreviation, is_open_end, parse_range, period_number, split_letter,
};
use crate::data::input::layout::plan::{Clock, WithinDay};
use crate::data::input::layout::sheet::Sheet;
use crate::data::input::options::Options;

/// A row with its time as written.
#[derive(Clone, Copy)]
pub struct Timed<'a> {
    pub row: Row<'a>,
    pub day: Day,
    pub clock: Option<i32>,
    pub zone: Zone,
    pub end: Option<Stamp>,
    pub number: i32,
    pub letter: Option<Letter>,
    /// In seconds, where the period's number shows it.
    pub length: Option<i64>,
    /// Whether its series shows that it is labelled by period end.
    pub closes: bool,
    /// The Unix second at which it was issued.
    pub issued: Option<i64>,
}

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
            [year, month, day] => [year, month, day]
                .map(|part| row.cell(part).trim_end_matches(".0"))
                .join("-")
                .into(),
            _ => self
                .clock
                .title_day
                .as_deref()
                .unwrap_or(row.cell(first))
                .into(),
        };
        let (start, end) = parse_range(&text).ok_or(first)?;
        let mut timed = Timed {
            row,
            day: start.day.ok_or(first)?,
            clock: start.clock,
            zone: start.zone,
            end,
            number: 0,
            letter: None,
            length: None,
            closes: false,
            issued: None,
        };
        let whole = |column| {
            row.cell(column)
                .parse::<f64>()
                .ok()
                .filter(|n| n.fract() == 0.0 && (0.0..=300.0).contains(n))
        };
        let whole = |column| whole(column).map(|number| number as i32).ok_or(column);
        match self.clock.within_day {
            WithinDay::Included => {}
            WithinDay::Time(column) => {
                let (time, end) = parse_range(row.cell(column)).ok_or(column)?;
                (timed.clock, timed.zone, timed.end) =
                    (Some(time.clock.ok_or(column)?), time.zone, end);
            }
            WithinDay::HourAndMinute(hour, minute) => {
                timed.clock = Some(whole(hour)? * 3600 + whole(minute)? * 60)
            }
            WithinDay::Number(column, _) => {
                let (label, letter) = split_letter(row.cell(column));
                (timed.number, timed.length) = period_number(label).ok_or(column)?;
                timed.letter = letter;
            }
        }
        if let Some(quarters) = self.clock.quarters {
            timed.number = 4 * (timed.number - quarters.first_hour) + whole(quarters.column)?;
            timed.length = Some(900);
        }
        if let Some(column) = self
            .clock
            .end
            .filter(|&column| !row.cell(column).is_empty())
        {
            timed.end = Some(parse_range(row.cell(column)).ok_or(column)?.0);
        }
        if let Some(columns) = self
            .clock
            .outage
            .as_ref()
            .filter(|columns| !columns.end.is_empty())
        {
            timed.end = outage_end(row, &columns.end)?;
        }
        if let (
            Zone::Unstated,
            Some(Stamp {
                zone: Zone::Named(name, _),
                ..
            }),
        ) = (timed.zone, timed.end)
        {
            timed.zone = Zone::Named(name, None);
        } else if let (Zone::Unstated, Some(end)) = (timed.zone, timed.end) {
            timed.zone = end.zone;
        }
        if let (Zone::Unstated, Some((column, _)), None) =
            (timed.zone, &self.clock.row_zones, &self.options.file_zone)
        {
            // Summer or winter time settles the hour that comes twice.
            let named = abbreviation(&row.cell(*column).to_lowercase())
                .filter(|zone| matches!(zone, Zone::Named(..)));
            timed.zone = named.unwrap_or(Zone::Unstated);
        }
        Ok(timed)
    }

    pub fn error(&self, timed: &Timed, problem: &str, remedy: &str) -> Error {
        let cells = self
            .clock
            .columns()
            .into_iter()
            .map(|column| timed.row.cell(column));
        let cells: Vec<&str> = self
            .clock
            .title_day
            .as_deref()
            .into_iter()
            .chain(cells)
            .collect();
        self.sheet
            .place(timed.row, self.clock.date[0])
            .error(format!("`{}` {problem}", cells.join(" ")), remedy)
    }

    /// For a row whose time states none.
    fn zone(&self, row: Row) -> Option<&TimeZone> {
        let own = self.clock.row_zones.as_ref().and_then(|(column, zones)| {
            zones
                .iter()
                .find(|(cell, _)| cell == row.cell(*column))
                .map(|(_, zone)| zone)
        });
        self.options
            .file_zone
            .as_ref()
            .or(self.clock.zone.as_ref())
            .or(own)
            .or(self.options.zone.as_ref())
    }

    pub fn zone_of(&self, timed: &Timed) -> Result<TimeZone> {
        let zone = match timed.zone {
            Zone::Offset(seconds) => jiff::tz::Offset::from_seconds(seconds)
                .ok()
                .map(TimeZone::fixed),
            Zone::Named(name, _) => TimeZone::get(name).ok(),
            Zone::Unstated => self.zone(timed.row).cloned(),
        };
        zone.ok_or_else(|| {
            self.error(
                timed,
                "has no offset",
                "name its zone with --timezone or --data-timezone",
            )
        })
    }

    /// How the times were read, in words.
    pub fn describe(&self, first: &Timed) -> String {
        let zone = match first.zone {
            Zone::Offset(_) => "offsets as written",
            Zone::Named(name, _) => name,
            Zone::Unstated => self
                .zone(first.row)
                .and_then(TimeZone::iana_name)
                .unwrap_or("the file's offset"),
        };
        let day = if self.clock.title_day.is_some() {
            ", on the day in the title"
        } else {
            ""
        };
        format!(
            "{zone}{day}{}",
            if self.marks_end(first) {
                ", labelled by period end"
            } else {
                ""
            }
        )
    }

    pub fn marks_end(&self, timed: &Timed) -> bool {
        timed.end.is_none()
            && (self.clock.marks_end || timed.closes || self.options.label == Some(Label::End))
    }

    /// A row's date, and those of its end and its issue.
    fn days(&self, timed: &Timed) -> impl Iterator<Item = Day> {
        let issue = self.clock.issue.filter(|issue| issue.is_sure);
        let issued = issue.and_then(|issue| parse_range(timed.row.cell(issue.date))?.0.day);
        [timed.day]
            .into_iter()
            .chain(timed.end.and_then(|end| end.day))
            .chain(issued)
    }

    /// Day against month, from `rows` that have all the dates of a column of `count` rows.
    pub fn date_order(
        &self,
        rows: &[Timed],
        count: usize,
        notes: &mut Vec<String>,
    ) -> Result<DateOrder> {
        let refutes = |order| {
            rows.iter()
                .find(|timed| self.days(timed).any(|day| day.read(order).is_none()))
        };
        let (day_first, month_first) = (DateOrder::DayFirst, DateOrder::MonthFirst);
        let remedy = "say which with --date-order day-first or --date-order month-first";
        match (
            refutes(day_first),
            refutes(month_first),
            self.clock.date_order.or(self.options.date_order),
        ) {
            (Some(one), Some(other), _) => {
                let problem = format!(
                    "and line {} put day and month in different orders",
                    one.row.line.min(other.row.line)
                );
                Err(self.error(
                    if one.row.line > other.row.line {
                        one
                    } else {
                        other
                    },
                    &problem,
                    "write all dates alike",
                ))
            }
            (Some(_), None, _) => Ok(month_first),
            (None, Some(_), _) => Ok(day_first),
            (None, None, Some(order)) => Ok(order),
            (None, None, None) => {
                match rows.iter().find(|timed| {
                    self.days(timed)
                        .any(|day| day.read(day_first) != day.read(month_first))
                }) {
                    Some(timed) => {
                        let order = unbroken_order(rows, count).ok_or_else(|| {
                            self.error(timed, "could have its day or its month first", remedy)
                        })?;
                        notes.push(format!(
                            "its dates are read {order}, since only then do the days follow one another"
                        ));
                        Ok(order)
                    }
                    None => Ok(day_first),
                }
            }
        }
    }
}

/// Missing if it is left open. A fault gives the column that is not a time.
fn outage_end(row: Row, columns: &[usize]) -> Result<Option<Stamp>, usize> {
    if is_open_end(row.cell(columns[0])) {
        return Ok(None);
    }
    let (end, _) = parse_range(row.cell(columns[0])).ok_or(columns[0])?;
    let Some(&time_column) = columns
        .get(1)
        .filter(|&&column| !is_open_end(row.cell(column)))
    else {
        return Ok(Some(end));
    };
    let (time, _) = parse_range(row.cell(time_column)).ok_or(time_column)?;
    Ok(Some(Stamp {
        day: end.day,
        ..time
    }))
}

/// The order in which several days of many rows each leave out no day.
fn unbroken_order(rows: &[Timed], count: usize) -> Option<DateOrder> {
    [DateOrder::DayFirst, DateOrder::MonthFirst]
        .into_iter()
        .find(|&order| {
            let days: BTreeSet<i64> = rows
                .iter()
                .filter_map(|timed| timed.day.read(order))
                .map(day_number)
                .collect();
            let is_unbroken = days
                .iter()
                .zip(days.iter().skip(1))
                .all(|(day, next)| day + 1 == *next);
            days.len() > 1 && is_unbroken && count >= 12 * days.len()
        })
}
