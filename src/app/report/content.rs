//! The part of a report that differs from one command to the next.

use super::render::{Document, File};
use crate::base::table::Summary;

/// A command's results, in the three forms in which they are given out.
pub struct Content {
    /// The command's keys in `summary.json`.
    pub summary: Summary,
    /// What the terminal and the page show.
    pub document: Document,
    pub files: Vec<File>,
}
