//! Settles several values for one period: they agree, one corrects the other, or they are refused.

use std::collections::HashMap;

use jiff::tz::TimeZone;

use super::overlay::{Overlay, SourcedReading, merge};
use super::track::Track;
use crate::base::calendar::label;
use crate::base::choices::Overlap;
use crate::base::error::{Error, Result};
use crate::base::numeric::mean;
use crate::base::text::flag;

/// Single precision, which some publishers store, is good to about this share of a value.
const PRECISION: f64 = 1e-6;
/// Values that differ by no more than this are equal, however small they are.
const ABSOLUTE_PRECISION: f64 = 1e-9;
/// The share of the last decimal by which floating-point arithmetic may blur a rounded value.
const DECIMAL_TOLERANCE: f64 = 1e-3;
const MAX_DECIMALS: i32 = 6;
/// A difference above this share of a column's usual size is never put down to rounding.
const MAX_ROUNDING_SHARE: f64 = 0.01;

/// Sorts a track's readings and drops the missing ones. A period that it has twice must agree.
pub fn normalise(mut track: Track) -> Result<Track> {
    if track
        .readings
        .windows(2)
        .all(|pair| pair[0].end() <= pair[1].start)
    {
        track.readings.retain(|reading| !reading.value.is_nan());
        return Ok(track);
    }
    let readings = Reconciler::new(Overlap::Refuse).deduplicate(&[&track])?;
    Ok(merge(&track, readings))
}

/// Settles overlaps, and counts what that changes.
pub struct Reconciler {
    overlap: Overlap,
    /// The number of values that a later file has changed.
    pub corrected: usize,
    /// The number of provisional values that final ones have changed.
    pub finalised: usize,
    /// A cache of each track's rounding, keyed by the track's address.
    roundings: HashMap<*const Track, Rounding>,
}

impl Reconciler {
    pub fn new(overlap: Overlap) -> Self {
        Self {
            overlap,
            corrected: 0,
            finalised: 0,
            roundings: HashMap::new(),
        }
    }

    /// Merges tracks of one column and issue into ascending readings that do not overlap. `tracks`
    /// are in the order of their files. Final values replace provisional ones.
    pub fn settle<'a>(&mut self, tracks: &[&'a Track]) -> Result<Vec<SourcedReading<'a>>> {
        let (provisional, firm): (Vec<&Track>, Vec<&Track>) =
            tracks.iter().partition(|track| track.is_provisional);
        if provisional.is_empty() {
            return self.settle_files(&firm);
        }
        let layers = vec![self.settle_files(&provisional)?, self.settle_files(&firm)?];
        let (settled, changed) = self.stack(layers);
        self.finalised += changed;
        Ok(settled)
    }

    /// Under `--overlap last` a later file replaces an earlier one. Otherwise they must agree.
    fn settle_files<'a>(&mut self, tracks: &[&'a Track]) -> Result<Vec<SourcedReading<'a>>> {
        if self.overlap == Overlap::Refuse {
            return self.deduplicate(tracks);
        }
        let files = tracks
            .chunk_by(|left, right| left.file == right.file)
            .map(|file| self.deduplicate(file))
            .collect::<Result<_>>()?;
        let (settled, changed) = self.stack(files);
        self.corrected += changed;
        Ok(settled)
    }

    /// Lays each layer over those before it. Returns what is visible, and how many values changed.
    fn stack<'a>(
        &mut self,
        layers: Vec<Vec<SourcedReading<'a>>>,
    ) -> (Vec<SourcedReading<'a>>, usize) {
        let mut overlay = Overlay::default();
        let mut changed = 0;
        for new in layers.into_iter().flatten() {
            let differs = |old| self.more_precise(old, new).is_none();
            changed += usize::from(overlay.overlapping(&new.reading).any(differs));
            overlay.insert(new);
        }
        (overlay.visible().collect(), changed)
    }

    /// Sorts the tracks' readings and keeps one for each period. Those of one period must agree.
    fn deduplicate<'a>(&mut self, tracks: &[&'a Track]) -> Result<Vec<SourcedReading<'a>>> {
        let mut all: Vec<SourcedReading> = tracks
            .iter()
            .flat_map(|track| SourcedReading::all(track))
            .collect();
        all.sort_by_key(|sourced| sourced.reading.start);
        let mut kept: Vec<SourcedReading> = Vec::with_capacity(all.len());
        for new in all {
            match kept.last_mut() {
                Some(old) if new.reading.start < old.reading.end() => {
                    let agreed = self
                        .more_precise(*old, new)
                        .filter(|_| is_same_period(*old, new));
                    *old = agreed.ok_or_else(|| conflict(*old, new))?;
                }
                _ => kept.push(new),
            }
        }
        Ok(kept)
    }

    /// The more exact of two values, if they differ only by rounding.
    fn more_precise<'a>(
        &mut self,
        old: SourcedReading<'a>,
        new: SourcedReading<'a>,
    ) -> Option<SourcedReading<'a>> {
        let difference = (old.reading.value - new.reading.value).abs();
        if difference <= ABSOLUTE_PRECISION.max(PRECISION * old.reading.value.abs()) {
            return Some(old);
        }
        let old_rounding = self.rounding(old.track);
        let new_rounding = self.rounding(new.track);
        let half_unit = 0.5 * old_rounding.unit.max(new_rounding.unit);
        let usual_size = old_rounding.mean_size.max(new_rounding.mean_size);
        let tolerance =
            (half_unit * (1.0 + DECIMAL_TOLERANCE)).min(MAX_ROUNDING_SHARE * usual_size);
        let more_precise = if old_rounding.unit <= new_rounding.unit {
            old
        } else {
            new
        };
        (difference <= tolerance).then_some(more_precise)
    }

    fn rounding(&mut self, track: &Track) -> Rounding {
        *self
            .roundings
            .entry(track)
            .or_insert_with(|| Rounding::of(track))
    }
}

/// How a track is rounded. This is judged from all its values, since one can be round by chance.
#[derive(Clone, Copy)]
struct Rounding {
    /// The value of its last decimal, such as 0.01. It is 0 if the track is not rounded.
    unit: f64,
    /// The mean of its absolute values.
    mean_size: f64,
}

impl Rounding {
    fn of(track: &Track) -> Self {
        let values = track.present().map(|reading| reading.value);
        let fits = |unit: &f64| {
            values
                .clone()
                .all(|value| (value / unit - (value / unit).round()).abs() < DECIMAL_TOLERANCE)
        };
        let unit = (0..=MAX_DECIMALS)
            .map(|decimals| 0.1_f64.powi(decimals))
            .find(fits);
        Self {
            unit: unit.unwrap_or(0.0),
            mean_size: mean(values.map(f64::abs)),
        }
    }
}

fn is_same_period(one: SourcedReading, other: SourcedReading) -> bool {
    one.reading.start == other.reading.start && one.reading.seconds == other.reading.seconds
}

/// One of a file's several tables is called `file[sheet]`.
fn file_and_sheet(track: &Track) -> Option<(&str, &str)> {
    track.file.strip_suffix(']')?.rsplit_once('[')
}

/// The error for two readings that overlap and do not agree.
fn conflict(old: SourcedReading, new: SourcedReading) -> Error {
    let time = label(&TimeZone::UTC, new.reading.start);
    let there = old.track.place(&old.reading);
    let problem = if is_same_period(old, new) {
        format!(
            "{} for {time} is {}, but {} at {there}",
            new.track.column, new.reading.value, old.reading.value
        )
    } else {
        format!("the period from {time} overlaps a different one at {there}")
    };
    if let [Some((file, sheet)), Some((other_file, other_sheet))] =
        [old, new].map(|sourced| file_and_sheet(sourced.track))
        && file == other_file
        && sheet != other_sheet
    {
        let remedy = format!(
            "name the sheets to read, as in {}",
            flag("where", &format!("sheet={sheet}"))
        );
        return new.track.place(&new.reading).error(problem, remedy);
    }
    let remedy = if old.track.file == new.track.file && old.reading.start != new.reading.start {
        "correct the times, or if the file's ends are wrong, leave them out with --map end="
    } else if old.track.file == new.track.file {
        "remove one of them, or tell plants apart with a `site` column and issues with an \
         `issued` one"
    } else {
        "let the later file correct the earlier with --overlap last; if they are issues of a \
         forecast, say where their names have the date with --issued-in-name; or tell plants \
         apart with a `site` column"
    };
    new.track.place(&new.reading).error(problem, remedy)
}
