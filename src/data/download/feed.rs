//! Describes how one series is fetched: its datasets, the request for a range of days, and what a
//! reply holds.

use std::ops::Range;
use std::time::Duration;

use jiff::civil::{Date, Time};

use super::client::{Key, Query};
use super::publication::Publication;
use crate::base::calendar::instant;
use crate::base::error::Result;
use crate::data::input::{Options, Track, read_reply};

/// All that the downloader needs to know about one series of one service.
pub struct Feed {
    /// The base URL, without a trailing slash. An environment variable may override it.
    pub address: &'static str,
    pub key: Option<Key>,
    /// The datasets that hold the series. No two hold the same day.
    pub datasets: Vec<Dataset>,
    /// The time zone whose midnights divide its datasets or files. `None` if any will do.
    pub day_zone: Option<&'static str>,
    /// How its replies are read.
    pub options: Options,
    /// The columns to store. A day is complete once the first covers it.
    pub columns: Vec<&'static str>,
    /// The time of day from which a complete day has values, such as noon for the IDA3 auction.
    pub starts_at: Time,
    /// For how many days after delivery a value may still change.
    pub revised_for_days: i64,
    /// For a forecast: when it appears on the day before delivery, in Central European time.
    pub published: Option<Time>,
    /// Settings that the folder's name omits, such as coordinates. A folder that was filled with
    /// another identity is refused.
    pub identity: String,
    pub weather_model: Option<String>,
    /// Parses a reply.
    pub read: fn(&Reply, &Options) -> Result<Page>,
}

/// A part of the service that holds some of the series' days.
pub struct Dataset {
    /// The service's name for it, for messages.
    pub name: &'static str,
    pub days: Days,
    /// The most days that one request may span.
    pub max_days: i64,
    /// The least time between two calls to this dataset, on top of the service's rate limit.
    pub pause: Duration,
    /// When each of these columns is published. A dataset that has been closed has none.
    pub publications: Vec<(&'static str, Publication)>,
    /// Builds the request for a range of days.
    pub call: Box<dyn Fn(&DateRange) -> Call + Send + Sync>,
}

impl Dataset {
    pub fn new(
        name: &'static str,
        days: Days,
        max_days: i64,
        call: impl Fn(&DateRange) -> Call + Send + Sync + 'static,
    ) -> Self {
        Self {
            name,
            days,
            max_days,
            pause: Duration::ZERO,
            publications: Vec::new(),
            call: Box::new(call),
        }
    }

    /// Adds the schedule on which a column is published.
    pub fn publishing(mut self, column: &'static str, publication: Publication) -> Self {
        self.publications.push((column, publication));
        self
    }
}

/// The days that a dataset holds. Every bound is inclusive.
#[derive(Clone, Copy)]
pub enum Days {
    Between(Date, Date),
    Since(Date),
    ThroughYesterday(Date),
    ThroughToday(Date),
    Today,
    TodayOnward,
}

impl Days {
    pub const ALL: Self = Self::Since(Date::MIN);

    pub fn contains(self, day: Date, today: Date) -> bool {
        match self {
            Self::Between(first, last) => (first..=last).contains(&day),
            Self::Since(first) => day >= first,
            Self::ThroughYesterday(first) => (first..today).contains(&day),
            Self::ThroughToday(first) => (first..=today).contains(&day),
            Self::Today => day == today,
            Self::TodayOnward => day >= today,
        }
    }
}

/// The consecutive days that one call asks for.
pub struct DateRange {
    pub first_day: Date,
    /// In Unix seconds.
    pub seconds: Range<i64>,
}

impl DateRange {
    /// Its start and its end on the UTC clock, as `strftime` writes them.
    pub fn bounds(&self, pattern: &str) -> [String; 2] {
        [self.seconds.start, self.seconds.end]
            .map(|second| instant(second).strftime(pattern).to_string())
    }
}

/// The path and parameters of one request.
pub struct Call {
    pub path: String,
    pub query: Query,
    /// Set if the service publishes files in numbered versions. The parameter `filename` then gets
    /// this name, a dot and the version.
    pub file: Option<String>,
}

impl Call {
    pub fn new(path: impl Into<String>, query: Query) -> Self {
        Self {
            path: path.into(),
            query,
            file: None,
        }
    }
}

/// The body of a successful response.
pub struct Reply {
    /// The name of its file, or else what messages call it.
    pub name: String,
    pub bytes: Vec<u8>,
    /// The parameter `offset` that it answers.
    pub offset: usize,
}

/// What one reply holds.
#[derive(Default)]
pub struct Page {
    pub tracks: Vec<Track>,
    /// Where the tracks are sums, what they were added up from.
    pub parts: Vec<Part>,
    /// How many parts make a complete sum, if that is known. Otherwise all parts seen so far do.
    pub part_count: Option<usize>,
    /// Set if another page may follow: how far to advance the parameter `offset`.
    pub more_after: Option<usize>,
    /// Terms that the reply itself states.
    pub terms: Option<String>,
    /// The auction ended without a result, so no prices are going to come.
    pub has_no_result: bool,
}

/// What one reply holds of one part of a sum.
pub struct Part {
    pub name: String,
    pub tracks: Vec<Track>,
}

impl Page {
    /// Parses a reply with the ordinary file readers.
    pub fn of(reply: &Reply, options: &Options) -> Result<Self> {
        Ok(Self {
            tracks: read_reply(&reply.name, &reply.bytes, options)?,
            ..Self::default()
        })
    }
}
