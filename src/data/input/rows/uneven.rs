//! Fits rows at irregular times onto regular periods. Such rows come from a logger's drifting
//! clock, or are a forecast's extra rows for sunrise and sunset.

use super::clock::{TimeReader, TimedRow};
use super::steps::{self, OutOfStep, Span};
use crate::base::calendar::HOUR;
use crate::base::error::Result;
use crate::data::input::tracks::overlap::normalise;
use crate::data::input::tracks::track::{Reading, Track};

/// The steps, in seconds, onto which uneven rows are averaged.
const STEPS: [i64; 5] = [300, 600, 900, 1800, 3600];
/// Every zone's clock differs from UTC by a multiple of this.
const QUARTER_HOUR: i64 = 900;
/// A longer distance between two rows, in seconds, is a gap such as the night.
const LONG_GAP: i64 = 2 * HOUR;

/// The periods of a series' rows.
pub struct RowPeriods {
    /// One for each row; `None` in the hour that spring skips.
    pub spans: Vec<Option<Span>>,
    /// If the spans are uneven, the step onto which their values must be averaged.
    pub even_step: Option<i64>,
    /// Tells the user how the times were adjusted, if they were.
    pub note: Option<String>,
}

impl TimeReader<'_> {
    /// The periods of rows with these instants and, where stated, these lengths.
    pub(super) fn periods(
        &self,
        rows: &[TimedRow],
        instants: &[Option<i64>],
        lengths: &[Option<i64>],
        by_end: bool,
    ) -> Result<RowPeriods> {
        let may_be_uneven = self.clock.may_be_uneven && lengths.iter().all(Option::is_none);
        match steps::spans(instants, lengths, by_end, self.options.step) {
            Ok(mut spans) => {
                let note = if may_be_uneven {
                    snap_to_grid(&mut spans)
                } else {
                    None
                };
                Ok(RowPeriods {
                    spans,
                    even_step: None,
                    note,
                })
            }
            Err(OutOfStep(index)) => {
                if may_be_uneven {
                    let instants = self.separate_equal_instants(rows, instants);
                    if let Some(periods) = hold_until_next_row(&instants, by_end) {
                        return Ok(periods);
                    }
                }
                Err(self.error(
                    &rows[index],
                    "is out of step with the rows around it",
                    "correct the time, or give each row an `end`",
                ))
            }
        }
    }

    /// Moves apart, by a second, rows whose times were rounded to the same minute. Otherwise a
    /// sunset at 15:00:20 would collide with the row for 15:00. After a long gap, as at sunrise,
    /// the first of the two rows is moved, and otherwise the second.
    fn separate_equal_instants(
        &self,
        rows: &[TimedRow],
        instants: &[Option<i64>],
    ) -> Vec<Option<i64>> {
        let columns = self.clock.columns();
        let written = |index: usize| {
            columns
                .iter()
                .map(move |&column| rows[index].row.cell(column))
        };
        let mut apart = instants.to_vec();
        for index in (1..rows.len()).filter(|&index| instants[index] == instants[index - 1]) {
            // Comparing the cells as text tells which row is later: this is 1, -1, or 0 if they
            // are the same.
            let direction = written(index).cmp(written(index - 1)) as i64;
            let distance_before = index
                .checked_sub(2)
                .and_then(|before| Some((instants[index]? - instants[before]?).abs()));
            if distance_before.is_none_or(|distance| distance > LONG_GAP) {
                apart[index - 1] = instants[index].map(|instant| instant - direction);
            } else {
                apart[index] = apart[index - 1].map(|instant| instant + direction);
            }
        }
        apart
    }
}

/// Shifts regular samples with an odd offset, such as hourly ones at ten past, onto the nearest
/// periods. Returns a note if it moves them.
fn snap_to_grid(spans: &mut [Option<Span>]) -> Option<String> {
    let &(first, step) = spans.iter().flatten().next()?;
    let offset = first.rem_euclid(step);
    let is_odd = STEPS.contains(&step) && offset % step.min(QUARTER_HOUR) != 0;
    let is_alike = |&(start, length): &Span| length == step && start.rem_euclid(step) == offset;
    if !is_odd || spans.len() < 2 || !spans.iter().flatten().all(is_alike) {
        return None;
    }
    let shift = if 2 * offset <= step {
        -offset
    } else {
        step - offset
    };
    for (start, _) in spans.iter_mut().flatten() {
        *start += shift;
    }
    Some(format!(
        "its times are moved by {} min, onto the nearest periods of {} minutes",
        shift / 60,
        step / 60
    ))
}

/// Lets each row's value hold until the next row or, at a gap, for the rest of its period. Returns
/// `None` if most rows are regular and one among them strays, which is more likely a mistake.
fn hold_until_next_row(instants: &[Option<i64>], by_end: bool) -> Option<RowPeriods> {
    // Times that mark ends are negated, so that they can be treated as starts.
    let sign = if by_end { -1 } else { 1 };
    let times = steps::sorted_times(instants, sign);
    let step = usual_step(&times)?;
    // A distance of more than one and a half steps is a gap.
    let joins_next = |index: usize| {
        times
            .get(index + 1)
            .is_some_and(|next| 2 * (next - times[index]) <= 3 * step)
    };
    let joins_previous = |index: usize| index > 0 && joins_next(index - 1);

    let off_grid = || (0..times.len()).filter(|&index| times[index] % step != 0);
    if 2 * off_grid().count() < times.len()
        && off_grid().any(|index| joins_previous(index) && joins_next(index))
    {
        return None;
    }
    let span = |instant: i64| {
        let index = times.partition_point(|&time| time < instant * sign);
        let period_start = times[index].div_euclid(step) * step;
        let from = if joins_previous(index) {
            times[index]
        } else {
            period_start
        };
        let until = if joins_next(index) {
            times[index + 1]
        } else {
            period_start + step
        };
        (if by_end { -until } else { from }, until - from)
    };
    Some(RowPeriods {
        spans: instants.iter().map(|instant| instant.map(span)).collect(),
        even_step: Some(step),
        note: Some(format!(
            "its times are uneven, and its values are averaged over periods of {} minutes",
            step / 60
        )),
    })
}

/// The shortest step that is about as long as the median distance between rows, or longer.
fn usual_step(times: &[i64]) -> Option<i64> {
    let mut distances: Vec<i64> = times.windows(2).map(|pair| pair[1] - pair[0]).collect();
    distances.sort_unstable();
    let median = *distances
        .get(distances.len() / 2)
        .filter(|_| distances.len() > 2)?;
    // A logger may run slow by a fifth of a step, but by no more than six minutes.
    let tolerance = |step: i64| (step / 5).min(HOUR / 10);
    STEPS
        .into_iter()
        .find(|&step| median <= step + tolerance(step))
}

/// Resamples a track of uneven periods onto periods of `step` seconds, conserving its energy.
pub fn averaged(track: Track, step: i64) -> Result<Track> {
    let track = normalise(track)?;
    let mut readings: Vec<Reading> = Vec::new();
    for reading in &track.readings {
        let first = readings
            .last()
            .map_or(i64::MIN, Reading::end)
            .max(reading.start.div_euclid(step) * step);
        for start in (first..reading.end()).step_by(step as usize) {
            let value = track.mean(start..start + step).unwrap_or(f64::NAN);
            readings.push(Reading {
                start,
                seconds: step as u32,
                line: reading.line,
                value,
            });
        }
    }
    Ok(track.with(readings))
}
