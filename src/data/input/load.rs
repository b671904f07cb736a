//! Every file of a run, read into a dataset.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use rayon::prelude::*;

use super::bytes::source;
use super::dataset::{Dataset, Fingerprint};
use super::file;
use super::join::JoinSettings;
use super::options::{Options, STRUCTURE};
use super::tracks::track::Track;
use crate::base::choices::Overlap;
use crate::base::error::{Place, Result};
use crate::base::findings::{AlertCode, Finding};
use crate::base::text::distinct;

/// A file or a folder, and how to read it.
pub struct Source {
    pub path: PathBuf,
    /// In place of what the path holds.
    pub content: Option<Arc<str>>,
    pub options: Options,
}

pub fn load(sources: &[Source], joining: &JoinSettings) -> Result<Dataset> {
    let mut dataset = Dataset::default();
    for source in sources {
        read(source, &mut dataset)?;
    }
    if let (true, Some(source)) = (dataset.accounts.is_empty(), sources.first()) {
        let notes: String = dataset
            .findings
            .iter()
            .take(1)
            .map(|finding| format!(" ({})", finding.message))
            .collect();
        return Err(Place::file(source.path.display().to_string()).error(
            format!("no file holds a table of times{notes}"),
            "add the data files",
        ));
    }
    for Source { options, .. } in sources {
        check_map(options, &dataset)?;
        check_conditions(options, &dataset)?;
        check_issue_names(options, &dataset)?;
    }
    let unfound = distinct(
        sources
            .iter()
            .flat_map(|source| unfound_structure(&source.options, &dataset)),
    );
    dataset
        .findings
        .extend(unfound.into_iter().map(Finding::note));
    if dataset
        .accounts
        .iter()
        .any(|account| account.has_untimed_issues)
    {
        let note = "issues have a date and no time, and count as known from the start of that day; if they come \
                    later, give --issue-time";
        dataset.findings.push(Finding::note(note));
    }
    joining.join(dataset)
}

/// Reads every numeric column of a forecast file. A track's `site` is its model.
pub fn load_forecasts(mut source: Source, joining: &JoinSettings) -> Result<Dataset> {
    source.options.holds_forecasts = true;
    let mut dataset = Dataset::default();
    read(&source, &mut dataset)?;
    joining.by_site_and_column(dataset)
}

/// The tracks of one file in memory, one for each column. Where its parts overlap, the later wins.
pub fn read_reply(name: &str, bytes: &[u8], options: &Options) -> Result<Vec<Track>> {
    let tracks = file::read(name, bytes.to_vec(), options)?
        .into_iter()
        .flat_map(|(_, tracks)| tracks)
        .collect();
    let joining = JoinSettings {
        overlap: Overlap::Last,
        ..JoinSettings::default()
    };
    Ok(joining
        .by_site_and_column(Dataset {
            tracks,
            ..Dataset::default()
        })?
        .tracks)
}

fn read(source: &Source, dataset: &mut Dataset) -> Result<()> {
    let paths = if source.content.is_some() {
        vec![source.path.clone()]
    } else {
        source::files(&source.path)?
    };
    let files: Vec<Result<Dataset>> = paths
        .par_iter()
        .map(|path| read_file(path, source))
        .collect();
    for file in files {
        let file = file?;
        dataset.fingerprints.extend(file.fingerprints);
        dataset.accounts.extend(file.accounts);
        dataset.tracks.extend(file.tracks);
        dataset.findings.extend(file.findings);
    }
    Ok(())
}

fn read_file(path: &Path, source: &Source) -> Result<Dataset> {
    let (bytes, fingerprint) = Fingerprint::read(path, source.content.as_ref())?;
    let (name, mut dataset) = (&fingerprint.file, Dataset::default());
    let is_prose =
        || source::bytes(path).is_ok_and(|bytes| file::is_prose(name, &bytes, &source.options));
    let contents = match file::read(name, bytes, &source.options) {
        Err(_) if path != source.path && is_prose() => {
            return Ok(Dataset {
                findings: vec![passed_over(name)],
                ..dataset
            });
        }
        contents => contents?,
    };
    for (account, tracks) in contents {
        dataset.findings.extend(
            account
                .fault
                .iter()
                .map(|fault| Finding::alert(AlertCode::FileUnread, fault.clone())),
        );
        if tracks.is_empty() {
            dataset.findings.extend(
                account
                    .notes
                    .iter()
                    .map(|note| Finding::note(format!("{}: {note}", account.file))),
            );
        } else {
            dataset.accounts.push(account);
            dataset.tracks.extend(tracks);
        }
    }
    Ok(Dataset {
        fingerprints: vec![fingerprint],
        ..dataset
    })
}

/// Notes and maps in a data folder are harmless. Any other file without a table may be a failed download.
fn passed_over(file: &str) -> Finding {
    let seen = format!("{file}: it holds no table of times, and is passed over");
    if [".txt", ".kml", ".kmz"]
        .iter()
        .any(|ending| file.to_lowercase().ends_with(ending))
    {
        return Finding::note(seen);
    }
    Finding::alert(
        AlertCode::FileUnread,
        format!("{seen}; download it again, or take it out of the folder"),
    )
}

/// A header that `--map` names must be in some file.
fn check_map(options: &Options, dataset: &Dataset) -> Result<()> {
    let mut asked = options
        .map
        .iter()
        .filter(|(name, text)| !STRUCTURE.contains(&name.as_str()) && !text.is_empty());
    match asked.find(|pair| !is_found(pair, dataset)) {
        Some((name, text)) => Err(Place::file(dataset.file_names()).error(
            format!("no header `{text}` to read as {name}"),
            format!("correct --map{}", dataset.unused_headers()),
        )),
        None => Ok(()),
    }
}

fn is_found(mapping: &(String, String), dataset: &Dataset) -> bool {
    dataset
        .accounts
        .iter()
        .any(|account| account.mapped.contains(mapping))
}

/// Notes on the times and sites that `--map` names in vain.
fn unfound_structure(options: &Options, dataset: &Dataset) -> Vec<String> {
    let is_structure = |name: &str| STRUCTURE.contains(&name) && name != "model";
    let unfound = options
        .map
        .iter()
        .filter(|pair| is_structure(&pair.0) && !pair.1.is_empty() && !is_found(pair, dataset));
    unfound
        .map(|(name, text)| {
            format!("no file has a header `{text}` to read as {name}; correct --map")
        })
        .collect()
}

/// What `--where` names must be in some file.
fn check_conditions(options: &Options, dataset: &Dataset) -> Result<()> {
    let met = || {
        dataset
            .accounts
            .iter()
            .flat_map(|account| &account.conditions)
    };
    let Some((text, value)) = options
        .conditions
        .iter()
        .find(|condition| !met().any(|other| other == *condition))
    else {
        return Ok(());
    };
    let place = Place::file(dataset.file_names());
    if !met().any(|(other, _)| other == text) {
        let remedy = format!("correct --where{}", dataset.unused_headers());
        return Err(place.error(format!("no header `{text}` to choose rows by"), remedy));
    }
    // Each file that lacks the value has a note, which lists the values that it has.
    let problem = format!("no row has `{value}` under `{text}`");
    let mut notes = dataset.accounts.iter().flat_map(|account| &account.notes);
    Err(place.error(
        notes
            .find(|note| note.starts_with(&problem))
            .unwrap_or(&problem),
        "correct --where",
    ))
}

fn check_issue_names(options: &Options, dataset: &Dataset) -> Result<()> {
    let Some(pattern) = &options.issued_in_name else {
        return Ok(());
    };
    if dataset.tracks.iter().any(|track| track.issued.is_some()) {
        return Ok(());
    }
    let remedy = "write it as the names do, with %Y, %m, %d, %H and %M, as in forecast_%Y%m%d_%H%M";
    Err(Place::file(dataset.file_names()).error(
        format!("no forecast's name has a time like `{pattern}`"),
        remedy,
    ))
}
