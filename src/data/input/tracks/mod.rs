//! Tracks, and how those of several files are joined. A track is one column's values on the periods
//! that its file gave them, before any calendar is chosen.

pub mod installed;
pub mod issues;
pub mod outages;
pub mod overlap;
mod overlay;
pub mod sum;
pub mod summary;
pub mod track;
