//! One column's values with the periods that their file gave them.

use std::ops::Range;

use jiff::tz::TimeZone;

use crate::calendar::{Calendar, label};
use crate::error::{Place, Result};
use crate::series::Series;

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

#[derive(Debug, Clone, Default)]
pub struct Track {
    pub column: String,
    pub site: Option<String>,
    pub file: String,
    pub header: String,
    /// The unit as the file had it.
    pub unit: &'static str,
    pub currency: Option<String>,
    pub readings: Vec<Reading>,
}

impl Track {
    pub fn place(&self, reading: &Reading) -> Place {
        Place::file(&self.file).line(reading.line).column(&self.header)
    }

    pub fn present(&self) -> impl Iterator<Item = &Reading> + Clone {
        self.readings.iter().filter(|reading| !reading.value.is_nan())
    }

    /// Joins tracks of one column into ascending, present readings. Overlaps must agree.
    pub fn merge(mut tracks: Vec<Self>) -> Result<Self> {
        let is_tidy = |track: &Self| track.readings.windows(2).all(|pair| pair[0].end() <= pair[1].start);
        if let [only] = &mut tracks[..]
            && is_tidy(only)
        {
            only.readings.retain(|reading| !reading.value.is_nan());
            return Ok(tracks.swap_remove(0));
        }
        let mut all: Vec<(&Self, &Reading)> =
            tracks.iter().flat_map(|track| track.present().map(move |reading| (track, reading))).collect();
        all.sort_by_key(|(_, reading)| reading.start);
        let mut kept: Vec<(&Self, &Reading)> = Vec::with_capacity(all.len());
        for (track, reading) in all {
            match kept.last() {
                Some((other_track, other)) if reading.start < other.end() => {
                    let same_period = (reading.start, reading.seconds) == (other.start, other.seconds);
                    if !same_period || (reading.value - other.value).abs() > 1e-9 * other.value.abs().max(1.0) {
                        let (time, there) = (label(&TimeZone::UTC, reading.start), other_track.place(other));
                        let problem = if same_period {
                            format!("{} for {time} is {}, but {} at {there}", track.column, reading.value, other.value)
                        } else {
                            format!("the period from {time} overlaps a different one at {there}")
                        };
                        let remedy = "remove one of them, or tell plants apart with a `site` column";
                        return Err(track.place(reading).error(problem, remedy));
                    }
                }
                _ => kept.push((track, reading)),
            }
        }
        let readings = kept.into_iter().map(|(_, reading)| *reading).collect();
        Ok(Self { readings, ..tracks.into_iter().next().unwrap_or_default() })
    }

    /// Adds up parts, such as onshore and offshore. A part with no value at all does not exist;
    /// otherwise the sum is missing wherever a part is.
    pub fn sum(mut parts: Vec<Self>) -> Result<Self> {
        if parts.iter().any(|part| part.present().next().is_some()) {
            parts.retain(|part| part.present().next().is_some());
        }
        if parts.len() == 1 {
            return Ok(parts.swap_remove(0));
        }
        let mut parts = parts.into_iter().map(|part| Self::merge(vec![part]));
        let mut total = parts.next().transpose()?.unwrap_or_default();
        for part in parts {
            let part = part?;
            for reading in &mut total.readings {
                reading.value += part.mean(reading.start..reading.end()).unwrap_or(f64::NAN);
            }
            if !total.header.contains(&part.header) {
                total.header = format!("{} + {}", total.header, part.header);
            }
        }
        Ok(total)
    }

    /// The mean of a merged track over some seconds, if it covers them all.
    pub fn mean(&self, seconds: Range<i64>) -> Option<f64> {
        let first = self.readings.partition_point(|reading| reading.end() <= seconds.start);
        self.mean_from(first, seconds, |_| 0.0)
    }

    /// `slope` gives a reading's change per second about its middle.
    fn mean_from(&self, first: usize, seconds: Range<i64>, slope: impl Fn(usize) -> f64) -> Option<f64> {
        let (mut covered, mut mean) = (seconds.start, 0.0);
        for (index, reading) in self.readings.iter().enumerate().skip(first) {
            if reading.start > covered {
                break;
            }
            let until = reading.end().min(seconds.end);
            let from_middle = (covered + until - reading.start - reading.end()) as f64 / 2.0;
            let value = if from_middle == 0.0 { reading.value } else { reading.value + slope(index) * from_middle };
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
        let (Some(first), Some(last)) = (self.readings.first(), self.readings.last()) else { return Series::default() };
        let mut at = 0;
        Series::from_fn(calendar.containing(first.start)..calendar.containing(last.end() - 1) + 1, |period| {
            let seconds = calendar.second(period)..calendar.second(period + 1);
            while self.readings[at].end() <= seconds.start {
                at += 1;
            }
            self.mean_from(at, seconds, |index| if interpolate { self.slope(index, calendar) } else { 0.0 })
        })
    }

    /// The central slope, limited so that nothing overshoots a neighbour. The next day's forecast
    /// is not yet issued, so a day's last reading stays level.
    fn slope(&self, index: usize, calendar: &Calendar) -> f64 {
        let Some([before, here, after]) = index.checked_sub(1).and_then(|from| self.readings.get(from..from + 3))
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
        let size = ((rise + next_rise).abs() / 2.0).min(2.0 * rise.abs()).min(2.0 * next_rise.abs());
        size.copysign(rise) / f64::from(here.seconds)
    }
}
