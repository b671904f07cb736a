//! Builds a dataset from arrays in memory, in place of files.

use jiff::Timestamp;
use sha2::{Digest, Sha256};

use super::cells::number::MAX_MAGNITUDE;
use super::dataset::{ARRAYS, Dataset, Fingerprint};
use super::join::JoinSettings;
use super::tracks::summary::{Content, summarise};
use super::tracks::track::{Reading, Track};
use crate::base::calendar::VALID_SECONDS;
use crate::base::error::{Place, Result};
use crate::data::series::column;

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
    issued: Option<Timestamp>,
    start: Timestamp,
    minutes: u32,
    values: Vec<f64>,
}

impl Array {
    /// Periods of `minutes` each, from `start` on. `column` is a canonical name such as
    /// `forecast_mw`, or a driver's. Power is in MW and prices are per MWh. NaN marks a missing
    /// value.
    ///
    /// Your own forecasts have the headers that their files would, after a prefix: `quantiles:q10`
    /// is a quantile of output, and `price-forecast:forecast` or `price-forecast:q10` is of the
    /// day-ahead price.
    pub fn new(column: &str, start: Timestamp, minutes: u32, values: &[f64]) -> Self {
        Self {
            column: column.into(),
            site: None,
            issued: None,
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

    /// Says when a forecast, a driver or an outage notice became known. A dataset may hold many
    /// issues for the same periods, and each delivery day uses the latest that met its gate closure.
    ///
    /// ```
    /// use jacobid::{Array, Command, Dataset, Settings};
    ///
    /// let start = "2025-06-02T00:00Z".parse()?;
    /// let issue = |mw| Array::new("forecast_mw", start, 60, &[mw; 24]);
    /// let data = Dataset::from_arrays([
    ///     issue(5.0).issued("2025-06-01T06:00Z".parse()?),
    ///     issue(9.0).issued("2025-06-01T18:00Z".parse()?),
    /// ])?;
    ///
    /// // The evening's issue came after gate closure.
    /// let read = Command::Check.run_on(&data, &Settings::default())?.table("data").unwrap();
    /// assert_eq!(read.numbers("forecast_mw").unwrap(), [5.0; 24]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[must_use]
    pub fn issued(self, time: Timestamp) -> Self {
        Self {
            issued: Some(time),
            ..self
        }
    }

    fn add_to(&self, hash: &mut Sha256) {
        let Self {
            column,
            site,
            issued,
            start,
            minutes,
            values,
        } = self;
        let count = values.len();
        hash.update(format!(
            "{column:?} {site:?} {issued:?} {start} {minutes} {count}"
        ));
        let words: Vec<[u8; 8]> = values.iter().map(|value| value.to_le_bytes()).collect();
        hash.update(words.as_flattened());
    }

    fn check_issue(&self, location: Place) -> Result<()> {
        let Some(issued) = self.issued else {
            return Ok(());
        };
        let name = self.column.as_str();
        if column::is_canonical(name) && ![column::FORECAST, column::AVAILABLE].contains(&name) {
            let remedy = "give one only to forecasts, drivers and available_mw";
            return Err(location.error("it cannot have an issue time", remedy));
        }
        if !VALID_SECONDS.contains(&issued.as_second()) {
            let remedy = "give a time between 1900 and 2200";
            return Err(location.error(format!("it was issued at {issued}"), remedy));
        }
        Ok(())
    }

    /// Validates the array, and turns it into a track.
    fn track(self) -> Result<Track> {
        let location = Place::file(ARRAYS).column(&self.column);
        self.check_issue(location.clone())?;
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
            // An issue that comes a fraction of a second after the gate is late.
            issued: self
                .issued
                .map(|time| time.as_second() + i64::from(time.subsec_nanosecond() > 0)),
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
    /// If a value is infinite, a period is out of range, a measurement has an issue time, or two
    /// arrays of one column and issue disagree.
    /// In such a message, a line is a value's position in its array, counted from 1.
    pub fn from_arrays(arrays: impl IntoIterator<Item = Array>) -> Result<Self> {
        let mut hash = Sha256::new();
        let tracks = arrays
            .into_iter()
            .inspect(|array| array.add_to(&mut hash))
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
            fingerprints: vec![Fingerprint::new(ARRAYS, &hash.finalize())],
            summaries: vec![summary],
            tracks,
            ..Self::default()
        };
        // Each run joins them with its own settings and gate. This join only finds faults early.
        JoinSettings::default().join(unjoined.clone())?.latest()?;
        Ok(unjoined)
    }
}
