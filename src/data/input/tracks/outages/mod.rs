//! Joins a site's outage notices into the availability that was known at each day's gate.
//!
//! - A notice counts from the first delivery day whose gate was still open when it was issued.
//! - A later notice with the same identifier, or else the same start, replaces the earlier one, so
//!   an outage can be shortened or cancelled.
//! - An open-ended notice lasts until the next open-ended one starts. A log of changes is a run of
//!   those.
//! - Where notices still overlap, the later issue counts, and among equals the lowest availability.

mod doubts;
mod logs;
mod notice;

use super::installed::InstalledCapacity;
use super::issues::Deadlines;
use super::overlay::{SourcedReading, merge};
use super::track::{Ending, Track};
use crate::base::choices::Overlap;
use crate::data::series::OutageDoubt;
use notice::{Notice, Precedence};

/// All of one site's outage notices, whenever they were issued.
#[derive(Debug, Clone)]
pub struct SiteNotices {
    /// The site's tracks of `available_mw`, in the order of their files. There is at least one.
    pub tracks: Vec<Track>,
    /// The capacity in MW that the settings give.
    pub capacity_setting: Option<f64>,
    pub overlap: Overlap,
}

/// A site's available capacity over time.
pub struct Availability {
    pub track: Track,
    /// How many outages began on a day whose gate had closed before they were reported.
    pub reported_late: usize,
}

impl SiteNotices {
    /// The availability that each delivery day's deadline knew. Without deadlines, every notice is
    /// in time. `capacities` is the site's merged track of `capacity_mw`, and open-ended outages
    /// are followed up to the Unix second `horizon`.
    pub fn known_by(
        &self,
        deadlines: Option<&Deadlines>,
        capacities: Option<&Track>,
        horizon: i64,
    ) -> Availability {
        let stated = capacities
            .into_iter()
            .flat_map(|track| &track.readings)
            .map(|reading| (reading.start, reading.value));
        let installed = InstalledCapacity::new(stated, self.capacity_setting);
        let mut notices = self.notices(deadlines, &installed, horizon);
        let is_late = |notice: &&Notice| notice.known_from > notice.start() && notice.is_outage();
        let reported_late = notices.iter().filter(is_late).count();

        let mut doubts = apply_revisions(&mut notices);
        notices.retain(|notice| notice.ending != Ending::Cancelled);
        doubts.extend(notices.iter().filter_map(doubts::on_value));
        notices.retain(|notice| !notice.available().is_nan());
        doubts.extend(logs::interpret_rows_without_ends(&mut notices, horizon));
        doubts.extend(close_open_ends(&mut notices));

        notices.retain(|notice| !notice.in_force().is_empty());
        notices.sort_by_key(|notice| notice.in_force().start);
        doubts.extend(notices.iter().filter_map(doubts::on_end));
        let prevailing = prevailing(&notices, &mut doubts);
        doubts.retain(|doubt| !doubt.seconds.is_empty());
        Availability {
            track: Track {
                doubts,
                ..merge(&self.tracks[0], prevailing)
            },
            reported_late,
        }
    }

    /// One notice for each row that declares anything.
    fn notices(
        &self,
        deadlines: Option<&Deadlines>,
        installed: &InstalledCapacity,
        horizon: i64,
    ) -> Vec<Notice<'_>> {
        let mut notices = Vec::new();
        let files = self.tracks.chunk_by(|left, right| left.file == right.file);
        for (file_index, of_file) in files.enumerate() {
            let file_order = if self.overlap == Overlap::Last {
                file_index
            } else {
                0
            };
            for track in of_file {
                let issue = deadlines.zip(track.issued);
                if issue.is_some_and(|(deadlines, issued)| deadlines.is_after_decision(issued)) {
                    continue;
                }
                let precedence = Precedence {
                    issued: track.issued,
                    version: track.version.number,
                    file_order,
                };
                let known_from = issue.map_or(i64::MIN, |(deadlines, issued)| {
                    deadlines.first_day_met(issued)
                });
                let is_open = track.ending == Ending::Open;
                let rows = track.readings.iter().map(|&reading| Notice {
                    source: SourcedReading { track, reading },
                    ending: track.ending,
                    capacity: installed.at(reading.start),
                    precedence,
                    known_from,
                    end: if is_open { horizon } else { reading.end() },
                    replaced_from: i64::MAX,
                });
                notices.extend(rows.filter(|notice| !notice.is_empty_cell()));
            }
        }
        notices
    }
}

/// Marks when each notice's first revision becomes known, and sorts the notices by their starts.
fn apply_revisions(notices: &mut [Notice]) -> Vec<OutageDoubt> {
    let mut doubts = Vec::new();
    notices.sort_by_key(Notice::outage);
    for versions in notices.chunk_by_mut(|left, right| left.outage() == right.outage()) {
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
    for simultaneous in open
        .chunk_by_mut(|left, right| left.start() == right.start())
        .rev()
    {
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

/// Cuts time at every notice's start and end, and gives the notice that counts in each piece.
/// `notices` are in the order in which they come into force.
fn prevailing<'t>(
    notices: &[Notice<'t>],
    doubts: &mut Vec<OutageDoubt>,
) -> Vec<SourcedReading<'t>> {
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
        while let Some(notice) = coming.next_if(|next| next.in_force().start <= seconds.start) {
            in_force.push(notice);
        }
        let standing = in_force
            .iter()
            .filter(|notice| !in_force.iter().any(|other| other.overrides(notice)));
        let Some(&winner) =
            standing.min_by(|left, right| left.available().total_cmp(&right.available()))
        else {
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
