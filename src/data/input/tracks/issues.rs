//! A column's forecast issues, and the choice of the last one that came in time for each period.

use std::collections::BTreeMap;

use jiff::civil::{Date, Time};

use super::overlap::{Reconciler, normalise};
use super::overlay::{Overlay, SourcedReading, merge};
use super::track::{IssueDetails, Reading, Track};
use crate::base::calendar::{Calendar, DAY, days, shift};
use crate::base::error::Result;
use crate::base::numeric::mean;
use crate::data::series::{Timetable, column};

/// A history counts as having a lead time if this share of its last `HISTORY_DAYS` days has it.
const LEAST_SHARE_IN_TIME: f64 = 0.8;
const HISTORY_DAYS: i64 = 90;

/// By when a forecast issue or an outage notice must have come, to count for a delivery day.
pub struct Deadlines {
    /// Only its days matter, not its periods.
    pub calendar: Calendar,
    /// Its gate is each day's deadline.
    pub timetable: Timetable,
    /// A Unix second that replaces the deadline of the day that it falls on.
    pub as_of: Option<i64>,
    /// The Unix second of a decision that is made days before its auction closes, as Monday's is
    /// on Friday. Nothing that was issued later counts for any day.
    ///
    /// Past days then get the issues of the same lead time, so that a model learns its errors.
    /// Where there is none, the oldest issue that the day's own auction knew stands in.
    pub early_decision: Option<i64>,
}

impl Deadlines {
    /// The deadline of a delivery day, as a Unix second.
    pub fn of(&self, day: Date) -> i64 {
        let as_of = self.as_of.filter(|&now| self.calendar.date_at(now) == day);
        let deadline = as_of.unwrap_or_else(|| self.timetable.closure(&self.calendar, day));
        deadline.min(self.early_decision.unwrap_or(i64::MAX))
    }

    /// Whether something that was issued at a Unix second came after an early decision.
    pub fn is_after_decision(&self, issued: i64) -> bool {
        self.early_decision.is_some_and(|decided| issued > decided)
    }

    /// The deadline of outage notices, and of the issues that stand in for older ones. It differs
    /// from [`Self::of`] only for an early decision.
    fn last_chance(&self, day: Date) -> i64 {
        match self.early_decision {
            Some(decided) => decided.min(self.timetable.closure_on_the_eve(&self.calendar, day)),
            None => self.of(day),
        }
    }

    /// The delivery day on which a reading starts.
    pub fn day(&self, reading: &Reading) -> Date {
        self.calendar.date_at(reading.start)
    }

    /// The start of the first delivery day for which an outage notice counts. Both are Unix seconds.
    pub fn first_day_met(&self, issued: i64) -> i64 {
        let today = self.calendar.date_at(issued);
        let first = days(today, shift(today, 1))
            .find(|&day| issued <= self.last_chance(day))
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
        let stand_ins = self.stand_ins(deadlines);
        let chosen: Overlay = stand_ins.chain(self.in_time(deadlines, 0)).collect();
        let mut details = IssueDetails {
            has_early_history: deadlines
                .is_some_and(|deadlines| has_early_history(&chosen, deadlines)),
            late: self.issue_times(&self.first_late(&chosen)),
            newest: self.newest,
            has_untimed_values: self.issues.iter().any(|issue| issue.issued.is_none()),
            ..IssueDetails::default()
        };
        if self.template.column == column::FORECAST {
            let is_replaced = |old: &SourcedReading| {
                let mut successors = chosen.overlapping(&old.reading);
                successors.all(|new| new.track.issued > old.track.issued)
            };
            let day_earlier: Overlay = self.in_time(deadlines, 1).collect();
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

    /// For an early decision, the values that a day's own auction knew, newest first.
    fn stand_ins(&self, deadlines: Option<&Deadlines>) -> impl Iterator<Item = SourcedReading<'_>> {
        let early = deadlines.filter(|deadlines| deadlines.early_decision.is_some());
        early.into_iter().flat_map(|deadlines| {
            self.oldest_first().rev().filter(|sourced| {
                let last_chance = deadlines.last_chance(deadlines.day(&sourced.reading));
                sourced
                    .track
                    .issued
                    .is_some_and(|issued| issued <= last_chance)
            })
        })
    }

    /// The values that met the deadline of the day `days_early` before their own, oldest first.
    fn in_time(
        &self,
        deadlines: Option<&Deadlines>,
        days_early: i64,
    ) -> impl Iterator<Item = SourcedReading<'_>> {
        let is_in_time = move |sourced: &SourcedReading| {
            let Some((issued, deadlines)) = sourced.track.issued.zip(deadlines) else {
                return true;
            };
            issued <= deadlines.of(shift(deadlines.day(&sourced.reading), -days_early))
        };
        self.oldest_first().filter(is_in_time)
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

/// Whether the recent past has issues with the lead time of an early decision.
fn has_early_history(chosen: &Overlay, deadlines: &Deadlines) -> bool {
    let Some(decided) = deadlines.early_decision else {
        return false;
    };
    let recent = decided - HISTORY_DAYS * DAY..decided;
    let is_in_time = |sourced: SourcedReading| {
        let deadline = deadlines.of(deadlines.day(&sourced.reading));
        sourced
            .track
            .issued
            .is_some_and(|issued| issued <= deadline)
    };
    let values = chosen
        .visible()
        .filter(|sourced| recent.contains(&sourced.reading.start));
    mean(values.map(is_in_time).map(f64::from)) >= LEAST_SHARE_IN_TIME
}
