//! Sizes beyond which input is refused at once. docs/input.md states them.

/// The size of one file on disk.
pub const FILE_BYTES: u64 = 1 << 30;
/// The size of an archive's contents once they are unpacked.
pub const UNZIPPED_BYTES: u64 = 1 << 30;
/// The deepest nesting of an XML or JSON file.
pub const DEPTH: usize = 64;
/// JSON is held as a tree, which takes several times its size.
pub const JSON_BYTES: usize = 1 << 28;
/// Records times keys, over all the tables of a JSON file.
pub const JSON_CELLS: usize = 50_000_000;
/// The size of one HTTP response to `download`.
pub const REPLY_BYTES: u64 = 1 << 28;
/// The columns of one table.
pub const COLUMNS: usize = 200_000;
/// The time from the first reading to the last.
pub const SPAN_YEARS: i64 = 120;
/// Values on the common time grid, over all columns and sites.
pub const GRID_VALUES: i64 = 500_000_000;
/// A grid with more values than this is refused if fewer than one in [`SPARSENESS`] are present.
pub const SPARSE_GRID_VALUES: i64 = 500_000;
pub const SPARSENESS: i64 = 20;
/// The sites of one portfolio.
pub const SITES: usize = 5_000;
/// The simulated paths of one day.
pub const PATHS: usize = 1_000_000;
/// No day further than this beyond the data can be bid.
pub const FARTHEST_DAYS: i64 = 366;
