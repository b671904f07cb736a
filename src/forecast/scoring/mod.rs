//! Scores of probabilistic forecasts, diagnostics and significance. Lower is better throughout.

mod buckets;
mod ensemble;
mod league;
mod network;
mod paths;
mod quantiles;
mod record;
mod significance;
mod sort;
mod standing;
mod unsorted;

#[cfg(test)]
mod tests;

pub use ensemble::{crps, log_score};
pub use league::{CLIMATOLOGY, Leaderboard};
pub use paths::{PathScores, energy_score, variogram_score};
pub use quantiles::{LEVELS, P10, P50, P90, interval_score, pinball, quantile_crps};
pub use record::{ForecastHistory, PeriodForecast};
pub use significance::{diebold_mariano, ratio_interval};
pub use sort::{ascending, ranking};
pub use standing::ForecastScores;
pub use unsorted::crps_of_unsorted;
