//! One series' folder: a CSV file for each month, and a hidden note of the days that are final.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::File;
use std::path::{Path, PathBuf};

use jiff::Timestamp;
use jiff::civil::Date;
use serde::{Deserialize, Serialize};

use crate::calendar::instant;
use crate::draft::Draft;
use crate::error::{Error, Place, Result};
use crate::input::Reading;

const STATE: &str = ".state.json";

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct State {
    identity: String,
    pub final_days: BTreeSet<Date>,
    pub has_shown_terms: bool,
}

pub struct Store {
    folder: PathBuf,
    site: Option<String>,
    pub state: State,
    /// Held, so that two runs cannot undo each other's work.
    _lock: File,
}

/// For each header, each value by its first Unix second, with its last.
#[derive(Default, PartialEq, Clone)]
pub struct Month(BTreeMap<String, BTreeMap<i64, (i64, f64)>>);

impl Store {
    pub fn open(folder: PathBuf, identity: &str, site: Option<String>) -> Result<Self> {
        std::fs::create_dir_all(&folder).map_err(Error::io("create", &folder))?;
        let lock = File::create(folder.join(".lock")).map_err(Error::io("write in", &folder))?;
        let place = || Place::file(folder.display().to_string());
        lock.try_lock().map_err(|_| place().error("another download is at work there", "wait for it"))?;

        // Without its note a folder is only fetched again.
        let kept =
            std::fs::read(folder.join(STATE)).ok().and_then(|bytes| serde_json::from_slice::<State>(&bytes).ok());
        let mut state = kept.unwrap_or(State { identity: identity.into(), ..State::default() });
        if state.identity != identity {
            let problem = format!("it holds the series for `{}`, and now `{identity}` is asked for", state.identity);
            return Err(place().error(problem, "remove that folder, or download to another"));
        }
        state.final_days.retain(|&day| file_of(&folder, day).exists());
        Ok(Self { folder, site, state, _lock: lock })
    }

    pub fn save_state(&self) -> Result<()> {
        Draft::write(&self.folder, STATE, |out| Ok(serde_json::to_writer(out, &self.state)?))?.publish().map(drop)
    }

    /// The month that has this day.
    pub fn read(&self, day: Date) -> Result<Month> {
        let path = file_of(&self.folder, day);
        if !path.exists() {
            return Ok(Month::default());
        }
        let damaged = || Place::file(path.display().to_string()).error("it is not as `download` wrote it", "remove it");
        Month::parse(&std::fs::read(&path).map_err(Error::io("read", &path))?).ok_or_else(damaged)
    }

    pub fn write(&self, day: Date, month: &Month) -> Result<()> {
        let periods: BTreeSet<(i64, i64)> =
            month.0.values().flat_map(|values| values.iter().map(|(&start, &(end, _))| (start, end))).collect();
        // A name that starts like a formula is refused with the settings, so it can be written as it is.
        let site = || self.site.iter().cloned();
        let draft = Draft::write(&self.folder, &name_of(day), |out| {
            let mut file = csv::Writer::from_writer(out);
            file.write_record(
                ["time".into(), "end".into()]
                    .into_iter()
                    .chain(site().map(|_| "site".into()))
                    .chain(month.0.keys().cloned()),
            )?;
            for &(start, end) in &periods {
                let cells = month.0.values().map(|values| values.get(&start).filter(|(own, _)| *own == end));
                let cells = cells.map(|cell| cell.map_or(String::new(), |(_, value)| value.to_string()));
                file.write_record(
                    [start, end].map(|second| instant(second).to_string()).into_iter().chain(site()).chain(cells),
                )?;
            }
            file.flush()
        });
        draft?.publish().map(drop)
    }
}

fn name_of(day: Date) -> String {
    day.strftime("%Y-%m.csv").to_string()
}

fn file_of(folder: &Path, day: Date) -> PathBuf {
    folder.join(name_of(day))
}

/// What a reading did to a month.
#[derive(PartialEq)]
pub enum Change {
    None,
    New,
    Revised,
}

impl Month {
    fn parse(bytes: &[u8]) -> Option<Self> {
        let (mut file, mut month) = (csv::Reader::from_reader(bytes), Self::default());
        let headers = file.headers().ok()?.clone();
        for row in file.records() {
            let row = row.ok()?;
            let second = |column| Some(row.get(column)?.parse::<Timestamp>().ok()?.as_second());
            let (start, end) = (second(0)?, second(1)?);
            for (header, cell) in
                headers.iter().zip(&row).skip(2).filter(|&(header, cell)| header != "site" && !cell.is_empty())
            {
                month.0.entry(header.into()).or_default().insert(start, (end, cell.parse().ok()?));
            }
        }
        Some(month)
    }

    /// The reading takes the place of whatever it overlaps.
    pub fn put(&mut self, header: &str, reading: &Reading) -> Change {
        let values = self.0.entry(header.into()).or_default();
        let new = (reading.end(), (reading.value * 1e6).round() / 1e6);
        if values.get(&reading.start) == Some(&new) {
            return Change::None;
        }
        let overlapped = values.range(..reading.end()).rev().take_while(|(_, (end, _))| *end > reading.start);
        let overlapped: Vec<i64> = overlapped.map(|(&start, _)| start).collect();
        for start in &overlapped {
            values.remove(start);
        }
        values.insert(reading.start, new);
        if overlapped.is_empty() { Change::New } else { Change::Revised }
    }
}
