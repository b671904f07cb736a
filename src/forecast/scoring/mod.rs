//! Scores of probabilistic forecasts, diagnostics and significance. Lower is better throughout.

mod buckets;
mod common_sample;
mod ensemble;
mod history;
mod leaderboard;
mod paths;
mod quantiles;
mod significance;
mod sort;
mod sorting_network;
mod unsorted;

#[cfg(test)]
mod tests;

pub use common_sample::ForecastScores;
pub use ensemble::{crps, log_score};
pub use history::{ForecastHistory, PeriodForecast};
pub use leaderboard::{CLIMATOLOGY, Leaderboard};
pub use paths::{PathScores, energy_score, variogram_score};
pub use quantiles::{LEVELS, P10, P50, P90, interval_score, pinball, quantile_crps};
pub use significance::{diebold_mariano, ratio_interval};
pub use sort::{ascending, ranking};
pub use unsorted::crps_of_unsorted;
