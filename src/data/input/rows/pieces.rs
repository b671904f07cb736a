//! Splits the readings of each source column by issue and outage, and sums the pieces into tracks.

use std::collections::BTreeMap;

use crate::base::error::Result;
use crate::data::input::tracks::sum::sum;
use crate::data::input::tracks::track::{Ending, OutageVersion, Track};

/// One source column's readings within a group.
pub struct Piece<'a> {
    /// An index into the layout's outputs.
    pub output: usize,
    /// The column of the sheet.
    pub source: usize,
    /// The group's cells in the columns that name the parts of a sum, such as its regions.
    pub part: &'a [&'a str],
    pub track: Track,
    pub note: Option<String>,
}

/// Sums the pieces over their parts and source columns, into one track for each output and issue.
pub fn add_up<'a>(
    pieces: impl Iterator<Item = Piece<'a>>,
    notes: &mut Vec<String>,
) -> Result<Vec<Track>> {
    let mut sums: BTreeMap<_, BTreeMap<_, Track>> = BTreeMap::new();
    for piece in pieces {
        notes.extend(piece.note);
        let track = piece.track;
        let parts = sums
            .entry((piece.output, track.issued, track.ending, track.version))
            .or_default();
        let key = (piece.part, piece.source);
        if let Some(existing) = parts.get_mut(&key) {
            existing.readings.extend(track.readings);
        } else {
            parts.insert(key, track);
        }
    }
    sums.into_values()
        .map(|parts| sum(parts.into_values().collect(), notes))
        .collect()
}

/// What the readings of one track have in common.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct TrackKey {
    pub issued: Option<i64>,
    pub ending: Ending,
    pub version: OutageVersion,
}

/// Splits a track by issue and outage version. `keys` has one entry for each reading.
pub fn split_by_key(track: &Track, keys: &[TrackKey]) -> Vec<Track> {
    let mut readings: BTreeMap<TrackKey, Vec<_>> = BTreeMap::new();
    for (&reading, &key) in track.readings.iter().zip(keys) {
        readings.entry(key).or_default().push(reading);
    }
    readings
        .into_iter()
        .map(|(key, readings)| Track {
            issued: key.issued,
            ending: key.ending,
            version: key.version,
            ..track.with(readings)
        })
        .collect()
}

/// Turns the installed capacity in an outage list, whose rows may overlap, into a step function.
/// Each value is cut off where the next starts. A capacity from any other file takes precedence.
pub fn capacity_as_steps(mut track: Track) -> Track {
    track.is_provisional = true;
    track.readings.retain(|reading| !reading.value.is_nan());
    track.readings.sort_by_key(|reading| reading.start);
    track.readings.dedup_by_key(|reading| reading.start);
    for index in 1..track.readings.len() {
        let until_next = track.readings[index].start - track.readings[index - 1].start;
        let before = &mut track.readings[index - 1];
        before.seconds = i64::from(before.seconds).min(until_next) as u32;
    }
    track
}
