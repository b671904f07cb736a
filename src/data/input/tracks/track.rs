//! The `Track`: one column's values, with the periods that their file gave them. It is the form
//! that data has between a file's rows and the panel, and this file resamples it onto a calendar.

use std::f64::consts::TAU;
use std::ops::Range;

use crate::base::calendar::Calendar;
use crate::base::error::Place;
use crate::data::input::cells::header::words;
use crate::data::series::{OutageDoubt, Series};

/// The largest direction, in full turns. It allows for a rounded 2π.
const MAX_TURNS: f64 = 1.001;

/// One value of a file, with its period and its line.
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

/// The readings of one column and site. A reader makes one for each file and issue. Joining merges
/// those into one, whose readings are ascending, present and free of overlaps.
#[derive(Debug, Clone, Default)]
pub struct Track {
    pub column: String,
    pub site: Option<String>,
    pub file: String,
    pub header: String,
    /// The unit as the file had it.
    pub unit: &'static str,
    pub currency: Option<String>,
    /// The bidding zone or region of its values, if the file says.
    pub area: Option<String>,
    /// The Unix second at which this forecast became known, if the file says.
    pub issued: Option<i64>,
    /// Its publisher says that final values will follow.
    pub is_provisional: bool,
    pub readings: Vec<Reading>,
    /// In a merged track, each Unix second from which the readings come from another file, with
    /// that file's name.
    pub further_files: Vec<(i64, String)>,
    /// Set in a merged track whose values were chosen among issues.
    pub issues: Option<Box<IssueDetails>>,
    /// How its rows end. This is `Stated` for every column but `available_mw`.
    pub ending: Ending,
    pub version: OutageVersion,
    /// In a merged track of `available_mw`, the times at which its files are ambiguous.
    pub doubts: Vec<OutageDoubt>,
}

/// Where a merged track's values came from, and what the other issues said.
#[derive(Debug, Clone, Default)]
pub struct IssueDetails {
    /// When each value was issued, as a Unix second.
    pub issued: Track,
    /// The values that were known a day before, where a newer issue has replaced them.
    pub earlier: Track,
    /// For periods that no issue reached in time, when the first one came.
    pub late: Track,
    /// The Unix second of the newest issue.
    pub newest: i64,
    /// For a day that is decided early, whether past days have issues of the same lead time.
    pub has_early_history: bool,
    /// Whether some values state no issue time, and so count for every gate.
    pub has_untimed_values: bool,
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

    /// The file, line and column of a reading, for messages.
    pub fn place(&self, reading: &Reading) -> Place {
        let further = self
            .further_files
            .iter()
            .rfind(|(from, _)| *from <= reading.start);
        Place::file(further.map_or(&self.file, |(_, file)| file))
            .line(reading.line)
            .column(&self.header)
    }

    /// The readings that have a value.
    pub fn present(&self) -> impl DoubleEndedIterator<Item = &Reading> + Clone {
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

    /// The same mean, given the index of the first reading that reaches into `seconds`. `slope`
    /// gives the change per second of the reading at an index, about that reading's middle.
    fn mean_from(
        &self,
        first: usize,
        seconds: Range<i64>,
        slope: impl Fn(usize) -> f64,
    ) -> Option<f64> {
        let mut covered = seconds.start;
        let mut mean = 0.0;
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
        let slope = |index| {
            if interpolate {
                self.slope(index, calendar)
            } else {
                0.0
            }
        };
        let periods = calendar.containing(first.start)..calendar.containing(last.end() - 1) + 1;
        let mut index = 0;
        Series::from_fn(periods, |period| {
            let seconds = calendar.second(period)..calendar.second(period + 1);
            while self.readings[index].end() <= seconds.start {
                index += 1;
            }
            self.mean_from(index, seconds, slope)
        })
    }

    /// A merged track of levels on a calendar. Each period has the last value that ends within it.
    pub fn closing_series(&self, calendar: &Calendar) -> Series {
        let mut series = Series::default();
        for reading in self.present() {
            series.set(calendar.containing(reading.end() - 1), reading.value);
        }
        series
    }

    /// A merged track on a calendar. Each period has the largest value that reaches into it.
    pub fn peak_series(&self, calendar: &Calendar) -> Series {
        let mut series = Series::default();
        for reading in self.present() {
            let first = calendar.containing(reading.start);
            for period in first..=calendar.containing(reading.end() - 1) {
                let so_far = series.get(period).unwrap_or(reading.value);
                series.set(period, so_far.max(reading.value));
            }
        }
        series
    }

    /// A merged track of directions on a calendar. Their unit vectors are averaged, so that 350°
    /// and 10° give north and not south.
    pub fn direction_series(&self, calendar: &Calendar) -> Series {
        let is_in_radians = words(&self.header)
            .iter()
            .any(|word| ["rad", "radian", "radians"].contains(&word.as_str()));
        let full_turn = if is_in_radians { TAU } else { 360.0 };
        let component = |project: fn(f64) -> f64| {
            let readings = self.readings.iter().map(|&reading| {
                // A mark such as -999 must not pass for an angle.
                let is_angle = reading.value.abs() <= MAX_TURNS * full_turn;
                let value = if is_angle {
                    project(TAU * reading.value / full_turn)
                } else {
                    f64::NAN
                };
                Reading { value, ..reading }
            });
            self.with(readings.collect()).series(calendar, false)
        };
        let east = component(f64::sin);
        let north = component(f64::cos);
        Series::from_fn(east.whole().span().unwrap_or(0..0), |period| {
            let radians = east.get(period)?.atan2(north.get(period)?);
            Some((radians / TAU).rem_euclid(1.0) * full_turn)
        })
    }

    /// A reading's change per second: the central difference, limited so that nothing overshoots a
    /// neighbour. The next day's forecast is not yet issued, so a day's last reading stays level.
    fn slope(&self, index: usize, calendar: &Calendar) -> f64 {
        let Some([before, here, after]) = index
            .checked_sub(1)
            .and_then(|from| self.readings.get(from..from + 3))
        else {
            return 0.0;
        };
        let date = |reading: &Reading| calendar.date(calendar.containing(reading.start));
        let rise = here.value - before.value;
        let next_rise = after.value - here.value;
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
