//! Every file of a run, read into a dataset.

use std::path::PathBuf;

use super::bytes::source;
use super::cells::header;
use super::dataset::{Dataset, Fingerprint, by_site_and_column, merged};
use super::file;
use super::options::{Options, STRUCTURE};
use super::tracks::track::Track;
use crate::error::{Place, Result};
use crate::findings::Finding;

/// A file or a folder, and how to read it.
pub struct Source {
    pub path: PathBuf,
    pub options: Options,
}

/// Prices must be in `currency`, or else all in the same one.
pub fn load(sources: &[Source], currency: Option<String>) -> Result<Dataset> {
    let mut dataset = Dataset::default();
    for source in sources {
        read(source, &mut dataset)?;
    }
    if let (true, Some(source)) = (dataset.fingerprints.is_empty(), sources.first()) {
        return Err(Place::file(source.path.display().to_string())
            .error("no file holds a table of times", "add the data files"));
    }
    for source in sources {
        check_map(&source.options, &dataset)?;
    }
    dataset.currency = one_currency(&dataset.tracks, currency)?;
    dataset.tracks = merged(dataset.tracks)?;
    Ok(dataset)
}

/// Reads every numeric column of a forecast file. A track's `site` is its model.
pub fn load_forecasts(mut source: Source) -> Result<Dataset> {
    source.options.holds_forecasts = true;
    let mut dataset = Dataset::default();
    read(&source, &mut dataset)?;
    dataset.tracks = by_site_and_column(dataset.tracks)?;
    Ok(dataset)
}

fn read(source: &Source, dataset: &mut Dataset) -> Result<()> {
    for path in source::files(&source.path)? {
        let (bytes, fingerprint) = Fingerprint::read(&path)?;
        let contents = match file::read(&fingerprint.file, &bytes, &source.options) {
            Err(_) if path != source.path && file::is_prose(&fingerprint.file, &bytes, &source.options) => {
                dataset.findings.push(passed_over(&fingerprint.file));
                continue;
            }
            contents => contents?,
        };
        for (account, tracks) in contents {
            dataset.accounts.push(account);
            dataset.tracks.extend(tracks);
        }
        dataset.fingerprints.push(fingerprint);
    }
    Ok(())
}

/// Notes in a data folder are harmless. Any other file without a table may be a failed download.
fn passed_over(file: &str) -> Finding {
    let seen = format!("{file}: it holds no table of times, and is passed over");
    if file.to_lowercase().ends_with(".txt") {
        return Finding::note(seen);
    }
    Finding::alert("file-unread", format!("{seen}; download it again, or take it out of the folder"))
}

/// A header that `--map` names must be in some file.
fn check_map(options: &Options, dataset: &Dataset) -> Result<()> {
    for (name, text) in options.map.iter().filter(|(name, _)| !STRUCTURE.contains(&name.as_str())) {
        let key = header::key(text);
        if !dataset.tracks.iter().any(|track| track.column == *name && header::key(&track.header) == key) {
            let problem = format!("no header `{text}` to read as {name}");
            return Err(
                Place::file(dataset.file_names()).error(problem, "correct --map; `jacobid check` lists the headers")
            );
        }
    }
    Ok(())
}

fn one_currency(tracks: &[Track], mut currency: Option<String>) -> Result<Option<String>> {
    for track in tracks {
        let Some(code) = &track.currency else { continue };
        let currency = currency.get_or_insert_with(|| code.clone());
        if code != currency {
            let problem = format!("prices are in {code}, but the run's currency is {currency}");
            let place = Place::file(&track.file).column(&track.header);
            return Err(place.error(problem, "use one currency; nothing is converted"));
        }
    }
    Ok(currency)
}
