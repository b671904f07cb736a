//! One column's values with the periods that their file gave them.

use std::f64::consts::TAU;
use std::ops::Range;

use crate::base::calendar::Calendar;
use crate::base::error::Place;
use crate::data::input::cells::header::words;
use crate::data::series::{OutageDoubt, Series};

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Reading {
    /// In Unix seconds.
    pub start: i64,
    pub seconds: u32,
    pub line: u32,
    /// In MW or per MWh. NaN if the file says that it is missing.
    pub value: f64,
}

impl Reading {
    pub fn end(&self) -> i64 {
        self.start + i64::from(self.seconds)
    }
}

/// What the rows of an outage file say of their ends.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Ending {
    #[default]
    Stated,
    /// A bare date, which is taken to be included.
    ThroughDate,
    /// Left empty: the outage lasts until further notice.
    Open,
    /// The table has no column of ends.
    NoColumn,
    /// The outage will not take place.
    Cancelled,
}

/// What an outage list's columns of identifiers and of version numbers say of a row.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct OutageVersion {
    /// A hash of the identifier.
    pub id: Option<u64>,
    pub number: u32,
}

#[derive(Debug, Clone, Default)]
pub struct Track {
    pub column: String,
    pub site: Option<String>,
    pub file: String,
    pub header: String,
    /// The unit as the file had it.
    pub unit: &'static str,
    pub currency: Option<String>,
    /// Where its values hold, if the file says.
    pub area: Option<String>,
    /// The Unix second at which this forecast became known, if the file says.
    pub issued: Option<i64>,
    /// Its publisher says that final values will follow.
    pub is_provisional: bool,
    pub readings: Vec<Reading>,
    /// Once joined: the starts from which readings come from another file, with its name.
    pub further_files: Vec<(i64, String)>,
    /// Once joined from several issues.
    pub issues: Option<Box<Issues>>,
    /// Only `available_mw` has any but stated ends.
    pub ending: Ending,
    pub version: OutageVersion,
    /// Once `available_mw` is joined: where its files can be read in a second way.
    pub doubts: Vec<OutageDoubt>,
}

/// What is left to know of a column's issues, once each period has the last that came in time.
#[derive(Debug, Clone, Default)]
pub struct Issues {
    /// When each value was issued, as a Unix second.
    pub issued: Track,
    /// The values that were known a day before, where a newer issue has replaced them.
    pub earlier: Track,
    /// For periods that no issue reached in time, when the first one came.
    pub late: Track,
    /// The Unix second of the newest issue.
    pub newest: i64,
}

impl Track {
    /// The same column of the same source, with other readings.
    pub fn with(&self, readings: Vec<Reading>) -> Self {
        Self {
            column: self.column.clone(),
            site: self.site.clone(),
            file: self.file.clone(),
            header: self.header.clone(),
            currency: self.currency.clone(),
            area: self.area.clone(),
            readings,
            further_files: Vec::new(),
            issues: None,
            doubts: Vec::new(),
            ..*self
        }
    }

    pub fn place(&self, reading: &Reading) -> Place {
        let further = self
            .further_files
            .iter()
            .rfind(|(from, _)| *from <= reading.start);
        Place::file(further.map_or(&self.file, |(_, file)| file))
            .line(reading.line)
            .column(&self.header)
    }

    pub fn present(&self) -> impl Iterator<Item = &Reading> + Clone {
        self.readings
            .iter()
            .filter(|reading| !reading.value.is_nan())
    }

    /// The mean of a merged track over some seconds, if it covers them all.
    pub fn mean(&self, seconds: Range<i64>) -> Option<f64> {
        let first = self
            .readings
            .partition_point(|reading| reading.end() <= seconds.start);
        self.mean_from(first, seconds, |_| 0.0)
    }

    /// `slope` gives a reading's change per second about its middle.
    fn mean_from(
        &self,
        first: usize,
        seconds: Range<i64>,
        slope: impl Fn(usize) -> f64,
    ) -> Option<f64> {
        let (mut covered, mut mean) = (seconds.start, 0.0);
        for (index, reading) in self.readings.iter().enumerate().skip(first) {
            if reading.start > covered {
                break;
            }
            let until = reading.end().min(seconds.end);
            let from_middle = (covered + until - reading.start - reading.end()) as f64 / 2.0;
            let value = if from_middle == 0.0 {
                reading.value
            } else {
                reading.value + slope(index) * from_middle
            };
            mean += value * ((until - covered) as f64 / (seconds.end - seconds.start) as f64);
            covered = until;
            if covered == seconds.end {
                return Some(mean);
            }
        }
        None
    }

    /// A merged track on a calendar. Finer periods are averaged. Coarser ones are held, or with
    /// `interpolate` tilted toward their neighbours, which keeps their energy.
    pub fn series(&self, calendar: &Calendar, interpolate: bool) -> Series {
        let (Some(first), Some(last)) = (self.readings.first(), self.readings.last()) else {
            return Series::default();
        };
        let mut at = 0;
        Series::from_fn(
            calendar.containing(first.start)..calendar.containing(last.end() - 1) + 1,
            |period| {
                let seconds = calendar.second(period)..calendar.second(period + 1);
                while self.readings[at].end() <= seconds.start {
                    at += 1;
                }
                self.mean_from(at, seconds, |index| {
                    if interpolate {
                        self.slope(index, calendar)
                    } else {
                        0.0
                    }
                })
            },
        )
    }

    /// The same for directions, whose unit vectors are averaged: 350° and 10° give north, not south.
    pub fn direction_series(&self, calendar: &Calendar) -> Series {
        let is_in_radians = words(&self.header)
            .iter()
            .any(|word| ["rad", "radian", "radians"].contains(&word.as_str()));
        let full_turn = if is_in_radians { TAU } else { 360.0 };
        let [east, north] = [f64::sin, f64::cos].map(|part| {
            // A mark such as -999 must not pass for an angle.
            let of = |angle: f64| {
                if angle.abs() <= 1.001 * full_turn {
                    part(TAU * angle / full_turn)
                } else {
                    f64::NAN
                }
            };
            let parts = self.readings.iter().map(|&reading| Reading {
                value: of(reading.value),
                ..reading
            });
            self.with(parts.collect()).series(calendar, false)
        });
        Series::from_fn(east.whole().span().unwrap_or(0..0), |period| {
            Some((east.get(period)?.atan2(north.get(period)?) / TAU).rem_euclid(1.0) * full_turn)
        })
    }

    /// The central slope, limited so that nothing overshoots a neighbour. The next day's forecast
    /// is not yet issued, so a day's last reading stays level.
    fn slope(&self, index: usize, calendar: &Calendar) -> f64 {
        let Some([before, here, after]) = index
            .checked_sub(1)
            .and_then(|from| self.readings.get(from..from + 3))
        else {
            return 0.0;
        };
        let date = |reading: &Reading| calendar.date(calendar.containing(reading.start));
        let (rise, next_rise) = (here.value - before.value, after.value - here.value);
        if before.end() != here.start
            || here.end() != after.start
            || date(here) != date(after)
            || rise * next_rise <= 0.0
        {
            return 0.0;
        }
        let size = ((rise + next_rise).abs() / 2.0)
            .min(2.0 * rise.abs())
            .min(2.0 * next_rise.abs());
        size.copysign(rise) / f64::from(here.seconds)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_near;

    #[test]
    fn directions_are_averaged_across_north() {
        let half_hour = |(index, value): (i64, f64)| Reading {
            start: 1800 * index,
            seconds: 1800,
            line: 0,
            value,
        };
        let track = Track::default().with(
            (0..)
                .zip([350.0, 30.0, 90.0, -999.0])
                .map(half_hour)
                .collect(),
        );
        let calendar = Calendar::new(jiff::tz::TimeZone::UTC, 3600, 0);
        let hourly = track.direction_series(&calendar);
        assert_near(hourly.get(calendar.containing(0)).unwrap(), 10.0, 1e-9);
        assert_eq!(hourly.get(calendar.containing(3600)), None);
    }
}
