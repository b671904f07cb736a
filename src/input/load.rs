//! Every file of a run, read and merged by column.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use serde::Serialize;
use sha2::{Digest, Sha256};

use super::file::{self, FileAccount};
use super::header;
use super::options::{Options, STRUCTURE};
use super::source;
use super::track::Track;
use crate::calendar::DAY;
use crate::error::{Error, Place, Result};
use crate::limits;
use crate::series::column;
use crate::settings::{FileSettings, Settings};
use crate::text::listed;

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

#[derive(Debug, Default)]
pub struct Inputs {
    pub fingerprints: Vec<Fingerprint>,
    pub accounts: Vec<FileAccount>,
    /// One for each site and column once loaded.
    pub tracks: Vec<Track>,
    pub currency: Option<String>,
}

impl Inputs {
    fn read(&mut self, path: &Path, options: &Options) -> Result<()> {
        for path in source::files(path)? {
            let (bytes, fingerprint) = Fingerprint::read(&path)?;
            for (account, tracks) in file::read(&fingerprint.file, &bytes, options)? {
                self.accounts.push(account);
                self.tracks.extend(tracks);
            }
            self.fingerprints.push(fingerprint);
        }
        Ok(())
    }

    pub fn file_names(&self) -> String {
        listed(self.fingerprints.iter().map(|fingerprint| &fingerprint.file), 4)
    }

    /// The error for a column that the run needs and no file has.
    pub fn missing(&self, name: &str) -> Error {
        let ignored: BTreeSet<&String> = self.accounts.iter().flat_map(|account| &account.ignored).collect();
        let remedy = if ignored.is_empty() {
            "add a file that has it with --data".into()
        } else {
            format!("add it, or name it with --map {name}=HEADER (unused headers: {})", listed(ignored, 12))
        };
        Error::MissingColumn { files: self.file_names(), column: name.into(), remedy }
    }

    pub fn has(&self, name: &str) -> bool {
        self.tracks.iter().any(|track| track.column == name && !track.readings.is_empty())
    }
}

/// Reads the data files. `wanted` names columns beyond the canonical ones.
pub fn load(settings: &Settings, wanted: &[String]) -> Result<Inputs> {
    let plain = |site: Option<&String>, path: &PathBuf| FileSettings {
        path: path.clone(),
        site: site.cloned(),
        ..Default::default()
    };
    let of_sites = settings.site.iter().flat_map(|site| site.data.iter().map(|path| plain(Some(&site.name), path)));
    let files: Vec<FileSettings> =
        settings.data.iter().map(|path| plain(None, path)).chain(of_sites).chain(settings.file.clone()).collect();
    if files.is_empty() {
        return Err(Error::setting("data", "give a scenario or --data FILE; `jacobid init` writes an example"));
    }
    let (mut inputs, mut maps) = (Inputs::default(), Vec::new());
    for file in &files {
        let options = Options::new(settings, file, wanted)?;
        inputs.read(&file.path, &options)?;
        maps.extend(options.map);
    }
    for (name, text) in maps.iter().filter(|(name, _)| !STRUCTURE.contains(&name.as_str())) {
        if !inputs.tracks.iter().any(|track| track.column == *name && header::key(&track.header) == header::key(text)) {
            let problem = format!("no header `{text}` to read as {name}");
            return Err(
                Place::file(inputs.file_names()).error(problem, "correct --map; `jacobid check` lists the headers")
            );
        }
    }
    inputs.currency = currency(&inputs.tracks, settings)?;
    inputs.tracks = merged(std::mem::take(&mut inputs.tracks))?;
    check_span(&inputs.tracks)?;
    match wanted.iter().find(|name| !inputs.has(name)) {
        Some(name) => Err(inputs.missing(name)),
        None => Ok(inputs),
    }
}

/// Reads every numeric column of a forecast file. A track's `site` is its model.
pub fn load_forecasts(settings: &Settings, path: &Path) -> Result<Inputs> {
    let options = Options { holds_forecasts: true, ..Options::new(settings, &FileSettings::default(), &[])? };
    let mut inputs = Inputs::default();
    inputs.read(path, &options)?;
    inputs.tracks = by_site_and_column(std::mem::take(&mut inputs.tracks))?;
    check_span(&inputs.tracks)?;
    Ok(inputs)
}

fn currency(tracks: &[Track], settings: &Settings) -> Result<Option<String>> {
    let mut stated = tracks.iter().filter_map(|track| Some((track, track.currency.as_ref()?)));
    let Some(currency) = settings
        .currency
        .as_ref()
        .map(|code| code.to_uppercase())
        .or(stated.clone().next().map(|(_, code)| code.clone()))
    else {
        return Ok(None);
    };
    match stated.find(|(_, code)| **code != currency) {
        Some((track, code)) => {
            let problem = format!("prices are in {code}, but the run's currency is {currency}");
            Err(Place::file(&track.file).column(&track.header).error(problem, "use one currency; nothing is converted"))
        }
        None => Ok(Some(currency)),
    }
}

fn merged(mut tracks: Vec<Track>) -> Result<Vec<Track>> {
    let sites: BTreeSet<String> = tracks.iter().filter_map(|track| track.site.clone()).collect();
    if sites.len() > limits::SITES {
        let problem = format!("{} sites are more than the limit of {}", sites.len(), limits::SITES);
        return Err(Place::file(&tracks[0].file).error(problem, "check the site column, or add up small sites"));
    }
    for track in &mut tracks {
        let is_of_site = column::ALL.contains(&track.column.as_str()) && track.column != column::SCHEDULED;
        if column::is_price(&track.column) {
            track.site = None;
        } else if is_of_site && track.site.is_none() {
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

fn by_site_and_column(tracks: Vec<Track>) -> Result<Vec<Track>> {
    let mut groups: BTreeMap<(Option<String>, String), Vec<Track>> = BTreeMap::new();
    for track in tracks {
        groups.entry((track.site.clone(), track.column.clone())).or_default().push(track);
    }
    groups.into_values().map(Track::merge).collect()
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
