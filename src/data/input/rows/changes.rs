//! Local times around a clock change.

use std::collections::HashMap;

use jiff::tz::{AmbiguousOffset, TimeZone};

use super::clock::{Reader, Timed};
use crate::base::calendar::HOUR;
use crate::base::error::Result;
use crate::data::input::cells::stamp::{Zone, wall_time};

impl Reader<'_> {
    /// Clock readings to Unix seconds. The hour that comes twice is settled by row order.
    pub(super) fn instants(
        &self,
        rows: &[Timed],
        walls: &[i64],
        by_end: bool,
    ) -> Result<Vec<Option<i64>>> {
        let mut readings: Vec<Option<(i64, i64)>> = Vec::with_capacity(rows.len());
        let mut repeats: HashMap<i64, (usize, usize)> = HashMap::new();
        for (timed, &wall) in rows.iter().zip(walls) {
            let reading = if let Zone::Offset(offset) = timed.zone {
                Some((wall - i64::from(offset), wall - i64::from(offset)))
            } else {
                let zone = self.zone_of(timed)?;
                // An end may be written on the clock of the period that it closes.
                let closing = by_end
                    .then(|| candidates(&zone, wall - 1))
                    .flatten()
                    .map(|(early, late)| (early + 1, late + 1));
                candidates(&zone, wall)
                    .into_iter()
                    .chain(closing)
                    .reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
            };
            if reading.is_some_and(|(early, late)| early != late) {
                repeats.entry(wall).or_default().0 += 1;
            }
            readings.push(reading);
        }
        let descending = walls
            .windows(2)
            .map(|pair| (pair[1] - pair[0]).signum())
            .sum::<i64>()
            < 0;
        let mut previous: Option<i64> = None;
        let settle = |((timed, wall), reading): ((&Timed, &i64), Option<(i64, i64)>)| {
            let (early, late) = reading?;
            let (first, second) = if descending {
                (late, early)
            } else {
                (early, late)
            };
            let passed = previous
                .is_some_and(|at| if descending { at <= first } else { at >= first } && (at - first).abs() <= HOUR);
            previous = Some(match (timed.zone, repeats.get_mut(wall)) {
                (_, None) => first,
                (Zone::Named(_, Some(summer)), _) => {
                    if summer {
                        early
                    } else {
                        late
                    }
                }
                (_, Some((count, seen))) if *count % 2 == 0 => {
                    *seen += 1;
                    if *seen == 1 || (*count > 2 && !passed) {
                        first
                    } else {
                        second
                    }
                }
                _ => {
                    if passed {
                        second
                    } else {
                        first
                    }
                }
            });
            previous
        };
        Ok(rows.iter().zip(walls).zip(readings).map(settle).collect())
    }
}

/// The first and the last instant at which a zone's clock shows a time.
fn candidates(zone: &TimeZone, wall: i64) -> Option<(i64, i64)> {
    let at = |offset: jiff::tz::Offset| wall - i64::from(offset.seconds());
    match zone.to_ambiguous_timestamp(wall_time(wall)).offset() {
        AmbiguousOffset::Unambiguous { offset } => Some((at(offset), at(offset))),
        AmbiguousOffset::Fold { before, after } => Some((at(before), at(after))),
        AmbiguousOffset::Gap { .. } => None,
    }
}
