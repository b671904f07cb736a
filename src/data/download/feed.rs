//! How one series is fetched: its datasets, the calls for a range of days, and what a reply holds.

use std::ops::Range;
use std::time::Duration;

use jiff::civil::{Date, Time};

use super::client::{Key, Query};
use super::publication::Publication;
use crate::base::calendar::instant;
use crate::base::error::Result;
use crate::data::input::{Options, Track, read_reply};

pub struct Feed {
    /// Without a slash at its end. The environment may name another.
    pub address: &'static str,
    pub key: Option<Key>,
    /// No two hold the same day.
    pub datasets: Vec<Dataset>,
    /// The time zone whose midnights divide its datasets or files. If missing, any will do.
    pub day_zone: Option<&'static str>,
    pub options: Options,
    /// The columns to keep. A day is whole once the first covers it.
    pub columns: Vec<&'static str>,
    /// Where a whole day's values start.
    pub starts_at: Time,
    /// For how many days after delivery a value may still change.
    pub revised_for_days: i64,
    /// For a forecast: when it appears on the day before delivery, in Central European time.
    pub published: Option<Time>,
    /// What else tells this series from another that would have the same folder.
    pub identity: String,
    pub weather_model: Option<String>,
    pub read: fn(&Reply, &Options) -> Result<Page>,
}

/// A part of the service that holds some of the series' days.
pub struct Dataset {
    /// The service's name for it, for messages.
    pub name: &'static str,
    pub days: Days,
    /// As many as one call may ask for.
    pub most_days: i64,
    /// A rate limit of its own, beside the service's.
    pub pause: Duration,
    /// When each of these columns is published. A dataset that has been closed has none.
    pub publications: Vec<(&'static str, Publication)>,
    pub call: Box<dyn Fn(&DateRange) -> Call + Send + Sync>,
}

impl Dataset {
    pub fn new(
        name: &'static str,
        days: Days,
        most_days: i64,
        call: impl Fn(&DateRange) -> Call + Send + Sync + 'static,
    ) -> Self {
        Self {
            name,
            days,
            most_days,
            pause: Duration::ZERO,
            publications: Vec::new(),
            call: Box::new(call),
        }
    }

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

pub struct Call {
    pub path: String,
    pub query: Query,
    /// Set where the service publishes files in numbered versions. The parameter `filename` then gets this
    /// name, a dot and the version.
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
    /// How many parts make a whole sum, if the service says. Otherwise it takes all that have been seen.
    pub part_count: Option<usize>,
    /// Where more may follow: how far to move the parameter `offset` on.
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
    pub fn of(reply: &Reply, options: &Options) -> Result<Self> {
        Ok(Self {
            tracks: read_reply(&reply.name, &reply.bytes, options)?,
            ..Self::default()
        })
    }
}
