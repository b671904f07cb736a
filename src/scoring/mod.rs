//! Scores of probabilistic forecasts, diagnostics and significance. Lower is better throughout.

mod ensemble;
mod league;
mod network;
mod paths;
mod quantiles;
mod record;
mod significance;
mod sort;

#[cfg(test)]
mod tests;

pub use ensemble::crps;
pub use league::{League, Standing};
pub use paths::PathMarks;
pub use quantiles::{LEVELS, pinball, quantile_crps};
pub use record::{Outlook, Record};
pub use significance::{block_interval, diebold_mariano};
pub use sort::{ascending, ranking};
