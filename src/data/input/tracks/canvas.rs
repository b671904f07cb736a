//! Readings laid over one another, so that the last one on each moment shows.

use std::collections::BTreeMap;

use super::track::{Reading, Track};

/// A reading, and the track that it comes from.
#[derive(Clone, Copy)]
pub struct Sourced<'a> {
    pub track: &'a Track,
    pub reading: Reading,
}

impl<'a> Sourced<'a> {
    pub fn all(track: &'a Track) -> impl Iterator<Item = Self> {
        track.present().map(move |&reading| Self { track, reading })
    }

    pub fn between(self, start: i64, end: i64) -> Self {
        Self {
            reading: Reading {
                start,
                seconds: (end - start) as u32,
                ..self.reading
            },
            ..self
        }
    }
}

#[derive(Default)]
pub struct Canvas<'a>(BTreeMap<i64, Sourced<'a>>);

impl<'a> Canvas<'a> {
    /// Those that share time with a reading, latest first.
    pub fn under(&self, reading: &Reading) -> impl Iterator<Item = Sourced<'a>> {
        let before_end = self
            .0
            .range(..reading.end())
            .rev()
            .map(|(_, sourced)| *sourced);
        before_end.take_while(|sourced| sourced.reading.end() > reading.start)
    }

    /// A longer reading underneath keeps the part that sticks out.
    pub fn lay(&mut self, new: Sourced<'a>) {
        let (start, end) = (new.reading.start, new.reading.end());
        for old in self.under(&new.reading).collect::<Vec<_>>() {
            self.0.remove(&old.reading.start);
            if old.reading.start < start {
                self.0
                    .insert(old.reading.start, old.between(old.reading.start, start));
            }
            if old.reading.end() > end {
                self.0.insert(end, old.between(end, old.reading.end()));
            }
        }
        self.0.insert(start, new);
    }

    /// In ascending order.
    pub fn showing(&self) -> impl Iterator<Item = Sourced<'a>> {
        self.0.values().copied()
    }
}

/// One track of ascending readings, named as `like` is, that remembers the file of each.
pub fn gather<'a>(like: &Track, ascending: impl IntoIterator<Item = Sourced<'a>>) -> Track {
    let mut joined = like.with(Vec::new());
    for Sourced { track, reading } in ascending {
        if track.file
            != *joined
                .further_files
                .last()
                .map_or(&like.file, |(_, file)| file)
        {
            joined
                .further_files
                .push((reading.start, track.file.clone()));
        }
        joined.readings.push(reading);
    }
    joined
}
