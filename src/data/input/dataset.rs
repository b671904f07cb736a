//! The data of a run as it was given, merged by site and column.

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::Arc;

use serde::Serialize;
use sha2::{Digest, Sha256};

use super::bytes::source;
use super::cells::header::Header;
use super::tracks::account::FileAccount;
use super::tracks::track::Track;
use crate::base::error::{Error, Result};
use crate::base::findings::Finding;
use crate::base::text::{flag, listed};
use crate::data::series::column;

/// What messages call data that came from no file.
pub const ARRAYS: &str = "the arrays";

#[derive(Debug, Clone, Serialize)]
pub struct Fingerprint {
    pub file: String,
    pub sha256: String,
}

impl Fingerprint {
    /// A file's bytes, with their hash. `content` stands in for what the path holds.
    pub fn read(path: &Path, content: Option<&Arc<str>>) -> Result<(Vec<u8>, Self)> {
        let bytes =
            content.map_or_else(|| source::bytes(path), |text| Ok(text.as_bytes().to_vec()))?;
        let sha256 = Sha256::digest(&bytes)
            .iter()
            .map(|byte| format!("{byte:02x}"))
            .collect();
        Ok((
            bytes,
            Self {
                file: path.display().to_string(),
                sha256,
            },
        ))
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
        listed(
            self.fingerprints
                .iter()
                .map(|fingerprint| &fingerprint.file),
            4,
        )
    }

    /// The error for a column that the run needs and no file has.
    pub(crate) fn missing(&self, name: &str) -> Error {
        let remedy = match self.likeliest_header(name) {
            Some(header) => {
                let example = flag("map", &format!("{name}={header}"));
                format!(
                    "add it, or name the header that holds it, as in {example}{}",
                    self.unused_headers()
                )
            }
            None => format!(
                "add a file that has it with --data{}",
                self.unused_headers()
            ),
        };
        Error::MissingColumn {
            files: self.file_names(),
            column: name.into(),
            remedy,
        }
    }

    /// The unused header that is most like a column: by its unit, and then by its spelling.
    fn likeliest_header(&self, name: &str) -> Option<&str> {
        let tables = self
            .accounts
            .iter()
            .filter(|account| !account.layout.starts_with("ENTSO-E XML"));
        let headers = tables
            .flat_map(|account| &account.ignored)
            .filter(|text| !text.starts_with("sheet ["));
        let likeness = |text: &str| {
            let header = Header::new(text);
            let is_price = header.currency().is_some() || header.has("price");
            let has_its_unit = if column::is_price(name) {
                is_price
            } else {
                !is_price && header.power_scale().is_some()
            };
            f64::from(has_its_unit) + strsim::jaro_winkler(name, &header.key)
        };
        headers
            .map(String::as_str)
            .max_by(|a, b| likeness(a).total_cmp(&likeness(b)))
    }

    /// For the end of a message: the headers that nothing was read from, if there are any.
    pub(crate) fn unused_headers(&self) -> String {
        let ignored: BTreeSet<&String> = self
            .accounts
            .iter()
            .flat_map(|account| &account.ignored)
            .collect();
        if ignored.is_empty() {
            return String::new();
        }
        format!(
            " (unused headers: {})",
            listed(ignored.iter().map(|header| format!("`{header}`")), 30)
        )
    }

    pub(crate) fn has(&self, name: &str) -> bool {
        self.tracks
            .iter()
            .any(|track| track.column == name && !track.readings.is_empty())
    }
}
