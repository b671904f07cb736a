//! Converts wall-clock times to Unix seconds, across the changes to and from summer time.

use std::collections::HashMap;

use jiff::tz::{AmbiguousOffset, TimeZone};

use super::clock::{TimeReader, TimedRow};
use crate::base::calendar::HOUR;
use crate::base::error::Result;
use crate::data::input::cells::stamp::{Zone, wall_time};

/// The first and the last Unix second that a wall-clock time can mean. They differ only in the hour
/// that autumn repeats.
#[derive(Clone, Copy)]
struct Candidates {
    early: i64,
    late: i64,
}

impl Candidates {
    fn exactly(instant: i64) -> Self {
        Self {
            early: instant,
            late: instant,
        }
    }

    /// `None` for a time in the hour that spring skips.
    fn in_zone(zone: &TimeZone, wall: i64) -> Option<Self> {
        let instant = |offset: jiff::tz::Offset| wall - i64::from(offset.seconds());
        match zone.to_ambiguous_timestamp(wall_time(wall)).offset() {
            AmbiguousOffset::Unambiguous { offset } => Some(Self::exactly(instant(offset))),
            AmbiguousOffset::Fold { before, after } => Some(Self {
                early: instant(before),
                late: instant(after),
            }),
            AmbiguousOffset::Gap { .. } => None,
        }
    }

    fn union(self, other: Self) -> Self {
        Self {
            early: self.early.min(other.early),
            late: self.late.max(other.late),
        }
    }
}

/// Counts the rows that share one ambiguous wall-clock time.
#[derive(Default)]
struct Occurrences {
    total: usize,
    seen: usize,
}

impl Occurrences {
    /// Whether the next of these rows belongs to the file's second pass through the repeated hour.
    /// `has_passed` says that the row before it has already reached this time in the first pass.
    fn next_is_second_pass(&mut self, has_passed: bool) -> bool {
        if self.total % 2 == 1 {
            return has_passed;
        }
        self.seen += 1;
        self.seen > 1 && (self.total == 2 || has_passed)
    }
}

impl TimeReader<'_> {
    /// Each row's Unix second, or `None` in the hour that spring skips. In the hour that autumn
    /// repeats, a row's abbreviation (CEST or CET) decides, or else the order of the rows.
    pub(super) fn instants(
        &self,
        rows: &[TimedRow],
        walls: &[i64],
        by_end: bool,
    ) -> Result<Vec<Option<i64>>> {
        let mut row_candidates = Vec::with_capacity(rows.len());
        let mut ambiguous: HashMap<i64, Occurrences> = HashMap::new();
        for (timed, &wall) in rows.iter().zip(walls) {
            let candidates = self.candidates(timed, wall, by_end)?;
            if candidates.is_some_and(|Candidates { early, late }| early != late) {
                ambiguous.entry(wall).or_default().total += 1;
            }
            row_candidates.push(candidates);
        }

        let descending = is_mostly_descending(walls);
        let mut previous: Option<i64> = None;
        let mut instants = Vec::with_capacity(rows.len());
        for ((timed, wall), candidates) in rows.iter().zip(walls).zip(row_candidates) {
            let Some(Candidates { early, late }) = candidates else {
                instants.push(None);
                continue;
            };
            let first_pass = if descending { late } else { early };
            let second_pass = if descending { early } else { late };
            let instant = match (timed.zone, ambiguous.get_mut(wall)) {
                (_, None) => first_pass,
                (Zone::Named(_, Some(true)), _) => early,
                (Zone::Named(_, Some(false)), _) => late,
                (_, Some(occurrences)) => {
                    let has_passed = previous.is_some_and(|previous| {
                        let lead = if descending {
                            first_pass - previous
                        } else {
                            previous - first_pass
                        };
                        (0..=HOUR).contains(&lead)
                    });
                    if occurrences.next_is_second_pass(has_passed) {
                        second_pass
                    } else {
                        first_pass
                    }
                }
            };
            previous = Some(instant);
            instants.push(previous);
        }
        Ok(instants)
    }

    fn candidates(&self, timed: &TimedRow, wall: i64, by_end: bool) -> Result<Option<Candidates>> {
        if let Zone::Offset(offset) = timed.zone {
            return Ok(Some(Candidates::exactly(wall - i64::from(offset))));
        }
        let zone = self.zone_of(timed)?;
        let as_written = Candidates::in_zone(&zone, wall);
        if !by_end {
            return Ok(as_written);
        }
        // A period's end may be written with the offset that held during the period's last second.
        let as_closing = Candidates::in_zone(&zone, wall - 1).map(|last_second| Candidates {
            early: last_second.early + 1,
            late: last_second.late + 1,
        });
        Ok(as_written
            .into_iter()
            .chain(as_closing)
            .reduce(Candidates::union))
    }
}

/// Whether the file lists its newest rows first.
fn is_mostly_descending(walls: &[i64]) -> bool {
    let directions = walls.windows(2).map(|pair| (pair[1] - pair[0]).signum());
    directions.sum::<i64>() < 0
}
