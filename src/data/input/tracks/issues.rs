//! A column's forecast issues, and the choice of the last one that came in time for each period.

use std::collections::BTreeMap;

use jiff::civil::{Date, Time};

use super::overlap::{Reconciler, normalise};
use super::overlay::{Overlay, SourcedReading, merge};
use super::track::{IssueDetails, Reading, Track};
use crate::base::calendar::{Calendar, days, shift};
use crate::base::error::Result;
use crate::data::series::{Timetable, column};

/// By when a forecast issue or an outage notice must have come, to count for a delivery day.
pub struct Deadlines {
    /// Only its days matter, not its periods.
    pub calendar: Calendar,
    /// Its gate is each day's deadline.
    pub timetable: Timetable,
    /// A Unix second that replaces the deadline of the day that it falls on.
    pub as_of: Option<i64>,
}

impl Deadlines {
    /// The deadline of a delivery day, as a Unix second.
    pub fn of(&self, day: Date) -> i64 {
        let as_of = self.as_of.filter(|&now| self.calendar.date_at(now) == day);
        as_of.unwrap_or_else(|| self.timetable.closure(&self.calendar, day))
    }

    /// The delivery day on which a reading starts.
    pub fn day(&self, reading: &Reading) -> Date {
        self.calendar.date_at(reading.start)
    }

    /// The start of the first delivery day whose deadline an issue meets. Both are Unix seconds.
    pub fn first_day_met(&self, issued: i64) -> i64 {
        let today = self.calendar.date_at(issued);
        let first = days(today, shift(today, 1))
            .find(|&day| issued <= self.of(day))
            .unwrap_or(shift(today, 2));
        self.calendar.second_at(first, Time::midnight())
    }
}

/// The values of one site and column from all files, with their overlaps settled.
#[derive(Debug, Clone)]
pub enum JoinedColumn {
    /// No file says when its values were issued, so every gate sees the same.
    Fixed(Track),
    Issued(IssuedColumn),
}

/// Every issue of one site's column.
#[derive(Debug, Clone)]
pub struct IssuedColumn {
    /// An empty track that names the column, its site and its first file.
    template: Track,
    /// Oldest first. Values that state no issue time lead, so that any issue replaces them. An
    /// issue that is spread over several files has several tracks, which do not overlap.
    issues: Vec<Track>,
    /// The Unix second of the newest issue.
    newest: i64,
}

impl JoinedColumn {
    /// `tracks` are those of one site and column, in the order of their files.
    pub fn new(mut tracks: Vec<Track>, reconciler: &mut Reconciler) -> Result<Self> {
        if let Some(newest) = tracks.iter().filter_map(|track| track.issued).max() {
            return Ok(Self::Issued(IssuedColumn {
                template: tracks[0].with(Vec::new()),
                issues: reconcile_each_issue(&tracks, reconciler)?,
                newest,
            }));
        }
        if tracks.len() == 1 {
            return normalise(tracks.swap_remove(0)).map(Self::Fixed);
        }
        let readings = reconciler.settle(&tracks.iter().collect::<Vec<_>>())?;
        Ok(Self::Fixed(merge(&tracks[0], readings)))
    }

    /// One track, with each period's last value that met the deadline of its day. Without
    /// deadlines, every issue is in time.
    pub fn known_by(self, deadlines: Option<&Deadlines>) -> Track {
        match self {
            Self::Fixed(track) => track,
            Self::Issued(column) => column.known_by(deadlines),
        }
    }
}

/// Settles the overlaps between files within each issue, and sorts the issues by their time.
fn reconcile_each_issue(tracks: &[Track], reconciler: &mut Reconciler) -> Result<Vec<Track>> {
    let mut tracks_by_issue: BTreeMap<Option<i64>, Vec<&Track>> = BTreeMap::new();
    for track in tracks {
        tracks_by_issue.entry(track.issued).or_default().push(track);
    }
    let mut issues = Vec::with_capacity(tracks_by_issue.len());
    for of_issue in tracks_by_issue.values() {
        let settled = reconciler.settle(of_issue)?;
        for of_track in settled.chunk_by(|left, right| std::ptr::eq(left.track, right.track)) {
            let readings = of_track.iter().map(|sourced| sourced.reading).collect();
            issues.push(of_track[0].track.with(readings));
        }
    }
    Ok(issues)
}

impl IssuedColumn {
    fn known_by(&self, deadlines: Option<&Deadlines>) -> Track {
        let chosen = self.last_in_time(deadlines, 0);
        let mut details = IssueDetails {
            late: self.issue_times(&self.first_late(&chosen)),
            newest: self.newest,
            ..IssueDetails::default()
        };
        if self.template.column == column::FORECAST {
            let is_replaced = |old: &SourcedReading| {
                let mut successors = chosen.overlapping(&old.reading);
                successors.all(|new| new.track.issued > old.track.issued)
            };
            let day_earlier = self.last_in_time(deadlines, 1);
            details.earlier = merge(&self.template, day_earlier.visible().filter(is_replaced));
            details.issued = self.issue_times(&chosen);
        }
        Track {
            issues: Some(Box::new(details)),
            ..merge(&self.template, chosen.visible())
        }
    }

    fn oldest_first(&self) -> impl DoubleEndedIterator<Item = SourcedReading<'_>> {
        self.issues.iter().flat_map(SourcedReading::all)
    }

    /// Each period's last value that met the deadline of the day `days_early` before its own.
    fn last_in_time(&self, deadlines: Option<&Deadlines>, days_early: i64) -> Overlay<'_> {
        let is_in_time = |sourced: &SourcedReading| {
            let Some((issued, deadlines)) = sourced.track.issued.zip(deadlines) else {
                return true;
            };
            issued <= deadlines.of(shift(deadlines.day(&sourced.reading), -days_early))
        };
        self.oldest_first().filter(is_in_time).collect()
    }

    /// The first value of each period that `chosen` has none for.
    fn first_late(&self, chosen: &Overlay) -> Overlay<'_> {
        let is_uncovered =
            |sourced: &SourcedReading| chosen.overlapping(&sourced.reading).next().is_none();
        self.oldest_first().rev().filter(is_uncovered).collect()
    }

    /// A track that holds, in place of each visible value, the Unix second of its issue.
    fn issue_times(&self, overlay: &Overlay) -> Track {
        let times = overlay.visible().filter_map(|mut sourced| {
            sourced.reading.value = sourced.track.issued? as f64;
            Some(sourced)
        });
        merge(&self.template, times)
    }
}
