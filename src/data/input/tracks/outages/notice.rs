//! One row of an outage file, and how it ranks against another.

use std::ops::Range;

use crate::base::calendar::HOUR;
use crate::data::input::tracks::overlay::SourcedReading;
use crate::data::input::tracks::track::Ending;

/// Availability of at least this share of capacity is a return to service.
const FULL_SHARE: f64 = 0.995;

/// How recent a notice is. The fields are compared in order, and the higher notice prevails.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Precedence {
    pub issued: Option<i64>,
    pub version: u32,
    /// The index of its file under `--overlap last`, and otherwise 0.
    pub file_order: usize,
}

impl Precedence {
    /// Whether nothing but the order of their files tells two notices apart.
    pub fn ties_but_for_file_order(self, other: Self) -> bool {
        self.issued == other.issued && self.version == other.version
    }
}

/// One row of an outage file. Times are Unix seconds.
#[derive(Clone)]
pub struct Notice<'a> {
    pub source: SourcedReading<'a>,
    pub ending: Ending,
    /// The site's installed MW at its start, where that is known.
    pub capacity: Option<f64>,
    pub precedence: Precedence,
    /// The start of the first delivery day for which it was known in time.
    pub known_from: i64,
    pub end: i64,
    /// The start of the first delivery day for which a revision of it was known.
    pub replaced_from: i64,
}

/// What the versions of one outage have in common.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub enum OutageKey {
    Id(u64),
    Start(i64),
}

impl Notice<'_> {
    /// Identifies the outage that this notice is a version of.
    pub fn outage(&self) -> OutageKey {
        self.source
            .track
            .version
            .id
            .map_or(OutageKey::Start(self.start()), OutageKey::Id)
    }

    pub fn has_id(&self) -> bool {
        self.source.track.version.id.is_some()
    }

    pub fn start(&self) -> i64 {
        self.source.reading.start
    }

    /// The available MW. It is NaN if the cell is empty.
    pub fn available(&self) -> f64 {
        self.source.reading.value
    }

    /// The time for which it applies, was known, and had not been revised.
    pub fn in_force(&self) -> Range<i64> {
        self.start().max(self.known_from)..self.end.min(self.replaced_from)
    }

    /// Whether it declares the whole plant available.
    pub fn is_full(&self) -> bool {
        self.capacity
            .is_some_and(|capacity| self.available() >= FULL_SHARE * capacity)
    }

    pub fn is_outage(&self) -> bool {
        !self.is_full() && self.ending != Ending::Cancelled
    }

    /// Whether it is a period of a table that has no value there, and so declares nothing.
    pub fn is_empty_cell(&self) -> bool {
        let is_period = match self.ending {
            Ending::NoColumn => true,
            Ending::Stated => self.end - self.start() <= HOUR,
            Ending::ThroughDate | Ending::Open | Ending::Cancelled => false,
        };
        self.available().is_nan() && is_period
    }

    /// Whether it is a later version of a notice with the same key.
    pub fn revises(&self, original: &Self) -> bool {
        let has_same_value = self.available() == original.available();
        let has_same_end = self.source.reading.end() == original.source.reading.end();
        let is_later = self.precedence > original.precedence;
        if self.ending == Ending::Cancelled {
            let refers_to_original = self.has_id()
                || has_same_end
                || is_later && (has_same_value || self.available().is_nan());
            return refers_to_original && self.precedence >= original.precedence;
        }
        if self.precedence == original.precedence {
            return has_same_value
                && self.start() == original.start()
                && original.ending == Ending::Open
                && self.ending != Ending::Open;
        }
        // One period of a schedule says nothing of the rest of a longer outage that starts with it.
        let is_single_period =
            self.ending == Ending::NoColumn && original.ending != Ending::NoColumn;
        is_later && !is_single_period && !self.available().is_nan()
    }

    /// Whether it counts in place of a notice that it overlaps. A state that holds until further
    /// notice, such as a return to service, says nothing of outages that are planned for later.
    pub fn overrides(&self, other: &Self) -> bool {
        let is_earlier_state = self.ending == Ending::Open && self.start() < other.start();
        let is_another_outage =
            self.has_id() && other.has_id() && self.outage() != other.outage() && !self.is_full();
        self.precedence > other.precedence && !is_earlier_state && !is_another_outage
    }
}
