//! Parses a row's time as it is written: its date, time of day or period number, and zone.

use jiff::tz::TimeZone;

use crate::base::choices::Label;
use crate::base::error::{Error, Result};
use crate::data::input::bytes::grid::Row;
use crate::data::input::cells::stamp::{
    Day, Letter, MAX_PERIOD_NUMBER, Stamp, Zone, abbreviation, is_open_end, parse_range,
    period_number, split_letter,
};
use crate::data::input::layout::plan::{Clock, WithinDay};
use crate::data::input::layout::sheet::Sheet;
use crate::data::input::options::Options;

/// A row with its time as written.
#[derive(Clone, Copy)]
pub struct TimedRow<'a> {
    pub row: Row<'a>,
    pub day: Day,
    /// Seconds since midnight on the wall clock.
    pub clock: Option<i32>,
    pub zone: Zone,
    pub end: Option<Stamp>,
    /// The period's number within its day, or 0 if the table does not number periods.
    pub number: i32,
    /// Marks a numbered period in the hour that autumn repeats.
    pub letter: Option<Letter>,
    /// The period's length in seconds, if its label shows it.
    pub length: Option<i64>,
    /// Whether the row's series was inferred to be labelled by period end.
    pub is_end_label: bool,
    /// The Unix second at which it was issued.
    pub issued: Option<i64>,
}

/// Reads the times of a sheet's rows. Other files of this folder add methods for the later steps.
pub struct TimeReader<'a> {
    pub sheet: &'a Sheet<'a>,
    pub clock: &'a Clock,
    pub options: &'a Options,
}

impl<'a> TimeReader<'a> {
    /// Parses a row's time. The error is the column whose cell is not a time.
    pub fn parse(&self, row: Row<'a>) -> Result<TimedRow<'a>, usize> {
        let date_column = self.clock.date[0];
        let (start, end) = self.parse_date(row).ok_or(date_column)?;
        let mut timed = TimedRow {
            row,
            day: start.day.ok_or(date_column)?,
            clock: start.clock,
            zone: start.zone,
            end,
            number: 0,
            letter: None,
            length: None,
            is_end_label: false,
            issued: None,
        };
        self.parse_within_day(&mut timed)?;
        if let Some(column) = self.clock.end {
            match row.time_range(column) {
                Some((end, _)) => timed.end = Some(end),
                None if row.cell(column).is_empty() => {}
                None => return Err(column),
            }
        }
        if let Some(columns) = &self.clock.outage
            && !columns.end.is_empty()
        {
            timed.end = outage_end(row, &columns.end)?;
        }
        if timed.zone == Zone::Unstated {
            timed.zone = self.zone_from_other_cells(&timed);
        }
        Ok(timed)
    }

    /// A row's date: from three columns, from the sheet's title, or from one column.
    fn parse_date(&self, row: Row) -> Option<(Stamp, Option<Stamp>)> {
        if let [year, month, day] = self.clock.date[..] {
            let parts = [year, month, day].map(|column| row.cell(column).trim_end_matches(".0"));
            return parse_range(&parts.join("-"));
        }
        match &self.clock.title_day {
            Some(day) => parse_range(day),
            None => row.time_range(self.clock.date[0]),
        }
    }

    /// Fills in the time of day or the period's number, where these have separate columns.
    fn parse_within_day(&self, timed: &mut TimedRow) -> Result<(), usize> {
        let row = timed.row;
        let whole = |column| match row.cell(column).parse::<f64>() {
            Ok(number) if number.fract() == 0.0 && (0.0..=MAX_PERIOD_NUMBER).contains(&number) => {
                Ok(number as i32)
            }
            _ => Err(column),
        };
        match self.clock.within_day {
            WithinDay::Included => {}
            WithinDay::Time(column) => {
                let (time, end) = parse_range(row.cell(column)).ok_or(column)?;
                timed.clock = Some(time.clock.ok_or(column)?);
                timed.zone = time.zone;
                timed.end = end;
            }
            WithinDay::HourAndMinute(hour, minute) => {
                timed.clock = Some(whole(hour)? * 3600 + whole(minute)? * 60)
            }
            WithinDay::Number(column, _) => {
                let (label, letter) = split_letter(row.cell(column));
                let (number, length) = period_number(label).ok_or(column)?;
                timed.number = number;
                timed.length = length;
                timed.letter = letter;
            }
        }
        if let Some(quarters) = self.clock.quarters {
            timed.number = 4 * (timed.number - quarters.first_hour) + whole(quarters.column)?;
            timed.length = Some(900);
        }
        Ok(())
    }

    /// The zone of a start that states none, from the row's end or from a column of zones.
    fn zone_from_other_cells(&self, timed: &TimedRow) -> Zone {
        match timed.end.map(|end| end.zone) {
            // The clocks may change before the end, so its summer or winter time is not copied.
            Some(Zone::Named(name, _)) => return Zone::Named(name, None),
            Some(offset @ Zone::Offset(_)) => return offset,
            Some(Zone::Unstated) | None => {}
        }
        // An abbreviation such as CEST is kept, because it resolves the hour that autumn repeats.
        if let Some((column, _)) = &self.clock.row_zones
            && self.options.file_zone.is_none()
            && let Some(named @ Zone::Named(..)) =
                abbreviation(&timed.row.cell(*column).to_lowercase())
        {
            return named;
        }
        Zone::Unstated
    }

    /// An error that quotes a row's time, followed by `problem`.
    pub fn error(&self, timed: &TimedRow, problem: &str, remedy: &str) -> Error {
        let mut cells: Vec<&str> = Vec::new();
        cells.extend(self.clock.title_day.as_deref());
        for column in self.clock.columns() {
            cells.push(timed.row.cell(column));
        }
        self.sheet
            .place(timed.row, self.clock.date[0])
            .error(format!("`{}` {problem}", cells.join(" ")), remedy)
    }

    /// The zone for a time that states none. In order of precedence it comes from the user's
    /// setting for this file, the file itself, the row's zone cell, and the general setting.
    fn default_zone(&self, row: Row) -> Option<&TimeZone> {
        let row_zone = self.clock.row_zones.as_ref().and_then(|(column, zones)| {
            zones
                .iter()
                .find(|(cell, _)| cell == row.cell(*column))
                .map(|(_, zone)| zone)
        });
        self.options
            .file_zone
            .as_ref()
            .or(self.clock.zone.as_ref())
            .or(row_zone)
            .or(self.options.zone.as_ref())
    }

    /// The zone in which a row's time is to be read.
    pub fn zone_of(&self, timed: &TimedRow) -> Result<TimeZone> {
        let zone = match timed.zone {
            Zone::Offset(seconds) => jiff::tz::Offset::from_seconds(seconds)
                .ok()
                .map(TimeZone::fixed),
            Zone::Named(name, _) => TimeZone::get(name).ok(),
            Zone::Unstated => self.default_zone(timed.row).cloned(),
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
    pub fn describe(&self, first: &TimedRow) -> String {
        let zone = match first.zone {
            Zone::Offset(_) => "offsets as written",
            Zone::Named(name, _) => name,
            Zone::Unstated => self
                .default_zone(first.row)
                .and_then(TimeZone::iana_name)
                .unwrap_or("the file's offset"),
        };
        let day = if self.clock.title_day.is_some() {
            ", on the day in the title"
        } else {
            ""
        };
        let label = if self.marks_end(first) {
            ", labelled by period end"
        } else {
            ""
        };
        format!("{zone}{day}{label}")
    }

    /// Whether a row's time is the end of its period, and not the start.
    pub fn marks_end(&self, timed: &TimedRow) -> bool {
        timed.end.is_none()
            && (self.clock.marks_end
                || timed.is_end_label
                || self.options.label == Some(Label::End))
    }
}

/// An outage's end, from a date column and perhaps a time column, or `None` if it is open-ended.
/// The error is the column whose cell is not a time.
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
