//! Sizes beyond which input is refused at once. docs/input.md states them.

pub const FILE_BYTES: u64 = 1 << 30;
pub const UNZIPPED_BYTES: u64 = 1 << 30;
/// Of XML and of JSON.
pub const DEPTH: usize = 64;
/// JSON is held as a tree, which takes several times its size.
pub const JSON_BYTES: usize = 1 << 28;
/// Records times keys, over all the tables of a JSON file.
pub const JSON_CELLS: usize = 50_000_000;
/// Of one reply to `download`.
pub const REPLY_BYTES: u64 = 1 << 28;
pub const COLUMNS: usize = 200_000;
pub const SPAN_YEARS: i64 = 120;
/// Values on the common time grid, over all columns and sites.
pub const GRID_VALUES: i64 = 500_000_000;
/// Beyond so many grid values, at least one in [`SPARSENESS`] must be given.
pub const SPARSE_GRID_VALUES: i64 = 500_000;
pub const SPARSENESS: i64 = 20;
pub const SITES: usize = 5_000;
pub const PATHS: usize = 1_000_000;
/// No day further than this beyond the data can be bid.
pub const FARTHEST_DAYS: i64 = 366;
