//! An output folder, which holds one run of each command.
//!
//! A hidden file lists which command wrote which file. A run locks that list while it publishes its
//! files, and removes those that the same command wrote before and that it does not write again.

use std::fs::{self, File};
use std::io::{self, Read, Seek, Write};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::app::record::Pending;
use crate::base::draft::Draft;
use crate::base::error::{Error, Place, Result};

const LIST_NAME: &str = ".jacobid-outputs";

/// The command that made a report, and the files that it read, which must not be overwritten.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Origin {
    command: String,
    /// With symbolic links resolved.
    inputs: Vec<PathBuf>,
}

/// An entry in the folder's list of outputs.
#[derive(Serialize, Deserialize)]
struct Output {
    name: String,
    command: String,
    /// The size at which it was written. A file of another size has been edited, and is kept.
    bytes: u64,
}

impl Origin {
    /// Inputs that are no files, such as data in memory, are passed over.
    pub fn new(command: &str, inputs: impl IntoIterator<Item = impl AsRef<Path>>) -> Self {
        let inputs = inputs
            .into_iter()
            .filter_map(|path| fs::canonicalize(path).ok());
        Self {
            command: command.into(),
            inputs: inputs.collect(),
        }
    }

    fn has_read(&self, path: &Path) -> bool {
        fs::canonicalize(path).is_ok_and(|resolved| self.inputs.contains(&resolved))
    }
}

/// What a run did to its output folder.
pub struct Published {
    pub written: Vec<PathBuf>,
    /// The command's earlier outputs that are out of date, but were kept because of edits.
    pub edited: Vec<PathBuf>,
}

/// Gives a run's drafts their final names, and removes its command's earlier outputs. What is
/// `pending` goes into the desk's record under the same lock, so that of two runs the same one wins both.
pub fn publish(
    folder: &Path,
    origin: &Origin,
    drafts: Vec<Draft>,
    pending: Option<&Pending>,
) -> Result<Published> {
    let new_paths: Vec<&Path> = drafts.iter().map(Draft::path).collect();
    if let Some(input) = new_paths.iter().find(|path| origin.has_read(path)) {
        let problem = "the results would overwrite this input";
        let remedy = "give another --out folder, or rename the file; nothing was written";
        return Err(Place::file(input.display().to_string()).error(problem, remedy));
    }

    let list_path = folder.join(LIST_NAME);
    let mut list = open_locked(&list_path).map_err(Error::io("lock", &list_path))?;
    let mut outputs = read_list(&mut list).unwrap_or_else(|| unlisted_outputs(folder));
    outputs.retain(|output| is_file_in(folder, &output.name));
    outputs.retain(|output| !new_paths.contains(&folder.join(&output.name).as_path()));

    let mut make_way = || make_way(folder, origin, &drafts, &mut outputs, &mut list);
    let edited = match pending {
        // The earlier files go before the commit, and the new ones come after it. Wherever the run
        // is killed, the folder then holds no file that the record contradicts.
        Some(pending) => pending.commit(|| {
            let edited = make_way()?;
            new_paths
                .iter()
                .try_for_each(|path| remove_if_present(path))?;
            Ok(edited)
        })?,
        None => make_way()?,
    };
    let written = drafts
        .into_iter()
        .map(Draft::publish)
        .collect::<Result<_>>()?;
    Ok(Published { written, edited })
}

/// Removes the command's stale outputs, and lists the drafts in their place. Returns those that were
/// kept because of edits.
fn make_way(
    folder: &Path,
    origin: &Origin,
    drafts: &[Draft],
    outputs: &mut Vec<Output>,
    list: &mut File,
) -> Result<Vec<PathBuf>> {
    // Stale orders go first, so that a run which is killed never leaves them beside new bids.
    let stale = outputs.extract_if(.., |output| output.command == origin.command);
    let edited = remove_unedited(folder, origin, stale)?;

    for draft in drafts {
        let name = draft.path().file_name().unwrap_or_default();
        outputs.push(Output {
            name: name.to_string_lossy().into_owned(),
            command: origin.command.clone(),
            bytes: draft.bytes()?,
        });
    }
    write_list(list, outputs).map_err(Error::io("write", folder.join(LIST_NAME)))?;
    Ok(edited)
}

fn remove_if_present(path: &Path) -> Result<()> {
    match fs::remove_file(path) {
        Err(error) if error.kind() != io::ErrorKind::NotFound => {
            Err(Error::io("remove", path)(error))
        }
        _ => Ok(()),
    }
}

/// Removes the outputs that were neither edited nor read by this run. Returns the edited ones.
fn remove_unedited(
    folder: &Path,
    origin: &Origin,
    outputs: impl Iterator<Item = Output>,
) -> Result<Vec<PathBuf>> {
    let mut edited = Vec::new();
    for output in outputs {
        let path = folder.join(output.name);
        if origin.has_read(&path) {
            continue;
        }
        if fs::metadata(&path).is_ok_and(|metadata| metadata.len() == output.bytes) {
            fs::remove_file(&path).map_err(Error::io("remove", &path))?;
        } else {
            edited.push(path);
        }
    }
    Ok(edited)
}

/// Waits for any other run in this folder. The lock lasts as long as the file is open.
fn open_locked(path: &Path) -> io::Result<File> {
    let file = File::options()
        .read(true)
        .write(true)
        .create(true)
        .truncate(false)
        .open(path)?;
    match file.lock() {
        // Some network drives have no locks. Writing unlocked is better than missing the auction.
        Err(error) if error.kind() != io::ErrorKind::Unsupported => Err(error),
        _ => Ok(file),
    }
}

fn read_list(list: &mut File) -> Option<Vec<Output>> {
    let mut text = String::new();
    list.read_to_string(&mut text).ok()?;
    serde_json::from_str(&text).ok()
}

/// Overwrites the open file, since a new file would not carry the lock.
fn write_list(list: &mut File, outputs: &[Output]) -> io::Result<()> {
    let text = serde_json::to_vec(outputs)?;
    list.rewind()?;
    list.write_all(&text)?;
    list.set_len(text.len() as u64)
}

/// A name that leads out of the folder is never one of its outputs.
fn is_file_in(folder: &Path, name: &str) -> bool {
    let is_plain_name = Path::new(name)
        .file_name()
        .is_some_and(|last_part| last_part == name);
    is_plain_name
        && fs::symlink_metadata(folder.join(name)).is_ok_and(|metadata| metadata.is_file())
}

/// For a folder without a list: the optional files that its `summary.json` shows to be outputs.
fn unlisted_outputs(folder: &Path) -> Vec<Output> {
    let bytes = fs::read(folder.join("summary.json")).unwrap_or_default();
    let summary: Value = serde_json::from_slice(&bytes).unwrap_or_default();
    let Some(command) = summary["command"].as_str() else {
        return Vec::new();
    };
    let settings = &summary["run"]["settings"];
    let order_forms = settings["orders"].as_array().filter(|_| command == "bid");
    let has_form = |form: &str| order_forms.is_some_and(|forms| forms.contains(&form.into()));
    let makes_bids = ["bid", "backtest"].contains(&command);
    let has_battery = makes_bids && settings["battery"]["mw"].is_number();
    let is_per_site = (makes_bids || command == "forecast") && settings["per-site"] == true;
    let optional_files = [
        ("curve.csv", has_form("curve")),
        ("nord-pool-order.json", has_form("nord-pool")),
        ("schedule.xml", has_form("ess")),
        ("battery.csv", has_battery),
        ("site-quantiles.csv", is_per_site),
    ];

    let mut outputs = Vec::new();
    for (name, was_written) in optional_files {
        if was_written && let Ok(metadata) = fs::metadata(folder.join(name)) {
            outputs.push(Output {
                name: name.into(),
                command: command.into(),
                bytes: metadata.len(),
            });
        }
    }
    outputs
}
