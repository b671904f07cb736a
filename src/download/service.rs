//! What a service must say of itself.

use std::ops::Range;
use std::time::Duration;

use jiff::civil::{Date, Time};

use crate::calendar::{Calendar, instant};
use crate::choices::Technology;
use crate::error::Result;
use crate::input::{Options, Track, read_reply};
use crate::weather::Position;

pub struct Service {
    pub name: &'static str,
    pub series: &'static [&'static str],
    pub terms: &'static str,
    /// Checks a wish, and says what to ask for it.
    pub plan: fn(&Wish) -> Result<Plan>,
}

impl Service {
    /// As in `JACOBID_OPEN_METEO_KEY`.
    pub fn variable(&self, what: &str) -> String {
        format!("JACOBID_{}_{what}", self.name.to_uppercase().replace('-', "_"))
    }

    pub fn environment(&self, what: &str) -> Option<String> {
        std::env::var(self.variable(what)).ok().map(|value| value.trim().to_owned()).filter(|value| !value.is_empty())
    }
}

/// One series that the user wants.
#[derive(Clone)]
pub struct Wish {
    pub service: &'static Service,
    pub series: String,
    pub area: Option<String>,
    pub site: Option<String>,
    pub technology: Option<Technology>,
    pub position: Option<Position>,
    pub currency: Option<String>,
}

pub struct Plan {
    /// Without a slash at its end. The environment may name another.
    pub address: &'static str,
    pub key: Option<Key>,
    pub datasets: Vec<Dataset>,
    pub options: Options,
    /// The columns to keep. A day is whole once the first covers it.
    pub columns: Vec<&'static str>,
    /// For how many days after delivery a value may still change.
    pub revised_for_days: i64,
    /// For a forecast: when it appears on the day before delivery, in Central European time.
    pub published: Option<Time>,
    /// What else tells this series from another that would have the same folder.
    pub identity: String,
    pub read: fn(&[u8], &Options) -> Result<Page>,
}

#[derive(Clone)]
pub enum Key {
    Header(&'static str, String),
    Parameter(&'static str, String),
}

pub type Query = Vec<(&'static str, String)>;

/// One of the service's paths, and the days that it holds.
pub struct Dataset {
    pub path: String,
    pub days: Days,
    pub most_days: usize,
    /// The service's rate limit, as a pause before each further call.
    pub pause: Duration,
    /// The parameters for some Unix seconds.
    pub query: Box<dyn Fn(Range<i64>) -> Query + Send + Sync>,
}

#[derive(Clone, Copy)]
pub enum Days {
    /// Both inclusive.
    Between(Date, Date),
    /// From this day through yesterday.
    Past(Date),
    TodayOnward,
}

impl Days {
    pub const ALL: Self = Self::Between(Date::MIN, Date::MAX);

    pub fn contains(self, day: Date, today: Date) -> bool {
        match self {
            Self::Between(first, last) => (first..=last).contains(&day),
            Self::Past(first) => (first..today).contains(&day),
            Self::TodayOnward => day >= today,
        }
    }
}

/// One reply.
#[derive(Default)]
pub struct Page {
    pub tracks: Vec<Track>,
    /// Where more may follow: how far to move the parameter `offset` on.
    pub more_after: Option<usize>,
    /// Terms that the reply itself states.
    pub terms: Option<String>,
}

impl Page {
    pub fn of(bytes: &[u8], options: &Options) -> Result<Self> {
        Ok(Self { tracks: read_reply("the reply", bytes, options)?, ..Self::default() })
    }
}

impl Wish {
    pub fn plan(&self, address: &'static str, datasets: Vec<Dataset>, columns: &[&'static str]) -> Plan {
        let Self { area, technology, currency, .. } = self.clone();
        Plan {
            address,
            key: None,
            datasets,
            options: Options { area, technology, currency, zone: Some(jiff::tz::TimeZone::UTC), ..Options::default() },
            columns: columns.into(),
            revised_for_days: 0,
            published: None,
            identity: String::new(),
            read: Page::of,
        }
    }
}

/// A Unix second on the UTC clock, as `strftime` writes it.
pub fn utc(second: i64, pattern: &str) -> String {
    instant(second).strftime(pattern).to_string()
}

pub fn seconds(calendar: &Calendar, first: Date, last: Date) -> Range<i64> {
    calendar.second(calendar.day(first).start)..calendar.second(calendar.day(last).end)
}
