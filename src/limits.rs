//! Sizes beyond which input is refused at once. docs/input.md states them.

pub const FILE_BYTES: u64 = 1 << 30;
pub const UNZIPPED_BYTES: u64 = 1 << 30;
pub const XML_DEPTH: usize = 64;
pub const COLUMNS: usize = 200_000;
pub const SPAN_YEARS: i64 = 120;
/// Values on the common time grid, over all columns and sites.
pub const GRID_VALUES: i64 = 500_000_000;
pub const SITES: usize = 5_000;
pub const PATHS: usize = 1_000_000;
