//! Data in memory, which stands in for a file and is then loaded as one.

use std::sync::Arc;

use super::bytes::frame::Frame;
use super::dataset::Dataset;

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
