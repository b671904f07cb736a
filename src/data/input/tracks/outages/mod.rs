//! A site's outage notices, joined into the availability that was known at each day's gate closure.
//!
//! - A notice counts from the first delivery day whose gate was still open when it was issued.
//! - A later notice with the same identifier, or else the same start, replaces the earlier one, so an outage can be shortened or cancelled.
//! - An open-ended notice lasts until the next open-ended one starts. A log of changes is a run of those.
//! - Where notices still overlap, the later issue counts, and among equals the lowest availability.

mod doubts;
mod logs;
mod notice;

use super::canvas::{Sourced, gather};
use super::issues::Deadlines;
use super::track::{Ending, Reading, Track};
use crate::base::choices::Overlap;
use crate::data::series::OutageDoubt;
use notice::Notice;

pub struct OutageJoin<'a> {
    /// The site's installed capacity, as its data gives it. Each value holds until the next.
    pub capacities: &'a [Reading],
    /// The capacity in MW that the settings give.
    pub stated_capacity: Option<f64>,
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

impl OutageJoin<'_> {
    /// `tracks` are one site's, in the order of their files.
    pub fn join(&self, tracks: &[Track]) -> Availability {
        let mut notices = self.notices(tracks);
        let is_late = |notice: &&Notice| notice.known_from > notice.start() && notice.is_outage();
        let reported_late = notices.iter().filter(is_late).count();

        let mut doubts = apply_revisions(&mut notices);
        notices.retain(|notice| notice.ending != Ending::Cancelled);
        doubts.extend(notices.iter().filter_map(doubts::on_value));
        notices.retain(|notice| !notice.available().is_nan());
        doubts.extend(logs::interpret_rows_without_ends(
            &mut notices,
            self.horizon,
        ));
        doubts.extend(close_open_ends(&mut notices));

        notices.retain(|notice| !notice.in_force().is_empty());
        notices.sort_by_key(|notice| notice.in_force().start);
        doubts.extend(notices.iter().filter_map(doubts::on_end));
        let prevailing = prevailing(&notices, &mut doubts);
        doubts.retain(|doubt| !doubt.seconds.is_empty());
        Availability {
            track: Track {
                doubts,
                ..gather(&tracks[0], prevailing)
            },
            reported_late,
        }
    }

    fn notices<'t>(&self, tracks: &'t [Track]) -> Vec<Notice<'t>> {
        let mut notices = Vec::new();
        for (file_order, file) in tracks.chunk_by(|a, b| a.file == b.file).enumerate() {
            for track in file {
                let precedence = (
                    track.issued,
                    track.version.number,
                    if self.overlap == Overlap::Last {
                        file_order
                    } else {
                        0
                    },
                );
                let known_from = self
                    .deadlines
                    .zip(track.issued)
                    .map_or(i64::MIN, |(due, at)| due.first_served(at));
                let all = track.readings.iter().map(|&reading| Notice {
                    source: Sourced { track, reading },
                    ending: track.ending,
                    capacity: self.capacity_at(reading.start),
                    precedence,
                    known_from,
                    end: if track.ending == Ending::Open {
                        self.horizon
                    } else {
                        reading.end()
                    },
                    replaced_from: i64::MAX,
                });
                notices.extend(all.filter(|notice| !notice.is_empty_cell()));
            }
        }
        notices
    }

    fn capacity_at(&self, second: i64) -> Option<f64> {
        let stated_by_then = self
            .capacities
            .partition_point(|reading| reading.start <= second);
        let latest = self.capacities[..stated_by_then]
            .last()
            .map(|reading| reading.value);
        latest
            .or(self.stated_capacity)
            .or(self.capacities.first().map(|reading| reading.value))
    }
}

/// Marks when a revision of each notice becomes known, and leaves them in the order of their starts.
fn apply_revisions(notices: &mut [Notice]) -> Vec<OutageDoubt> {
    let mut doubts = Vec::new();
    notices.sort_by_key(Notice::outage);
    for versions in notices.chunk_by_mut(|a, b| a.outage() == b.outage()) {
        for index in 0..versions.len() {
            let original = &versions[index];
            let revisions = versions.iter().filter(|other| other.revises(original));
            let Some(first_revision) = revisions.min_by_key(|revision| revision.known_from) else {
                continue;
            };
            doubts.extend(doubts::on_revision(original, first_revision));
            versions[index].replaced_from = first_revision.known_from;
        }
    }
    notices.sort_by_key(|notice| (notice.start(), notice.precedence));
    doubts
}

/// Ends each open-ended notice when a later one comes into force.
fn close_open_ends(notices: &mut [Notice]) -> Vec<OutageDoubt> {
    let is_open =
        |notice: &&mut Notice| notice.ending == Ending::Open && !notice.in_force().is_empty();
    let mut open: Vec<&mut Notice> = notices.iter_mut().filter(is_open).collect();
    open.sort_by_key(|notice| notice.start());

    let mut doubts = Vec::new();
    let mut next_change: Option<Notice> = None;
    for simultaneous in open.chunk_by_mut(|a, b| a.start() == b.start()).rev() {
        if let Some(next) = &next_change {
            for notice in simultaneous.iter_mut() {
                doubts.extend(doubts::on_succession(notice, next));
                notice.end = notice.end.min(next.in_force().start);
            }
        }
        let candidates = simultaneous
            .iter()
            .map(|notice| &**notice)
            .chain(&next_change);
        next_change = candidates
            .min_by_key(|notice| notice.in_force().start)
            .cloned();
    }
    doubts
}

/// The notice that counts between each start or end and the next, in ascending order. `notices` are in the order in
/// which they come into force.
fn prevailing<'t>(notices: &[Notice<'t>], doubts: &mut Vec<OutageDoubt>) -> Vec<Sourced<'t>> {
    let mut edges: Vec<i64> = notices
        .iter()
        .map(Notice::in_force)
        .flat_map(|time| [time.start, time.end])
        .collect();
    edges.sort_unstable();
    edges.dedup();

    let mut coming = notices.iter().peekable();
    let mut in_force: Vec<&Notice> = Vec::new();
    let mut prevailing = Vec::new();
    for pair in edges.windows(2) {
        let seconds = pair[0]..pair[1];
        in_force.retain(|notice| notice.in_force().end > seconds.start);
        in_force.extend(std::iter::from_fn(|| {
            coming.next_if(|next| next.in_force().start <= seconds.start)
        }));
        let standing = in_force
            .iter()
            .filter(|notice| !in_force.iter().any(|other| other.overrides(notice)));
        let Some(&winner) = standing.min_by(|a, b| a.available().total_cmp(&b.available())) else {
            continue;
        };

        prevailing.push(winner.source.between(seconds.start, seconds.end));
        let mut others = in_force
            .iter()
            .filter(|other| !std::ptr::eq(**other, winner));
        doubts.extend(others.find_map(|other| doubts::on_overlap(winner, other, seconds.clone())));
    }
    prevailing
}
