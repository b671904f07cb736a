//! The tracks of all files, joined into one for each site and column.

use std::collections::{BTreeMap, BTreeSet};

use jiff::civil::Date;

use super::cells::area;
use super::dataset::Dataset;
use super::tracks::issues::{Deadlines, join};
use super::tracks::outages::OutageJoin;
use super::tracks::overlap::Reconciler;
use super::tracks::track::Track;
use crate::base::calendar::{DAY, label};
use crate::base::choices::Overlap;
use crate::base::error::{Place, Result};
use crate::base::findings::Finding;
use crate::base::limits;
use crate::base::text::{counted, listed};
use crate::data::series::column::{self, Owner};

/// What files must have in common, and how their differences are settled.
#[derive(Default)]
pub struct JoinSettings {
    /// Without one, prices must all be in the same.
    pub currency: Option<String>,
    pub bidding_zone: Option<&'static str>,
    pub overlap: Overlap,
    pub deadlines: Option<Deadlines>,
    /// The capacities that the settings give, by site. The one without a name holds for any site.
    pub capacities: BTreeMap<Option<String>, f64>,
}

impl JoinSettings {
    pub fn join(&self, mut dataset: Dataset) -> Result<Dataset> {
        dataset.currency = self.one_currency(&dataset.tracks)?;
        self.check_areas(&dataset.tracks)?;
        dataset
            .tracks
            .retain(|track| track.column != column::AVAILABLE || !track.readings.is_empty());
        assign_owners(&mut dataset.tracks)?;
        self.by_site_and_column(dataset)
    }

    pub fn by_site_and_column(&self, mut dataset: Dataset) -> Result<Dataset> {
        let mut groups: BTreeMap<(Option<String>, String), Vec<Track>> = BTreeMap::new();
        for track in std::mem::take(&mut dataset.tracks) {
            groups
                .entry((track.site.clone(), track.column.clone()))
                .or_default()
                .push(track);
        }
        let outages: Vec<_> = groups
            .extract_if(.., |(_, name), _| name == column::AVAILABLE)
            .collect();
        let mut changes: BTreeMap<String, (usize, usize)> = BTreeMap::new();
        for ((_, name), tracks) in groups {
            let mut reconciler = Reconciler::new(self.overlap);
            dataset
                .tracks
                .push(join(tracks, &mut reconciler, self.deadlines.as_ref())?);
            let (corrected, finalised) = changes.entry(name).or_default();
            *corrected += reconciler.corrected;
            *finalised += reconciler.finalised;
        }

        for (name, (corrected, finalised)) in changes {
            for (count, cause) in [(corrected, "later files"), (finalised, "final documents")] {
                let note = || {
                    Finding::note(format!(
                        "{cause} changed {} of {name}",
                        counted(count, "value")
                    ))
                };
                dataset.findings.extend((count > 0).then(note));
            }
        }
        if let Some(deadlines) = &self.deadlines {
            dataset
                .findings
                .extend(late_issues(&dataset.tracks, deadlines)?);
        }
        check_span(&dataset.tracks)?;
        self.add_outages(
            &mut dataset,
            outages.into_iter().map(|(_, tracks)| tracks).collect(),
        );
        Ok(dataset)
    }

    /// `outages` has each site's tracks of `available_mw`. They are joined last, since they need its capacity.
    fn add_outages(&self, dataset: &mut Dataset, outages: Vec<Vec<Track>>) {
        let last_readings = dataset
            .tracks
            .iter()
            .filter_map(|track| track.readings.last());
        let outage_readings = outages.iter().flatten().flat_map(|track| &track.readings);
        let last_start = last_readings
            .chain(outage_readings)
            .map(|reading| reading.start)
            .max()
            .unwrap_or(0);
        let mut reported_late = 0;
        for tracks in outages {
            let site = &tracks[0].site;
            let capacities = dataset
                .tracks
                .iter()
                .find(|track| track.site == *site && track.column == column::CAPACITY);
            let join = OutageJoin {
                capacities: capacities.map_or(&[], |track| &track.readings),
                stated_capacity: self
                    .capacities
                    .get(site)
                    .or(self.capacities.get(&None))
                    .copied(),
                horizon: last_start + (limits::FARTHEST_DAYS + 2) * DAY,
                overlap: self.overlap,
                deadlines: self.deadlines.as_ref(),
            };
            let availability = join.join(&tracks);
            reported_late += availability.reported_late;
            dataset.tracks.push(availability.track);
        }
        if reported_late > 0 {
            dataset.findings.push(Finding::note(format!(
                "{}: {} came after gate closure for the day that they start on, and count only for later days",
                column::AVAILABLE,
                counted(reported_late, "row")
            )));
        }
    }

    fn one_currency(&self, tracks: &[Track]) -> Result<Option<String>> {
        let mut currency = self.currency.clone();
        for track in tracks {
            let Some(code) = &track.currency else {
                continue;
            };
            let currency = currency.get_or_insert_with(|| code.clone());
            if code != currency {
                let problem = format!("prices are in {code}, but the run's currency is {currency}");
                let place = Place::file(&track.file).column(&track.header);
                return Err(place.error(problem, "use one currency; nothing is converted"));
            }
        }
        Ok(currency)
    }

    fn check_areas(&self, tracks: &[Track]) -> Result<()> {
        let mut seen: BTreeMap<&str, &str> = self
            .bidding_zone
            .map(|zone| (zone, "--bidding-zone"))
            .into_iter()
            .collect();
        for track in tracks
            .iter()
            .filter(|track| column::is_price(&track.column))
        {
            let Some(own) = track.area.as_deref() else {
                continue;
            };
            if let Some((other, source)) = seen.iter().find(|(other, _)| area::differ(own, other)) {
                let problem = format!(
                    "its prices are for {}, but {source} has {}",
                    area::shown(own),
                    area::shown(other)
                );
                let remedy =
                    "give the prices of one area; --area chooses within a file that has several";
                return Err(Place::file(&track.file).error(problem, remedy));
            }
            seen.entry(own).or_insert(&track.file);
        }
        Ok(())
    }
}

/// Prices belong to no site. A lone site owns the columns that name none.
fn assign_owners(tracks: &mut [Track]) -> Result<()> {
    let sites: BTreeSet<String> = tracks
        .iter()
        .filter_map(|track| track.site.clone())
        .collect();
    if sites.len() > limits::SITES {
        let problem = format!(
            "{} sites are more than the limit of {}",
            sites.len(),
            limits::SITES
        );
        return Err(Place::file(&tracks[0].file)
            .error(problem, "check the site column, or add up small sites"));
    }
    for track in tracks {
        let owner = column::owner(&track.column);
        if owner == Some(Owner::Market) {
            track.site = None;
        } else if owner == Some(Owner::Site) && track.site.is_none() {
            if sites.len() > 1 {
                let problem = format!(
                    "{} belongs to no site, while other data names {}",
                    track.column,
                    listed(&sites, 4)
                );
                return Err(Place::file(&track.file).error(
                    problem,
                    "add a `site` column, or list the file under a [[site]]",
                ));
            }
            track.site = sites.first().cloned();
        }
    }
    Ok(())
}

/// Tells of the days that no issue reached in time. A column that is always late is refused.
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
            let (issued, day) = (
                label(deadlines.calendar.zone(), first.value as i64),
                deadlines.day(first),
            );
            let problem = format!(
                "every issue of {} came after gate closure, as {issued} did for {day}",
                track.column
            );
            let remedy = "give earlier issues, or correct --gate-closure; if that time is no issue time, say so with --map issued=";
            return Err(late.place(first).error(problem, remedy));
        }
        let days = late.readings.iter().map(|reading| deadlines.day(reading));
        columns_by_days
            .entry(days.collect())
            .or_default()
            .insert(&track.column);
    }
    let note = |(days, columns): (BTreeSet<Date>, BTreeSet<&str>)| {
        let (columns, count, days) = (
            listed(columns, 4),
            counted(days.len(), "day"),
            listed(&days, 5),
        );
        Finding::note(format!(
            "{columns}: for {count} ({days}), values were first issued after gate closure, and count as missing"
        ))
    };
    Ok(columns_by_days.into_iter().map(note).collect())
}

fn check_span(tracks: &[Track]) -> Result<()> {
    let first = tracks
        .iter()
        .filter_map(|track| Some((track, track.readings.first()?)))
        .min_by_key(|(_, reading)| reading.start);
    let last = tracks
        .iter()
        .filter_map(|track| Some((track, track.readings.last()?)))
        .max_by_key(|(_, reading)| reading.end());
    match first.zip(last) {
        Some(((early, first), (late, last)))
            if last.end() - first.start > limits::SPAN_YEARS * 366 * DAY =>
        {
            let problem = format!(
                "lies more than the limit of {} years after {}",
                limits::SPAN_YEARS,
                early.place(first)
            );
            Err(late.place(last).error(problem, "check both years"))
        }
        _ => Ok(()),
    }
}
