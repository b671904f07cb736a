//! A run's data with one track for each site and column, and the errors for a missing column.

use std::collections::BTreeSet;

use serde::Serialize;
use sha2::{Digest, Sha256};

use super::cells::header::Header;
use super::tracks::summary::FileSummary;
use super::tracks::track::Track;
use crate::base::error::Error;
use crate::base::findings::Finding;
use crate::base::text::{flag, listed};
use crate::data::series::{Gate, column};

/// What messages call data that came from no file.
pub const ARRAYS: &str = "the arrays";

/// A file's name and hash, which let a report say exactly what it was made from.
#[derive(Debug, Clone, Serialize)]
pub struct Fingerprint {
    pub file: String,
    pub sha256: String,
}

/// A hash in hexadecimal digits.
pub fn sha256(bytes: &[u8]) -> String {
    hexadecimal(&Sha256::digest(bytes))
}

fn hexadecimal(digest: &[u8]) -> String {
    digest.iter().map(|byte| format!("{byte:02x}")).collect()
}

impl Fingerprint {
    pub(super) fn new(file: impl Into<String>, digest: &[u8]) -> Self {
        Self {
            file: file.into(),
            sha256: hexadecimal(digest),
        }
    }
}

/// Forecasts, measurements and prices in memory, for [`Command::run_on`](crate::Command::run_on).
/// Each value keeps the period that it was given for. [`Dataset::from_arrays`] has an example.
#[derive(Debug, Clone, Default)]
pub struct Dataset {
    pub(crate) fingerprints: Vec<Fingerprint>,
    /// How each table or document was read.
    pub(crate) summaries: Vec<FileSummary>,
    /// One for each site and column once a gate has chosen among the issues, and until then one
    /// for each file and issue too.
    pub(crate) tracks: Vec<Track>,
    pub(crate) currency: Option<String>,
    /// The alerts and notes of loading, apart from the notes that `summaries` hold.
    pub(crate) findings: Vec<Finding>,
    /// The gate for which forecast issues and outage notices were chosen, if any was.
    pub(crate) issue_gate: Option<Gate>,
}

impl Dataset {
    /// The first few files, for a message.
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
            .summaries
            .iter()
            .filter(|summary| !summary.layout.starts_with("ENTSO-E XML"));
        let headers = tables
            .flat_map(|summary| &summary.ignored)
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
            .max_by(|left, right| likeness(left).total_cmp(&likeness(right)))
    }

    /// For the end of a message: the headers that nothing was read from, if there are any.
    pub(crate) fn unused_headers(&self) -> String {
        let ignored: BTreeSet<&String> = self
            .summaries
            .iter()
            .flat_map(|summary| &summary.ignored)
            .collect();
        if ignored.is_empty() {
            return String::new();
        }
        format!(
            " (unused headers: {})",
            listed(ignored.iter().map(|header| format!("`{header}`")), 30)
        )
    }

    /// Whether any site has a value in a column.
    pub(crate) fn has(&self, name: &str) -> bool {
        self.tracks
            .iter()
            .any(|track| track.column == name && !track.readings.is_empty())
    }
}
