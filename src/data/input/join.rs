//! Joins the tracks of all files by site and column. Nothing here depends on a gate: forecast
//! issues and outage notices are all kept.

use std::collections::{BTreeMap, BTreeSet};

use super::cells::area;
use super::dataset::Dataset;
use super::loaded::LoadedData;
use super::tracks::issues::JoinedColumn;
use super::tracks::outages::SiteNotices;
use super::tracks::overlap::Reconciler;
use super::tracks::track::Track;
use crate::base::choices::Overlap;
use crate::base::error::{Place, Result};
use crate::base::findings::Finding;
use crate::base::limits;
use crate::base::text::{counted, listed};
use crate::data::series::column::{self, Owner};

/// What files must have in common, and how their differences are settled.
#[derive(Default)]
pub struct JoinSettings {
    /// Without one, all prices must still share a currency.
    pub currency: Option<String>,
    pub bidding_zone: Option<&'static str>,
    pub overlap: Overlap,
    /// The capacities that the settings give, by site. The one without a name holds for any site.
    pub capacities: BTreeMap<Option<String>, f64>,
}

/// How many values of a column have been replaced by other files.
#[derive(Default)]
struct Replacements {
    corrected: usize,
    finalised: usize,
}

impl JoinSettings {
    /// Validates and joins the tracks of `files`, which are still as each file gave them.
    pub(super) fn join(&self, mut files: Dataset) -> Result<LoadedData> {
        files.currency = self.common_currency(&files.tracks)?;
        self.check_areas(&files.tracks)?;
        files
            .tracks
            .retain(|track| track.column != column::AVAILABLE || !track.readings.is_empty());
        assign_owners(&mut files.tracks)?;
        self.by_site_and_column(files)
    }

    /// Joins the tracks of `files` without checking their currencies, areas and owners.
    pub(super) fn by_site_and_column(&self, mut files: Dataset) -> Result<LoadedData> {
        let mut groups: BTreeMap<(Option<String>, String), Vec<Track>> = BTreeMap::new();
        for track in std::mem::take(&mut files.tracks) {
            let key = (track.site.clone(), track.column.clone());
            groups.entry(key).or_default().push(track);
        }

        let mut columns = Vec::new();
        let mut outages = Vec::new();
        let mut replacements: BTreeMap<String, Replacements> = BTreeMap::new();
        for ((site, name), tracks) in groups {
            if name == column::AVAILABLE {
                outages.push(SiteNotices {
                    tracks,
                    capacity_setting: self.capacity_of(&site),
                    overlap: self.overlap,
                });
                continue;
            }
            let mut reconciler = Reconciler::new(self.overlap);
            columns.push(JoinedColumn::new(tracks, &mut reconciler)?);
            let of_column = replacements.entry(name).or_default();
            of_column.corrected += reconciler.corrected;
            of_column.finalised += reconciler.finalised;
        }

        for (name, of_column) in &replacements {
            files.findings.extend(of_column.notes(name));
        }
        Ok(LoadedData {
            files,
            columns,
            outages,
        })
    }

    fn capacity_of(&self, site: &Option<String>) -> Option<f64> {
        let of_any_site = self.capacities.get(&None);
        self.capacities.get(site).or(of_any_site).copied()
    }

    fn common_currency(&self, tracks: &[Track]) -> Result<Option<String>> {
        let mut currency = self.currency.clone();
        for track in tracks {
            let Some(code) = &track.currency else {
                continue;
            };
            let currency = currency.get_or_insert_with(|| code.clone());
            if code != currency {
                let problem = format!("prices are in {code}, but the run's currency is {currency}");
                let location = Place::file(&track.file).column(&track.header);
                return Err(location.error(problem, "use one currency; nothing is converted"));
            }
        }
        Ok(currency)
    }

    /// Refuses prices of different bidding zones.
    fn check_areas(&self, tracks: &[Track]) -> Result<()> {
        let mut source_by_area: BTreeMap<&str, &str> = BTreeMap::new();
        source_by_area.extend(self.bidding_zone.map(|zone| (zone, "--bidding-zone")));
        for track in tracks
            .iter()
            .filter(|track| column::is_price(&track.column))
        {
            let Some(track_area) = track.area.as_deref() else {
                continue;
            };
            let mut seen = source_by_area.iter();
            if let Some((other, source)) = seen.find(|(other, _)| area::differ(track_area, other)) {
                let problem = format!(
                    "its prices are for {}, but {source} has {}",
                    area::shown(track_area),
                    area::shown(other)
                );
                let remedy =
                    "give the prices of one area; --area chooses within a file that has several";
                return Err(Place::file(&track.file).error(problem, remedy));
            }
            source_by_area.entry(track_area).or_insert(&track.file);
        }
        Ok(())
    }
}

impl Replacements {
    fn notes(&self, column: &str) -> impl Iterator<Item = Finding> {
        let causes = [
            (self.corrected, "later files"),
            (self.finalised, "final documents"),
        ];
        let changes = causes.into_iter().filter(|&(count, _)| count > 0);
        changes.map(move |(count, cause)| {
            let values = counted(count, "value");
            Finding::note(format!("{cause} changed {values} of {column}"))
        })
    }
}

/// Takes the site off prices, and gives a lone site the columns that name no site.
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
        let remedy = "check the site column, or add up small sites";
        return Err(Place::file(&tracks[0].file).error(problem, remedy));
    }
    for track in tracks {
        match column::owner(&track.column) {
            Some(Owner::Market) => track.site = None,
            Some(Owner::Site) if track.site.is_none() => {
                if sites.len() > 1 {
                    let problem = format!(
                        "{} belongs to no site, while other data names {}",
                        track.column,
                        listed(&sites, 4)
                    );
                    let remedy = "add a `site` column, or list the file under a [[site]]";
                    return Err(Place::file(&track.file).error(problem, remedy));
                }
                track.site = sites.first().cloned();
            }
            _ => {}
        }
    }
    Ok(())
}
