//! A site's outage notices, joined into the availability that was known at each day's gate closure.
//!
//! - A notice counts from the first delivery day whose gate was still open when it was issued.
//! - A later notice with the same start replaces the earlier one, so an outage can be shortened or cancelled.
//! - An open-ended notice lasts until the next open-ended one starts. A log of changes is a run of those.
//! - Where notices still overlap, the later issue counts, and among equals the lowest availability.

use std::collections::BTreeMap;
use std::ops::Range;

use super::canvas::{Sourced, gather};
use super::issues::Deadlines;
use super::track::{Ending, Reading, Track};
use crate::calendar::{DAY, HOUR};
use crate::choices::Overlap;
use crate::series::{Ambiguity, OutageDoubt};

/// Availability of at least this share of capacity is a return to service.
const FULL_SHARE: f64 = 0.995;

pub struct OutageJoin<'a> {
    /// The site's installed capacity in MW, where it is known.
    pub capacity: Option<f64>,
    /// The Unix second to which an open-ended outage is followed.
    pub horizon: i64,
    pub overlap: Overlap,
    /// Without them, every notice is in time.
    pub deadlines: Option<&'a Deadlines>,
}

pub struct Availability {
    pub track: Track,
    /// How many outages began on a day whose gate had closed before they were reported.
    pub reported_late: usize,
}

#[derive(Clone)]
struct Notice<'a> {
    source: Sourced<'a>,
    ending: Ending,
    /// The issue time, and then the file's order under `--overlap last`. A higher one prevails.
    precedence: (Option<i64>, usize),
    /// The start of the first delivery day for which it was known in time.
    known_from: i64,
    /// The Unix second at which it ends, or another takes its place.
    end: i64,
    /// Set if it might instead be a change that holds until the next one.
    may_be_change: bool,
}

impl Notice<'_> {
    fn start(&self) -> i64 {
        self.source.reading.start
    }

    fn available(&self) -> f64 {
        self.source.reading.value
    }

    fn in_force(&self) -> Range<i64> {
        self.start().max(self.known_from)..self.end
    }

    fn doubt(&self, ambiguity: Ambiguity, seconds: Range<i64>, otherwise: f64) -> OutageDoubt {
        let source = self.source.track.place(&self.source.reading).to_string();
        let seconds = seconds.start.max(self.known_from)..seconds.end;
        OutageDoubt { ambiguity, source, seconds, stated: self.available(), otherwise }
    }
}

impl OutageJoin<'_> {
    /// `tracks` are one site's, in the order of their files.
    pub fn join(&self, tracks: &[Track]) -> Availability {
        let mut notices = self.notices(tracks);
        self.recognise_logs(&mut notices);
        notices.sort_by_key(|notice| (notice.start(), notice.precedence));
        let is_late = |notice: &&Notice| notice.known_from > notice.start() && !self.is_full(notice.available());
        let reported_late = notices.iter().filter(is_late).count();

        apply_revisions(&mut notices);
        notices.retain(|notice| notice.ending != Ending::Cancelled);
        close_open_ends(&mut notices);
        notices.retain(|notice| !notice.in_force().is_empty());
        notices.sort_by_key(|notice| notice.in_force().start);

        let mut doubts = self.doubts_on_ends(&notices);
        let prevailing = self.prevailing(&notices, &mut doubts);
        Availability { track: Track { doubts, ..gather(&tracks[0], prevailing) }, reported_late }
    }

    fn is_full(&self, available: f64) -> bool {
        self.capacity.is_some_and(|capacity| available >= FULL_SHARE * capacity)
    }

    fn notices<'t>(&self, tracks: &'t [Track]) -> Vec<Notice<'t>> {
        let mut notices = Vec::new();
        for (file_order, file) in tracks.chunk_by(|a, b| a.file == b.file).enumerate() {
            for track in file {
                let precedence = (track.issued, if self.overlap == Overlap::Last { file_order } else { 0 });
                let known_from = self.deadlines.zip(track.issued).map_or(i64::MIN, |(due, at)| due.first_served(at));
                notices.extend(Sourced::all(track).map(|source| Notice {
                    source,
                    ending: track.ending,
                    precedence,
                    known_from,
                    end: if track.ending == Ending::Open { self.horizon } else { source.reading.end() },
                    may_be_change: false,
                }));
            }
        }
        notices
    }

    /// Rows without ends either list periods, or log changes that each hold until the next. A file that repeats a
    /// value from one period to the next lists periods. Other rows are a log if one returns to full capacity.
    fn recognise_logs(&self, notices: &mut [Notice]) {
        let mut by_file: BTreeMap<&str, Vec<&mut Notice>> = BTreeMap::new();
        for notice in notices.iter_mut().filter(|notice| notice.ending == Ending::Unstated) {
            by_file.entry(&notice.source.track.file).or_default().push(notice);
        }
        let mut undecided = Vec::new();
        for mut rows in by_file.into_values() {
            rows.sort_by_key(|notice| notice.start());
            if !rows.windows(2).any(|pair| repeats(&pair[0].source.reading, &pair[1].source.reading)) {
                undecided.extend(rows);
                continue;
            }
            for index in 1..rows.len() {
                rows[index - 1].may_be_change = self.is_full(rows[index].available());
            }
        }

        let is_log = undecided.iter().any(|notice| self.is_full(notice.available()));
        for notice in undecided {
            if is_log {
                notice.ending = Ending::Open;
                notice.end = self.horizon;
            } else {
                notice.may_be_change = true;
            }
        }
    }

    /// `notices` are in the order in which they come into force.
    fn doubts_on_ends(&self, notices: &[Notice]) -> Vec<OutageDoubt> {
        let mut doubts = Vec::new();
        for (index, notice) in notices.iter().enumerate().filter(|(_, notice)| !self.is_full(notice.available())) {
            let stated_end = notice.source.reading.end();
            if notice.ending == Ending::ThroughDate {
                doubts.push(notice.doubt(Ambiguity::EndDate, stated_end - DAY..notice.end, f64::INFINITY));
            } else if notice.ending == Ending::Open {
                doubts.push(notice.doubt(Ambiguity::OpenEnd, notice.in_force(), f64::INFINITY));
            } else if notice.may_be_change && notice.end == stated_end {
                let next = notices[index + 1..].iter().find(|next| next.ending == Ending::Unstated);
                let until = next.map_or(self.horizon, Notice::start);
                doubts.push(notice.doubt(Ambiguity::NoEnd, stated_end..until, notice.available()));
            }
        }
        doubts.retain(|doubt| !doubt.seconds.is_empty());
        doubts
    }

    /// The notice that counts between each start or end and the next, in ascending order.
    fn prevailing<'t>(&self, notices: &[Notice<'t>], doubts: &mut Vec<OutageDoubt>) -> Vec<Sourced<'t>> {
        let mut edges: Vec<i64> = notices.iter().flat_map(|notice| [notice.in_force().start, notice.end]).collect();
        edges.sort_unstable();
        edges.dedup();

        let mut coming = notices.iter().peekable();
        let mut in_force: Vec<&Notice> = Vec::new();
        let mut prevailing = Vec::new();
        for pair in edges.windows(2) {
            let seconds = pair[0]..pair[1];
            in_force.retain(|notice| notice.end > seconds.start);
            in_force.extend(std::iter::from_fn(|| coming.next_if(|next| next.in_force().start <= seconds.start)));
            in_force.sort_by(|a, b| b.precedence.cmp(&a.precedence).then(a.available().total_cmp(&b.available())));
            if let Some((winner, others)) = in_force.split_first() {
                prevailing.push(winner.source.between(seconds.start, seconds.end));
                doubts.extend(others.iter().find_map(|other| self.doubt_on_overlap(winner, other, &seconds)));
            }
        }
        prevailing
    }

    fn doubt_on_overlap(&self, winner: &Notice, other: &Notice, seconds: &Range<i64>) -> Option<OutageDoubt> {
        if self.is_full(winner.available()) || self.is_full(other.available()) {
            return None;
        }
        let is_same_outage = other.start() == winner.start();
        if is_same_outage && other.available() == winner.available() {
            return None;
        }
        if other.available() < winner.available() {
            let is_by_file_order = other.precedence.0 == winner.precedence.0;
            return (!is_by_file_order).then(|| winner.doubt(Ambiguity::Overlap, seconds.clone(), other.available()));
        }
        // Two outages of different turbines take away both their losses.
        let after_both = (winner.available() + other.available() - self.capacity?).max(0.0);
        let otherwise = if is_same_outage { other.available() } else { after_both };
        (other.precedence == winner.precedence).then(|| winner.doubt(Ambiguity::Overlap, seconds.clone(), otherwise))
    }
}

/// Whether a row has the value of the one before it, as the next period or as another whole day.
fn repeats(before: &Reading, next: &Reading) -> bool {
    let is_next_period = before.end() == next.start && i64::from(before.seconds) <= HOUR;
    let is_another_day = i64::from(before.seconds) >= DAY - HOUR && before.end() <= next.start;
    before.value == next.value && (is_next_period || is_another_day)
}

/// Ends each notice when a revision of it becomes known. `notices` are in the order of their starts.
fn apply_revisions(notices: &mut [Notice]) {
    for versions in notices.chunk_by_mut(|a, b| a.start() == b.start()) {
        for index in 0..versions.len() {
            let revisions = versions.iter().filter(|other| revises(other, &versions[index]));
            let replaced_from = revisions.map(|revision| revision.known_from).min().unwrap_or(i64::MAX);
            versions[index].end = versions[index].end.min(replaced_from);
        }
    }
}

/// For two notices with the same start.
fn revises(revision: &Notice, original: &Notice) -> bool {
    let is_cancellation = revision.ending == Ending::Cancelled;
    let is_same_outage = revision.available() == original.available();
    if revision.precedence == original.precedence {
        let gives_end = original.ending == Ending::Open && revision.ending != Ending::Open;
        let cancels = is_cancellation && revision.source.reading.end() == original.source.reading.end();
        return is_same_outage && (gives_end || cancels);
    }
    // One period of a schedule says nothing of the rest of a longer outage that starts with it.
    let is_single_period = revision.ending == Ending::Unstated && original.ending != Ending::Unstated;
    revision.precedence > original.precedence && (is_cancellation || !is_single_period)
}

/// Ends each open-ended notice when a later one comes into force. `notices` are in the order of their starts.
fn close_open_ends(notices: &mut [Notice]) {
    let mut open: Vec<&mut Notice> = notices.iter_mut().filter(|notice| notice.ending == Ending::Open).collect();
    let mut next_change = i64::MAX;
    for simultaneous in open.chunk_by_mut(|a, b| a.start() == b.start()).rev() {
        for notice in simultaneous.iter_mut() {
            notice.end = notice.end.min(next_change);
        }
        next_change = simultaneous.iter().map(|notice| notice.in_force().start).fold(next_change, i64::min);
    }
}
