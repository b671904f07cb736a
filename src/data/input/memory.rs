//! Data in memory, which stands in for a file and is then loaded as one.

use std::path::Path;
use std::sync::Arc;

use sha2::{Digest, Sha256};

use super::bytes::frame::Frame;
use super::bytes::source;
use super::dataset::{Dataset, Fingerprint};
use crate::base::error::{Place, Result};

/// What is read in place of a file.
#[derive(Debug, Clone)]
pub enum InMemory {
    /// The file's text, such as that of a stored model.
    Text(Arc<str>),
    /// A table, whose headers and rows mean what they mean in a file.
    #[cfg_attr(
        not(feature = "binding"),
        allow(dead_code, reason = "only Python makes frames")
    )]
    Frame(Arc<Frame>),
    /// Series that are already named and timed, so the options for reading do not apply to them.
    Arrays(Arc<Dataset>),
}

impl From<&str> for InMemory {
    fn from(text: &str) -> Self {
        Self::Text(text.into())
    }
}

impl Fingerprint {
    /// Reads a file, and returns its bytes with its fingerprint. If `content` is given, that is
    /// used and the disk is not touched.
    pub fn read(path: &Path, content: Option<&InMemory>) -> Result<(Vec<u8>, Self)> {
        let file = path.display().to_string();
        let bytes = match content {
            None => source::bytes(path)?,
            Some(InMemory::Text(text)) => text.as_bytes().to_vec(),
            Some(InMemory::Frame(frame)) => frame.to_csv(),
            Some(InMemory::Arrays(_)) => {
                return Err(
                    Place::file(file).error("they cannot stand for this file", "give its path")
                );
            }
        };
        let fingerprint = Self::new(file, &Sha256::digest(&bytes));
        Ok((bytes, fingerprint))
    }
}
