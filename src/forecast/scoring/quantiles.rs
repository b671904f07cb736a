//! Scores of quantile forecasts.

/// The levels that output files hold.
pub const LEVELS: [f64; 19] = [
    0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.5, 0.55, 0.6, 0.65, 0.7, 0.75, 0.8, 0.85,
    0.9, 0.95,
];

/// Indices into [`LEVELS`].
pub const P10: usize = 1;
pub const P50: usize = 9;
pub const P90: usize = 17;

/// The pinball loss of Koenker and Bassett (1978).
pub fn pinball(level: f64, quantile: f64, outcome: f64) -> f64 {
    let error = outcome - quantile;
    (level * error).max((level - 1.0) * error)
}

/// Twice the mean pinball loss, which nears the CRPS as the levels fill the unit interval.
pub fn quantile_crps(levels: &[f64], quantiles: &[f64], outcome: f64) -> f64 {
    let losses = levels
        .iter()
        .zip(quantiles)
        .map(|(&level, &quantile)| pinball(level, quantile, outcome));
    2.0 * losses.sum::<f64>() / levels.len() as f64
}

/// The score of Winkler (1972), for a central interval that should miss a share `alpha` of
/// outcomes.
pub fn interval_score(alpha: f64, low: f64, high: f64, outcome: f64) -> f64 {
    high - low + 2.0 / alpha * ((low - outcome).max(0.0) + (outcome - high).max(0.0))
}
