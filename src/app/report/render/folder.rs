//! An output folder, which holds one run of each command.
//!
//! A hidden file lists which command wrote which file. A run locks that list while it puts its files in place, and
//! removes those that the same command wrote before and that it does not write again.

use std::fs::{self, File};
use std::io::{self, Read, Seek, Write};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::base::draft::Draft;
use crate::base::error::{Error, Place, Result};

const LIST_NAME: &str = ".jacobid-outputs";

/// Where a report comes from.
#[derive(Debug, Default)]
pub struct Origin {
    command: String,
    /// The files that it read, with links resolved.
    inputs: Vec<PathBuf>,
}

#[derive(Serialize, Deserialize)]
struct Output {
    name: String,
    command: String,
    /// A file of another size has been edited or replaced since, and is the user's.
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

pub struct Published {
    pub written: Vec<PathBuf>,
    /// Earlier outputs of the command that are out of date, and that stay because they have been edited.
    pub edited: Vec<PathBuf>,
}

/// Puts a run's files in place of its command's earlier ones.
pub fn publish(folder: &Path, origin: &Origin, drafts: Vec<Draft>) -> Result<Published> {
    if let Some(input) = drafts
        .iter()
        .map(Draft::path)
        .find(|path| origin.has_read(path))
    {
        let remedy = "give another --out folder, or rename the file; nothing was written";
        return Err(Place::file(input.display().to_string())
            .error("the results would overwrite this input", remedy));
    }

    let list_path = folder.join(LIST_NAME);
    let mut list = open_locked(&list_path).map_err(Error::io("lock", &list_path))?;
    let mut outputs = read_list(&mut list).unwrap_or_else(|| unlisted_outputs(folder));
    outputs.retain(|output| is_file_in(folder, &output.name));
    outputs.retain(|output| {
        drafts
            .iter()
            .all(|draft| draft.path() != folder.join(&output.name))
    });

    // Stale orders go first, so that a run which is killed never leaves them beside new bids.
    let mut edited = Vec::new();
    for stale in outputs.extract_if(.., |output| output.command == origin.command) {
        let path = folder.join(stale.name);
        if origin.has_read(&path) {
            continue;
        }
        if fs::metadata(&path).is_ok_and(|about| about.len() == stale.bytes) {
            fs::remove_file(&path).map_err(Error::io("remove", &path))?;
        } else {
            edited.push(path);
        }
    }
    for draft in &drafts {
        let name = draft
            .path()
            .file_name()
            .unwrap_or_default()
            .to_string_lossy()
            .into_owned();
        outputs.push(Output {
            name,
            command: origin.command.clone(),
            bytes: draft.bytes()?,
        });
    }
    write_list(&mut list, &outputs).map_err(Error::io("write", &list_path))?;
    Ok(Published {
        written: drafts
            .into_iter()
            .map(Draft::publish)
            .collect::<Result<_>>()?,
        edited,
    })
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
        // Some network drives have no locks, and that must not cost an auction.
        Err(error) if error.kind() != io::ErrorKind::Unsupported => Err(error),
        _ => Ok(file),
    }
}

fn read_list(list: &mut File) -> Option<Vec<Output>> {
    let mut text = String::new();
    list.read_to_string(&mut text).ok()?;
    serde_json::from_str(&text).ok()
}

/// It is rewritten in place, since a new file would not carry the lock.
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
    is_plain_name && fs::symlink_metadata(folder.join(name)).is_ok_and(|about| about.is_file())
}

/// In a folder without a list, the last run's summary shows which of the optional files it wrote.
fn unlisted_outputs(folder: &Path) -> Vec<Output> {
    let summary: Option<Value> = fs::read(folder.join("summary.json"))
        .ok()
        .and_then(|bytes| serde_json::from_slice(&bytes).ok());
    let summary = summary.unwrap_or_default();
    let Some(command) = summary["command"].as_str() else {
        return Vec::new();
    };
    let settings = &summary["run"]["settings"];
    let has_form = |form: &str| {
        command == "bid"
            && settings["orders"]
                .as_array()
                .is_some_and(|forms| forms.contains(&form.into()))
    };
    let bids = ["bid", "backtest"].contains(&command);
    let optional = [
        ("curve.csv", has_form("curve")),
        ("nord-pool-order.json", has_form("nord-pool")),
        ("schedule.xml", has_form("ess")),
        ("battery.csv", bids && settings["battery"]["mw"].is_number()),
        (
            "site-quantiles.csv",
            (bids || command == "forecast") && settings["per-site"] == true,
        ),
    ];
    let written = optional.into_iter().filter(|&(_, is_written)| is_written);
    written
        .filter_map(|(name, _)| {
            Some(Output {
                name: name.into(),
                command: command.into(),
                bytes: fs::metadata(folder.join(name)).ok()?.len(),
            })
        })
        .collect()
}
