//! The data of a run as it was given, merged by site and column.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use serde::Serialize;
use sha2::{Digest, Sha256};

use super::bytes::source;
use super::tracks::account::FileAccount;
use super::tracks::track::Track;
use crate::calendar::DAY;
use crate::error::{Error, Place, Result};
use crate::findings::Finding;
use crate::limits;
use crate::series::column::{self, Owner};
use crate::text::listed;

/// What messages call data that came from no file.
pub const ARRAYS: &str = "the arrays";

#[derive(Debug, Clone, Serialize)]
pub struct Fingerprint {
    pub file: String,
    pub sha256: String,
}

impl Fingerprint {
    /// A file's bytes, with their hash.
    pub fn read(path: &Path) -> Result<(Vec<u8>, Self)> {
        let bytes = source::bytes(path)?;
        let sha256 = Sha256::digest(&bytes).iter().map(|byte| format!("{byte:02x}")).collect();
        Ok((bytes, Self { file: path.display().to_string(), sha256 }))
    }
}

/// Forecasts, measurements and prices in memory, for [`Command::run_on`](crate::Command::run_on).
/// Each value keeps the period that it was given for. [`Dataset::from_arrays`] has an example.
#[derive(Debug, Clone, Default)]
pub struct Dataset {
    pub(crate) fingerprints: Vec<Fingerprint>,
    pub(crate) accounts: Vec<FileAccount>,
    /// One for each site and column.
    pub(crate) tracks: Vec<Track>,
    pub(crate) currency: Option<String>,
    /// Beyond the notes on single files.
    pub(crate) findings: Vec<Finding>,
}

impl Dataset {
    pub(crate) fn file_names(&self) -> String {
        if self.fingerprints.is_empty() {
            return ARRAYS.into();
        }
        listed(self.fingerprints.iter().map(|fingerprint| &fingerprint.file), 4)
    }

    /// The error for a column that the run needs and no file has.
    pub(crate) fn missing(&self, name: &str) -> Error {
        let ignored: BTreeSet<&String> = self.accounts.iter().flat_map(|account| &account.ignored).collect();
        let remedy = if ignored.is_empty() {
            "add a file that has it with --data".into()
        } else {
            format!("add it, or name it with --map {name}=HEADER (unused headers: {})", listed(ignored, 12))
        };
        Error::MissingColumn { files: self.file_names(), column: name.into(), remedy }
    }

    pub(crate) fn has(&self, name: &str) -> bool {
        self.tracks.iter().any(|track| track.column == name && !track.readings.is_empty())
    }
}

/// One track for each site and column. A lone site owns the columns that name none.
pub fn merged(mut tracks: Vec<Track>) -> Result<Vec<Track>> {
    let sites: BTreeSet<String> = tracks.iter().filter_map(|track| track.site.clone()).collect();
    if sites.len() > limits::SITES {
        let problem = format!("{} sites are more than the limit of {}", sites.len(), limits::SITES);
        return Err(Place::file(&tracks[0].file).error(problem, "check the site column, or add up small sites"));
    }
    for track in &mut tracks {
        let owner = column::owner(&track.column);
        if owner == Some(Owner::Market) {
            track.site = None;
        } else if owner == Some(Owner::Site) && track.site.is_none() {
            if sites.len() > 1 {
                let problem =
                    format!("{} belongs to no site, while other data names {}", track.column, listed(&sites, 4));
                return Err(
                    Place::file(&track.file).error(problem, "add a `site` column, or list the file under a [[site]]")
                );
            }
            track.site = sites.first().cloned();
        }
    }
    by_site_and_column(tracks)
}

pub fn by_site_and_column(tracks: Vec<Track>) -> Result<Vec<Track>> {
    let mut groups: BTreeMap<(Option<String>, String), Vec<Track>> = BTreeMap::new();
    for track in tracks {
        groups.entry((track.site.clone(), track.column.clone())).or_default().push(track);
    }
    let tracks: Vec<Track> = groups.into_values().map(Track::merge).collect::<Result<_>>()?;
    check_span(&tracks)?;
    Ok(tracks)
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
        Some(((early, first), (late, last))) if last.end() - first.start > limits::SPAN_YEARS * 366 * DAY => {
            let problem =
                format!("lies more than the limit of {} years after {}", limits::SPAN_YEARS, early.place(first));
            Err(late.place(last).error(problem, "check both years"))
        }
        _ => Ok(()),
    }
}
