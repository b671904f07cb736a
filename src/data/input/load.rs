//! Reads all the files of a run, and checks that the options for reading them had an effect.

use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::bytes::source;
use super::dataset::{Dataset, Fingerprint};
use super::file;
use super::join::JoinSettings;
use super::loaded::LoadedData;
use super::memory::InMemory;
use super::options::{GivenFile, Options, SOURCE_HEADERS, STRUCTURE};
use super::tracks::summary::FileSummary;
use super::tracks::track::Track;
use crate::base::choices::Overlap;
use crate::base::error::{Place, Result};
use crate::base::findings::{AlertCode, Finding};
use crate::base::text::distinct;

/// A file or a folder, and how to read it.
pub struct Source {
    pub path: PathBuf,
    /// If given, this is read in place of the file at `path`.
    pub content: Option<InMemory>,
    pub options: Options,
}

impl Source {
    /// Whether it has headers and rows, which the options for reading can name.
    fn is_table(&self) -> bool {
        !matches!(self.content, Some(InMemory::Arrays(_)))
    }
}

/// Reads and joins a run's files, with all their forecast issues and outage notices.
pub fn load(sources: &[Source], settings: &JoinSettings) -> Result<LoadedData> {
    let mut files = Dataset::default();
    for source in sources {
        read(source, &mut files)?;
    }
    let tables = || sources.iter().filter(|source| source.is_table());
    if let Some(source) = tables().next() {
        check_any_table(source, &files)?;
    }
    for Source { options, .. } in tables() {
        check_map(options, &files)?;
        check_conditions(options, &files)?;
        check_issue_names(options, &files)?;
    }

    let unfound = tables().flat_map(|source| unfound_structure(&source.options, &files));
    let notes = distinct(unfound);
    files.findings.extend(notes.into_iter().map(Finding::note));
    if files
        .summaries
        .iter()
        .any(|summary| summary.has_untimed_issues)
    {
        let note = "issues have a date and no time, and count as known from the start of that day; \
                    if they come later, give --issue-time";
        files.findings.push(Finding::note(note));
    }
    settings.join(files)
}

/// Reads some columns with their latest values. What the files hold beside them is neither joined nor checked.
pub fn load_columns(
    sources: &[Source],
    settings: &JoinSettings,
    columns: &[&str],
) -> Result<Dataset> {
    let mut files = Dataset::default();
    for source in sources {
        read(source, &mut files)?;
        files
            .tracks
            .retain(|track| columns.contains(&track.column.as_str()));
    }
    settings.join(files)?.latest()
}

/// Reads every numeric column of a forecast file. A track's `site` is the name of its model.
pub fn load_forecasts(mut source: Source, settings: &JoinSettings) -> Result<LoadedData> {
    source.options.holds_forecasts = true;
    let mut files = Dataset::default();
    read(&source, &mut files)?;
    settings.by_site_and_column(files)
}

/// Reads a file of the user's own forecasts. Each column's name gets the prefix of its `kind`.
pub fn load_given(source: Source, kind: GivenFile, settings: &JoinSettings) -> Result<LoadedData> {
    let mut files = read_given(source, kind)?;
    for track in &mut files.tracks {
        track.column.insert_str(0, kind.prefix());
    }
    settings.by_site_and_column(files)
}

/// The tracks of such a file as its rows have them, not yet joined.
pub(super) fn read_given(mut source: Source, kind: GivenFile) -> Result<Dataset> {
    source.options.holds_forecasts = true;
    source.options.given = Some(kind);
    let mut files = Dataset::default();
    read(&source, &mut files)?;
    check_any_table(&source, &files)?;
    for summary in &files.summaries {
        let notes = summary.notes.iter();
        let named = notes.map(|note| Finding::note(format!("{}: {note}", summary.file)));
        files.findings.extend(named);
    }
    Ok(files)
}

/// Reads a downloaded file into one track for each column. Where its parts overlap, the later wins.
pub fn read_reply(name: &str, bytes: &[u8], options: &Options) -> Result<Vec<Track>> {
    let tables = file::read(name, bytes.to_vec(), options)?;
    let unjoined = Dataset {
        tracks: tables.into_iter().flat_map(|(_, tracks)| tracks).collect(),
        ..Dataset::default()
    };
    let settings = JoinSettings {
        overlap: Overlap::Last,
        ..JoinSettings::default()
    };
    Ok(settings.by_site_and_column(unjoined)?.latest()?.tracks)
}

/// Reads a source's files in parallel, and appends them to `dataset` in order, not yet joined.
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
        dataset.summaries.extend(file.summaries);
        dataset.tracks.extend(file.tracks);
        dataset.findings.extend(file.findings);
    }
    Ok(())
}

fn read_file(path: &Path, source: &Source) -> Result<Dataset> {
    let name = path.display().to_string();
    match &source.content {
        Some(InMemory::Arrays(arrays)) => return Ok(Dataset::clone(arrays)),
        Some(InMemory::Frame(frame)) => {
            let (contents, digest) = rayon::join(
                || file::read_frame(&name, frame, &source.options),
                || frame.digest(),
            );
            return Ok(of_one_file(Fingerprint::new(name, &digest), contents?));
        }
        Some(InMemory::Text(_)) | None => {}
    }
    let (bytes, fingerprint) = Fingerprint::read(path, source.content.as_ref())?;
    // A folder may hold notes beside its data. A file that is named itself must be readable.
    let is_in_folder = path != source.path;
    let is_prose =
        || source::bytes(path).is_ok_and(|bytes| file::is_prose(&name, &bytes, &source.options));
    match file::read(&name, bytes, &source.options) {
        Err(_) if is_in_folder && is_prose() => Ok(Dataset {
            findings: vec![passed_over(&name)],
            ..Dataset::default()
        }),
        contents => Ok(of_one_file(fingerprint, contents?)),
    }
}

/// A file's tables as a dataset. A table without tracks leaves only its notes.
fn of_one_file(fingerprint: Fingerprint, contents: Vec<(FileSummary, Vec<Track>)>) -> Dataset {
    let mut dataset = Dataset {
        fingerprints: vec![fingerprint],
        ..Dataset::default()
    };
    for (summary, tracks) in contents {
        if let Some(fault) = &summary.fault {
            dataset
                .findings
                .push(Finding::alert(AlertCode::FileUnread, fault.clone()));
        }
        if tracks.is_empty() {
            for note in &summary.notes {
                dataset
                    .findings
                    .push(Finding::note(format!("{}: {note}", summary.file)));
            }
        } else {
            dataset.summaries.push(summary);
            dataset.tracks.extend(tracks);
        }
    }
    dataset
}

/// The finding for a file in a folder that has no table. Notes and maps are harmless, but any other
/// such file may be a failed download.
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

/// At least one file must hold a table.
fn check_any_table(first_source: &Source, dataset: &Dataset) -> Result<()> {
    if !dataset.summaries.is_empty() {
        return Ok(());
    }
    let reason = dataset
        .findings
        .first()
        .map_or_else(String::new, |finding| format!(" ({})", finding.message));
    let problem = format!("no file holds a table of times{reason}");
    Err(Place::file(first_source.path.display().to_string()).error(problem, "add the data files"))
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
        .summaries
        .iter()
        .any(|summary| summary.mapped.contains(mapping))
}

/// Notes on the time and site headers that `--map` names and no file has.
fn unfound_structure(options: &Options, dataset: &Dataset) -> Vec<String> {
    let is_structure = |name: &str| STRUCTURE.contains(&name) && name != "model";
    let unfound = options
        .map
        .iter()
        .filter(|(name, text)| is_structure(name) && !text.is_empty())
        .filter(|mapping| !is_found(mapping, dataset));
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
            .summaries
            .iter()
            .flat_map(|summary| &summary.conditions)
    };
    let Some((text, value)) = options
        .conditions
        .iter()
        .filter(|(header, _)| {
            !options.is_beside_given || !SOURCE_HEADERS.contains(&header.as_str())
        })
        .find(|condition| !met().any(|other| other == *condition))
    else {
        return Ok(());
    };
    let files = Place::file(dataset.file_names());
    if !met().any(|(other, _)| other == text) {
        let remedy = format!("correct --where{}", dataset.unused_headers());
        return Err(files.error(format!("no header `{text}` to choose rows by"), remedy));
    }
    // Each file that lacks the value has a note, which lists the values that it has.
    let problem = format!("no row has `{value}` under `{text}`");
    let mut notes = dataset.summaries.iter().flat_map(|summary| &summary.notes);
    let file_note = notes.find(|note| note.starts_with(&problem));
    Err(files.error(file_note.unwrap_or(&problem), "correct --where"))
}

/// With `--issued-in-name`, some forecast must have an issue time.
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
