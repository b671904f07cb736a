//! Builds a dataset from arrays in memory, in place of files.

use jiff::Timestamp;

use super::dataset::{ARRAYS, Dataset};
use super::join::JoinSettings;
use super::tracks::summary::{Content, summarise};
use super::tracks::track::{Reading, Track};
use crate::base::error::{Place, Result};
use crate::data::series::column;

/// The Unix seconds from the start of 1900 to the end of 2200, which files may have too.
const VALID_SECONDS: std::ops::Range<i64> = -2_208_988_800..7_289_654_400;
/// A value of this size or more is a fault, such as an infinity.
const MAX_MAGNITUDE: f64 = 1e15;

/// One column's values for consecutive periods, to go into a [`Dataset`].
///
/// ```
/// let start = "2025-06-01T00:00Z".parse()?;
/// let meter = jacobid::Array::new("actual_mw", start, 15, &[1.5, f64::NAN, 2.0]).site("roof");
/// jacobid::Dataset::from_arrays([meter])?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone)]
pub struct Array {
    column: String,
    site: Option<String>,
    start: Timestamp,
    minutes: u32,
    values: Vec<f64>,
}

impl Array {
    /// Periods of `minutes` each, from `start` on. `column` is a canonical name such as
    /// `forecast_mw`, or a driver's. Power is in MW and prices are per MWh. NaN marks a missing
    /// value.
    pub fn new(column: &str, start: Timestamp, minutes: u32, values: &[f64]) -> Self {
        Self {
            column: column.into(),
            site: None,
            start,
            minutes,
            values: values.to_vec(),
        }
    }

    /// Gives the values to one site of a portfolio.
    #[must_use]
    pub fn site(self, name: &str) -> Self {
        Self {
            site: Some(name.into()),
            ..self
        }
    }

    /// Validates the array, and turns it into a track.
    fn track(self) -> Result<Track> {
        let location = Place::file(ARRAYS).column(&self.column);
        if !(1..=1440).contains(&self.minutes) {
            return Err(location.error(
                format!("periods of {} minutes", self.minutes),
                "give from 1 to 1440",
            ));
        }
        let first = self.start.as_second();
        let seconds = 60 * self.minutes;
        let end = first + self.values.len() as i64 * i64::from(seconds);
        if !VALID_SECONDS.contains(&first) || end > VALID_SECONDS.end || first % 60 != 0 {
            return Err(location.error(
                format!("it starts at {}", self.start),
                "give whole minutes between 1900 and 2200",
            ));
        }

        let mut readings = Vec::with_capacity(self.values.len());
        for (index, &value) in self.values.iter().enumerate() {
            let line = index as u32 + 1;
            if value.abs() >= MAX_MAGNITUDE {
                return Err(location.line(line).error(
                    format!("{value} is no usable number"),
                    "give NaN if it is unknown",
                ));
            }
            readings.push(Reading {
                start: first + index as i64 * i64::from(seconds),
                seconds,
                line,
                value,
            });
        }
        let unit = match &self.column {
            name if column::is_price(name) => "per MWh",
            name if column::is_power(name) => "MW",
            name if name == column::STORED => "MWh",
            _ => "",
        };
        let header = self.column.clone();
        Ok(Track {
            column: self.column,
            site: self.site,
            file: ARRAYS.into(),
            header,
            unit,
            readings,
            ..Track::default()
        })
    }
}

impl Dataset {
    /// Joins arrays on time, as files are joined. They may differ in their start, length and step.
    ///
    /// ```
    /// use jacobid::{Array, Command, Dataset, Settings};
    ///
    /// let start = "2025-06-01T00:00Z".parse()?;
    /// let data = Dataset::from_arrays([
    ///     Array::new("actual_mw", start, 15, &[1.0, 2.0, 3.0, 4.0]),
    ///     Array::new("day_ahead_price", start, 60, &[80.0]),
    /// ])?;
    ///
    /// let read = Command::Check.run_on(&data, &Settings::default())?.table("data").unwrap();
    /// assert_eq!(read.len(), 5);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If a value is infinite, a period is out of range, or two arrays of one column disagree.
    /// In such a message, a line is a value's position in its array, counted from 1.
    pub fn from_arrays(arrays: impl IntoIterator<Item = Array>) -> Result<Self> {
        let tracks = arrays
            .into_iter()
            .map(Array::track)
            .collect::<Result<_>>()?;
        let content = Content {
            layout: "arrays",
            zone: "UTC".into(),
            tracks,
            ..Content::default()
        };
        let (summary, tracks) = summarise(ARRAYS.into(), content)?;
        let unjoined = Self {
            summaries: vec![summary],
            tracks,
            ..Self::default()
        };
        JoinSettings::default().join(unjoined)?.latest()
    }
}
