//! Of a forecast's issues, the last that was known in time for each period.

use std::collections::BTreeMap;

use jiff::civil::{Date, Time};

use super::canvas::{Canvas, Sourced, gather};
use super::overlap::{Reconciler, tidy};
use super::track::{Issues, Reading, Track};
use crate::base::calendar::{Calendar, days, shift};
use crate::base::error::Result;
use crate::data::series::{Timetable, column};

/// By when an issue must be known to count for a delivery day.
pub struct Deadlines {
    /// Only its days matter.
    pub calendar: Calendar,
    pub timetable: Timetable,
    /// A Unix second that takes the place of its own day's gate closure.
    pub as_of: Option<i64>,
}

impl Deadlines {
    pub fn day(&self, reading: &Reading) -> Date {
        self.calendar.date_at(reading.start)
    }

    /// The Unix second at which the first delivery day starts that an issue comes in time for.
    pub fn first_served(&self, issued: i64) -> i64 {
        let today = self.calendar.date_at(issued);
        let first = days(today, shift(today, 1))
            .find(|&day| issued <= self.of(day))
            .unwrap_or(shift(today, 2));
        self.calendar.second_at(first, Time::midnight())
    }

    pub fn of(&self, day: Date) -> i64 {
        let as_of = self.as_of.filter(|&now| self.calendar.date_at(now) == day);
        as_of.unwrap_or_else(|| self.timetable.closure(&self.calendar, day))
    }
}

/// Joins the tracks of one site and column. Values that state no issue give way to any that do.
/// Without deadlines, every issue is in time.
pub fn join(
    mut tracks: Vec<Track>,
    reconciler: &mut Reconciler,
    deadlines: Option<&Deadlines>,
) -> Result<Track> {
    let Some(newest) = tracks.iter().filter_map(|track| track.issued).max() else {
        if tracks.len() == 1 {
            return tidy(tracks.swap_remove(0));
        }
        return Ok(gather(
            &tracks[0],
            reconciler.settle(&tracks.iter().collect::<Vec<_>>())?,
        ));
    };
    let mut by_issue: BTreeMap<Option<i64>, Vec<&Track>> = BTreeMap::new();
    for track in &tracks {
        by_issue.entry(track.issued).or_default().push(track);
    }
    let mut oldest_first = Vec::new();
    for issue in by_issue.values() {
        oldest_first.extend(reconciler.settle(issue)?);
    }

    let known = |days_before: i64| {
        let is_in_time = |sourced: &&Sourced| match (sourced.track.issued, deadlines) {
            (Some(issued), Some(due)) => {
                issued <= due.of(shift(due.day(&sourced.reading), -days_before))
            }
            _ => true,
        };
        let mut canvas = Canvas::default();
        oldest_first
            .iter()
            .filter(is_in_time)
            .for_each(|&sourced| canvas.lay(sourced));
        canvas
    };
    let (chosen, like) = (known(0), &tracks[0]);
    let mut late = Canvas::default();
    for &sourced in oldest_first
        .iter()
        .rev()
        .filter(|sourced| chosen.under(&sourced.reading).next().is_none())
    {
        late.lay(sourced);
    }

    let mut issues = Issues {
        late: gather(like, late.showing().filter_map(as_issue_time)),
        newest,
        ..Issues::default()
    };
    if like.column == column::FORECAST {
        let is_replaced = |old: &Sourced| {
            chosen
                .under(&old.reading)
                .all(|new| new.track.issued > old.track.issued)
        };
        issues.earlier = gather(like, known(1).showing().filter(is_replaced));
        issues.issued = gather(like, chosen.showing().filter_map(as_issue_time));
    }
    Ok(Track {
        issues: Some(Box::new(issues)),
        ..gather(like, chosen.showing())
    })
}

fn as_issue_time(sourced: Sourced) -> Option<Sourced> {
    Some(Sourced {
        reading: Reading {
            value: sourced.track.issued? as f64,
            ..sourced.reading
        },
        ..sourced
    })
}
