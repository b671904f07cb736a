//! Readings laid over one another, so that the last one for each moment is visible.

use std::collections::BTreeMap;

use super::track::{Reading, Track};

/// A reading, and the track that it comes from.
#[derive(Clone, Copy)]
pub struct SourcedReading<'a> {
    pub track: &'a Track,
    pub reading: Reading,
}

impl<'a> SourcedReading<'a> {
    /// The readings of a track that have a value.
    pub fn all(track: &'a Track) -> impl DoubleEndedIterator<Item = Self> {
        track.present().map(move |&reading| Self { track, reading })
    }

    /// The same value and source, for the time between two Unix seconds.
    pub fn between(mut self, start: i64, end: i64) -> Self {
        self.reading.start = start;
        self.reading.seconds = (end - start) as u32;
        self
    }
}

/// Readings that do not overlap. A new one replaces whatever it covers.
#[derive(Default)]
pub struct Overlay<'a> {
    by_start: BTreeMap<i64, SourcedReading<'a>>,
}

impl<'a> Overlay<'a> {
    /// The visible readings that share time with `reading`, in descending order of time.
    pub fn overlapping(&self, reading: &Reading) -> impl Iterator<Item = SourcedReading<'a>> {
        self.by_start
            .range(..reading.end())
            .rev()
            .map(|(_, sourced)| *sourced)
            .take_while(|sourced| sourced.reading.end() > reading.start)
    }

    /// Lays a reading on top. A longer one underneath keeps the parts that stick out.
    pub fn insert(&mut self, new: SourcedReading<'a>) {
        let start = new.reading.start;
        let end = new.reading.end();
        let covered: Vec<_> = self.overlapping(&new.reading).collect();
        for old in covered {
            self.by_start.remove(&old.reading.start);
            if old.reading.start < start {
                let head = old.between(old.reading.start, start);
                self.by_start.insert(old.reading.start, head);
            }
            if old.reading.end() > end {
                let tail = old.between(end, old.reading.end());
                self.by_start.insert(end, tail);
            }
        }
        self.by_start.insert(start, new);
    }

    /// The readings that are not covered, in ascending order of time.
    pub fn visible(&self) -> impl Iterator<Item = SourcedReading<'a>> {
        self.by_start.values().copied()
    }
}

impl<'a> FromIterator<SourcedReading<'a>> for Overlay<'a> {
    fn from_iter<I: IntoIterator<Item = SourcedReading<'a>>>(bottom_first: I) -> Self {
        let mut overlay = Self::default();
        for sourced in bottom_first {
            overlay.insert(sourced);
        }
        overlay
    }
}

/// Makes one track of ascending readings from several. It takes its column and site from
/// `template`, and remembers the file of each reading for messages.
pub fn merge<'a>(
    template: &Track,
    ascending: impl IntoIterator<Item = SourcedReading<'a>>,
) -> Track {
    let mut merged = template.with(Vec::new());
    let mut current_file = &template.file;
    for SourcedReading { track, reading } in ascending {
        if track.file != *current_file {
            current_file = &track.file;
            merged
                .further_files
                .push((reading.start, track.file.clone()));
        }
        merged.readings.push(reading);
    }
    merged
}
