//! The data with all its forecast issues and outage notices, and the choice among them for a gate.

use std::collections::{BTreeMap, BTreeSet};

use jiff::civil::Date;

use super::dataset::Dataset;
use super::tracks::issues::{Deadlines, JoinedColumn};
use super::tracks::outages::SiteNotices;
use super::tracks::track::Track;
use crate::base::calendar::{DAY, label};
use crate::base::error::Result;
use crate::base::findings::Finding;
use crate::base::limits;
use crate::base::text::{counted, listed};
use crate::data::series::column;

/// Everything that a run's files hold, whenever it was issued.
///
/// [`Self::known_by`] gives the data as one gate knew it, day after day. It uses this value up, so
/// that a run with a single gate copies nothing. A run with several gates clones it for each.
#[derive(Debug, Clone)]
pub struct LoadedData {
    /// The files' fingerprints, summaries and findings. It has no tracks.
    pub(super) files: Dataset,
    /// One for each site and column, but for `available_mw`.
    pub(super) columns: Vec<JoinedColumn>,
    /// One for each site that has `available_mw`.
    pub(super) outages: Vec<SiteNotices>,
}

impl LoadedData {
    /// The dataset in which each delivery day has the issues and notices that met its deadline.
    pub fn known_by(self, deadlines: &Deadlines) -> Result<Dataset> {
        self.choose(Some(deadlines))
    }

    /// The dataset with the newest issues and all notices, however late they came.
    pub(super) fn latest(self) -> Result<Dataset> {
        self.choose(None)
    }

    fn choose(self, deadlines: Option<&Deadlines>) -> Result<Dataset> {
        let mut dataset = self.files;
        let columns = self.columns.into_iter();
        dataset.tracks = columns.map(|column| column.known_by(deadlines)).collect();
        if let Some(deadlines) = deadlines {
            dataset.issue_gate = Some(deadlines.timetable.gate);
            let notes = late_issues(&dataset.tracks, deadlines)?;
            dataset.findings.extend(notes);
        }
        check_span(&dataset.tracks)?;
        add_outages(&mut dataset, &self.outages, deadlines);
        Ok(dataset)
    }
}

/// Adds each site's track of `available_mw`. This comes last, because it needs the capacities.
fn add_outages(dataset: &mut Dataset, outages: &[SiteNotices], deadlines: Option<&Deadlines>) {
    let horizon = open_end_horizon(&dataset.tracks, outages);
    let mut reported_late = 0;
    for notices in outages {
        let site = &notices.tracks[0].site;
        let capacities = dataset
            .tracks
            .iter()
            .find(|track| track.site == *site && track.column == column::CAPACITY);
        let availability = notices.known_by(deadlines, capacities, horizon);
        reported_late += availability.reported_late;
        dataset.tracks.push(availability.track);
    }
    if reported_late > 0 {
        dataset.findings.push(Finding::note(format!(
            "{}: {} came after gate closure for the day that they start on, and count only for \
             later days",
            column::AVAILABLE,
            counted(reported_late, "row")
        )));
    }
}

/// The Unix second at which open-ended outages are cut off. It lies beyond any day that can be
/// asked for.
fn open_end_horizon(tracks: &[Track], outages: &[SiteNotices]) -> i64 {
    let last_readings = tracks.iter().filter_map(|track| track.readings.last());
    let outage_rows = outages
        .iter()
        .flat_map(|notices| &notices.tracks)
        .flat_map(|track| &track.readings);
    let starts = last_readings
        .chain(outage_rows)
        .map(|reading| reading.start);
    starts.max().unwrap_or(0) + (limits::FARTHEST_DAYS + 2) * DAY
}

/// Notes on the days that no issue reached in time. A column that is always late is refused.
fn late_issues(tracks: &[Track], deadlines: &Deadlines) -> Result<Vec<Finding>> {
    let mut columns_by_days: BTreeMap<BTreeSet<Date>, BTreeSet<&str>> = BTreeMap::new();
    for track in tracks {
        let Some(late) = track.issues.as_ref().map(|issues| &issues.late) else {
            continue;
        };
        let Some(first) = late.readings.first() else {
            continue;
        };
        if track.readings.is_empty() {
            let issued = label(deadlines.calendar.zone(), first.value as i64);
            let day = deadlines.day(first);
            let problem = format!(
                "every issue of {} came after gate closure, as {issued} did for {day}",
                track.column
            );
            let remedy = "give earlier issues, or correct --gate-closure; if that time is no issue \
                          time, say so with --map issued=";
            return Err(late.place(first).error(problem, remedy));
        }
        let days = late.readings.iter().map(|reading| deadlines.day(reading));
        let columns = columns_by_days.entry(days.collect()).or_default();
        columns.insert(&track.column);
    }

    let notes = columns_by_days.into_iter().map(|(days, columns)| {
        let columns = listed(columns, 4);
        let count = counted(days.len(), "day");
        let days = listed(&days, 5);
        Finding::note(format!(
            "{columns}: for {count} ({days}), values were first issued after gate closure, and \
             count as missing"
        ))
    });
    Ok(notes.collect())
}

/// Refuses data that spans so many years that one of them is probably mistyped.
fn check_span(tracks: &[Track]) -> Result<()> {
    let earliest = tracks
        .iter()
        .filter_map(|track| Some((track, track.readings.first()?)))
        .min_by_key(|(_, reading)| reading.start);
    let latest = tracks
        .iter()
        .filter_map(|track| Some((track, track.readings.last()?)))
        .max_by_key(|(_, reading)| reading.end());
    let Some(((first_track, first), (last_track, last))) = earliest.zip(latest) else {
        return Ok(());
    };
    if last.end() - first.start <= limits::SPAN_YEARS * 366 * DAY {
        return Ok(());
    }
    let problem = format!(
        "lies more than the limit of {} years after {}",
        limits::SPAN_YEARS,
        first_track.place(first)
    );
    Err(last_track.place(last).error(problem, "check both years"))
}
