//! Scores of probabilistic forecasts, on slices. Lower is better, and each is in the outcome's unit
//! unless it says otherwise. A score is NaN if there are no members, if any value is NaN, or if
//! lengths that must agree do not.

use crate::base::numeric::sorted;
use crate::forecast::scoring;

/// The continuous ranked probability score of an ensemble's own distribution. Members may be in any
/// order.
///
/// ```
/// assert_eq!(jacobid::scores::crps(&[8.0, 1.0], 10.0), 3.75);
/// ```
pub fn crps(members: &[f64], outcome: f64) -> f64 {
    scoring::crps_of_unsorted(members, outcome).empirical
}

/// The fair CRPS, which is unbiased for the distribution that the members were drawn from. It needs
/// at least two members.
///
/// ```
/// assert_eq!(jacobid::scores::fair_crps(&[8.0, 1.0], 10.0), 2.0);
/// ```
pub fn fair_crps(members: &[f64], outcome: f64) -> f64 {
    scoring::crps_of_unsorted(members, outcome).fair
}

/// The pinball loss of the quantile at `level`, which must lie from 0 to 1.
///
/// ```
/// assert_eq!(jacobid::scores::pinball(0.75, 10.0, 14.0), 3.0);
/// assert_eq!(jacobid::scores::pinball(0.75, 10.0, 6.0), 1.0);
/// ```
pub fn pinball(level: f64, quantile: f64, outcome: f64) -> f64 {
    if (0.0..=1.0).contains(&level) {
        scoring::pinball(level, quantile, outcome)
    } else {
        f64::NAN
    }
}

/// Twice the mean pinball loss, which nears the CRPS as the levels fill the unit interval.
///
/// ```
/// assert_eq!(jacobid::scores::quantile_crps(&[0.25, 0.75], &[8.0, 12.0], 10.0), 1.0);
/// ```
pub fn quantile_crps(levels: &[f64], quantiles: &[f64], outcome: f64) -> f64 {
    let is_valid =
        levels.len() == quantiles.len() && levels.iter().all(|level| (0.0..=1.0).contains(level));
    if is_valid {
        scoring::quantile_crps(levels, quantiles, outcome)
    } else {
        f64::NAN
    }
}

/// The score of a central interval that should miss a share `alpha` of outcomes.
///
/// ```
/// assert_eq!(jacobid::scores::interval_score(0.2, 8.0, 12.0, 13.0), 14.0);
/// ```
pub fn interval_score(alpha: f64, low: f64, high: f64, outcome: f64) -> f64 {
    let is_valid = alpha > 0.0 && alpha <= 1.0 && low <= high && !outcome.is_nan();
    if is_valid {
        scoring::interval_score(alpha, low, high, outcome)
    } else {
        f64::NAN
    }
}

/// Minus the log of a kernel density of two or more members, which lie from 0 to `capacity`.
///
/// ```
/// use jacobid::scores::log_score;
///
/// let members = [4.0, 5.0, 5.5, 7.0];
/// assert!(log_score(&members, 5.0, 10.0) < log_score(&members, 9.0, 10.0));
/// ```
pub fn log_score(members: &[f64], outcome: f64, capacity: f64) -> f64 {
    let is_valid = members.len() > 1
        && capacity > 0.0
        && members
            .iter()
            .chain([&outcome])
            .all(|value| value.is_finite());
    if is_valid {
        scoring::log_score(&sorted(members.iter().copied()), outcome, capacity)
    } else {
        f64::NAN
    }
}

/// The energy score of whole paths, each as long as `outcomes`.
///
/// ```
/// assert_eq!(jacobid::scores::energy_score(&[[0.0, 0.0], [6.0, 8.0]], &[3.0, 4.0]), 2.5);
/// ```
pub fn energy_score(paths: &[impl AsRef<[f64]>], outcomes: &[f64]) -> f64 {
    by_period(paths, outcomes).map_or(f64::NAN, |periods| {
        scoring::energy_score(&periods, outcomes)
    })
}

/// The variogram score of order one half, with equal weights, of paths that are each as long as
/// `outcomes`.
///
/// ```
/// assert_eq!(jacobid::scores::variogram_score(&[[0.0, 1.0], [0.0, 9.0]], &[0.0, 16.0]), 8.0);
/// ```
pub fn variogram_score(paths: &[impl AsRef<[f64]>], outcomes: &[f64]) -> f64 {
    by_period(paths, outcomes).map_or(f64::NAN, |periods| {
        scoring::variogram_score(&periods, outcomes)
    })
}

/// Transposes paths into each period's members. Returns nothing if either side is empty or their
/// lengths differ.
fn by_period(paths: &[impl AsRef<[f64]>], outcomes: &[f64]) -> Option<Vec<Vec<f64>>> {
    let lengths_agree = paths
        .iter()
        .all(|path| path.as_ref().len() == outcomes.len());
    if paths.is_empty() || outcomes.is_empty() || !lengths_agree {
        return None;
    }
    let members = |period: usize| paths.iter().map(|path| path.as_ref()[period]).collect();
    Some((0..outcomes.len()).map(members).collect())
}
