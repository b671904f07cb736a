//! Several values for one period: they agree, one corrects the other, or they are refused.

use std::collections::HashMap;

use jiff::tz::TimeZone;

use super::canvas::{Canvas, Sourced, gather};
use super::track::Track;
use crate::base::calendar::label;
use crate::base::choices::Overlap;
use crate::base::error::{Error, Result};
use crate::base::numeric::mean;
use crate::base::text::flag;

/// Single precision, which some publishers store, is good to about this share of a value.
const PRECISION: f64 = 1e-6;
const MOST_DECIMALS: i32 = 6;
/// A difference above this share of a column's usual size is never put down to rounding.
const MOST_ROUNDING: f64 = 0.01;

/// One track's present readings in ascending order. A period that it has twice must agree.
pub fn tidy(mut track: Track) -> Result<Track> {
    if track
        .readings
        .windows(2)
        .all(|pair| pair[0].end() <= pair[1].start)
    {
        track.readings.retain(|reading| !reading.value.is_nan());
        return Ok(track);
    }
    Ok(gather(
        &track,
        Reconciler::new(Overlap::Refuse).agreed(&[&track])?,
    ))
}

/// Settles overlaps, and counts what that changes.
pub struct Reconciler {
    overlap: Overlap,
    /// Values that a later file has changed.
    pub corrected: usize,
    /// Provisional values that final ones have changed.
    pub finalised: usize,
    /// By each track's address.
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

    /// The ascending readings of tracks of one column and issue, which come in the order of their files.
    pub fn settle<'a>(&mut self, tracks: &[&'a Track]) -> Result<Vec<Sourced<'a>>> {
        let (provisional, firm): (Vec<&Track>, Vec<&Track>) =
            tracks.iter().partition(|track| track.is_provisional);
        if provisional.is_empty() {
            return self.among_equals(&firm);
        }
        let layers = vec![self.among_equals(&provisional)?, self.among_equals(&firm)?];
        let (settled, changed) = self.last_of(layers);
        self.finalised += changed;
        Ok(settled)
    }

    fn among_equals<'a>(&mut self, tracks: &[&'a Track]) -> Result<Vec<Sourced<'a>>> {
        if self.overlap == Overlap::Refuse {
            return self.agreed(tracks);
        }
        let files = tracks
            .chunk_by(|a, b| a.file == b.file)
            .map(|file| self.agreed(file))
            .collect::<Result<_>>()?;
        let (settled, changed) = self.last_of(files);
        self.corrected += changed;
        Ok(settled)
    }

    /// What shows when each layer covers those before it, and how many values that changes.
    fn last_of<'a>(&mut self, layers: Vec<Vec<Sourced<'a>>>) -> (Vec<Sourced<'a>>, usize) {
        let (mut canvas, mut changed) = (Canvas::default(), 0);
        for new in layers.into_iter().flatten() {
            changed += usize::from(
                canvas
                    .under(&new.reading)
                    .any(|old| self.finer(old, new).is_none()),
            );
            canvas.lay(new);
        }
        (canvas.showing().collect(), changed)
    }

    fn agreed<'a>(&mut self, tracks: &[&'a Track]) -> Result<Vec<Sourced<'a>>> {
        let mut all: Vec<Sourced> = tracks
            .iter()
            .flat_map(|track| Sourced::all(track))
            .collect();
        all.sort_by_key(|sourced| sourced.reading.start);
        let mut kept: Vec<Sourced> = Vec::with_capacity(all.len());
        for new in all {
            match kept.last_mut() {
                Some(old) if new.reading.start < old.reading.end() => {
                    let finer = self.finer(*old, new).filter(|_| is_same_period(*old, new));
                    *old = finer.ok_or_else(|| conflict(*old, new))?;
                }
                _ => kept.push(new),
            }
        }
        Ok(kept)
    }

    /// The more exact of two values, if they differ only by rounding.
    fn finer<'a>(&mut self, old: Sourced<'a>, new: Sourced<'a>) -> Option<Sourced<'a>> {
        let difference = (old.reading.value - new.reading.value).abs();
        if difference <= 1e-9_f64.max(PRECISION * old.reading.value.abs()) {
            return Some(old);
        }
        let [first, second] = [old, new].map(|one| {
            *self
                .roundings
                .entry(one.track)
                .or_insert_with(|| Rounding::of(one.track))
        });
        let slack = (0.5 * first.unit.max(second.unit) * (1.0 + 1e-3))
            .min(MOST_ROUNDING * first.size.max(second.size));
        (difference <= slack).then_some(if first.unit <= second.unit { old } else { new })
    }
}

/// How a whole track is rounded. A single round value shows nothing.
#[derive(Clone, Copy)]
struct Rounding {
    /// The place of its last decimal; 0 if it is not rounded.
    unit: f64,
    size: f64,
}

impl Rounding {
    fn of(track: &Track) -> Self {
        let values = track.present().map(|reading| reading.value);
        let fits = |unit: &f64| {
            values
                .clone()
                .all(|value| (value / unit - (value / unit).round()).abs() < 1e-3)
        };
        let unit = (0..=MOST_DECIMALS)
            .map(|decimals| 0.1_f64.powi(decimals))
            .find(fits);
        Self {
            unit: unit.unwrap_or(0.0),
            size: mean(values.map(f64::abs)),
        }
    }
}

fn is_same_period(one: Sourced, other: Sourced) -> bool {
    (one.reading.start, one.reading.seconds) == (other.reading.start, other.reading.seconds)
}

/// One of a file's several tables is called `file[sheet]`.
fn file_and_sheet(track: &Track) -> Option<(&str, &str)> {
    track.file.strip_suffix(']')?.rsplit_once('[')
}

fn conflict(old: Sourced, new: Sourced) -> Error {
    let (time, there) = (
        label(&TimeZone::UTC, new.reading.start),
        old.track.place(&old.reading),
    );
    let problem = if is_same_period(old, new) {
        format!(
            "{} for {time} is {}, but {} at {there}",
            new.track.column, new.reading.value, old.reading.value
        )
    } else {
        format!("the period from {time} overlaps a different one at {there}")
    };
    if let [Some((file, sheet)), Some((other_file, other_sheet))] =
        [old, new].map(|one| file_and_sheet(one.track))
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
        "remove one of them, or tell plants apart with a `site` column and issues with an `issued` one"
    } else {
        "let the later file correct the earlier with --overlap last; if they are issues of a forecast, say where their \
         names have the date with --issued-in-name; or tell plants apart with a `site` column"
    };
    new.track.place(&new.reading).error(problem, remedy)
}
