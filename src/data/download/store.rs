//! Reads and writes one series' folder: a CSV file for each month, and a hidden state file.

use std::collections::BTreeSet;
use std::fs::{File, TryLockError};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use jiff::civil::Date;
use serde::{Deserialize, Serialize};

use super::month::Month;
use super::parts::KnownParts;
use crate::base::draft::Draft;
use crate::base::error::{Error, Place, Result};

const STATE: &str = ".state.json";
const LOCK_POLL: Duration = Duration::from_millis(50);

/// What a folder remembers between runs. The field names are the keys of a released file format,
/// and must not change. A key that an older file lacks takes its default.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct State {
    /// The feed's identity and the site's name.
    identity: String,
    /// `None` for a series other than weather, and for weather fetched without naming a model.
    pub weather_model: Option<String>,
    /// The days that are not requested again.
    pub final_days: BTreeSet<Date>,
    /// Whether the final days have been compared with the files. jacobid 0.1.0 marked days as final
    /// that it had requested from a closed dataset.
    pub are_final_days_checked: bool,
    pub has_shown_terms: bool,
    /// The days whose weather was fetched without naming a model.
    pub mixed_weather_days: BTreeSet<Date>,
    pub known_parts: KnownParts,
    /// The days whose sums have been reported to lack a part.
    pub told_short_days: BTreeSet<Date>,
    /// The columns that the newest weather has been reported to lack.
    pub told_absent_columns: BTreeSet<String>,
}

/// A series' folder, locked for as long as this value lives.
pub struct Store {
    folder: PathBuf,
    site: Option<String>,
    pub state: State,
    /// Held, so that two runs cannot undo each other's work.
    _lock: File,
}

impl Store {
    /// Waits up to `patience` for another download to release the folder, since cron starts jobs at
    /// the same minute.
    pub fn open(
        folder: PathBuf,
        identity: &str,
        site: Option<String>,
        patience: Duration,
    ) -> Result<Self> {
        std::fs::create_dir_all(&folder).map_err(Error::io("create", &folder))?;
        let lock = lock(&folder, patience)?;

        // A missing or damaged state file is no error: the folder's days are just fetched again.
        let json = std::fs::read(folder.join(STATE)).unwrap_or_default();
        let state = serde_json::from_slice(&json).unwrap_or(State {
            identity: identity.into(),
            ..State::default()
        });
        let store = Self {
            folder,
            site,
            state,
            _lock: lock,
        };
        if store.state.identity != identity {
            return Err(store.holds_another(&store.state.identity, identity));
        }
        Ok(store)
    }

    /// The error for a folder that holds a different series from the one requested.
    pub fn holds_another(&self, held: &str, asked: &str) -> Error {
        let problem = format!("it holds the series for `{held}`, and now `{asked}` is asked for");
        Place::file(self.folder.display().to_string())
            .error(problem, "remove that folder, or download to another")
    }

    pub fn has_files(&self) -> bool {
        !self.months().is_empty()
    }

    /// The first day of each month that has a file.
    pub fn months(&self) -> BTreeSet<Date> {
        let entries = self.folder.read_dir().into_iter().flatten().flatten();
        entries
            .filter_map(|entry| month_of_file(entry.file_name().to_str()?))
            .collect()
    }

    pub fn save_state(&self) -> Result<()> {
        Draft::write(&self.folder, STATE, |out| {
            Ok(serde_json::to_writer(out, &self.state)?)
        })?
        .publish()
        .map(drop)
    }

    /// Reads the month that contains `day`. It is empty if there is no file.
    pub fn read(&self, day: Date) -> Result<Month> {
        let path = self.folder.join(file_name(day));
        if !path.exists() {
            return Ok(Month::default());
        }
        let damaged = || {
            Place::file(path.display().to_string())
                .error("it is not as `download` wrote it", "remove it")
        };
        let bytes = std::fs::read(&path).map_err(Error::io("read", &path))?;
        Month::parse(&bytes).ok_or_else(damaged)
    }

    /// Writes the month that contains `day`. A month without values has its file removed, since the
    /// readers would refuse one with only a header.
    pub fn write(&self, day: Date, month: &Month) -> Result<()> {
        if month.starts().next().is_none() {
            let path = self.folder.join(file_name(day));
            return if path.exists() {
                std::fs::remove_file(&path).map_err(Error::io("remove", &path))
            } else {
                Ok(())
            };
        }
        Draft::write(&self.folder, &file_name(day), |out| {
            month.write(self.site.as_deref(), out)
        })?
        .publish()
        .map(drop)
    }
}

fn file_name(day: Date) -> String {
    day.strftime("%Y-%m.csv").to_string()
}

/// The first day of the month that a file such as `2026-01.csv` holds.
fn month_of_file(name: &str) -> Option<Date> {
    let month = name.strip_suffix(".csv")?;
    format!("{month}-01").parse().ok()
}

fn lock(folder: &Path, patience: Duration) -> Result<File> {
    let file = File::create(folder.join(".lock")).map_err(Error::io("write in", folder))?;
    let started = Instant::now();
    loop {
        match file.try_lock() {
            Ok(()) => return Ok(file),
            Err(TryLockError::Error(error)) => return Err(Error::io("lock", folder)(error)),
            Err(TryLockError::WouldBlock) if started.elapsed() < patience => {
                std::thread::sleep(LOCK_POLL)
            }
            Err(TryLockError::WouldBlock) => {
                let location = Place::file(folder.display().to_string());
                return Err(location.error("another download is at work there", "wait for it"));
            }
        }
    }
}
