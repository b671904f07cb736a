//! One period's marginal distribution of output, held as its quantile function.

use std::cell::RefCell;
use std::sync::{Arc, LazyLock};

use crate::base::numeric::{interpolate, normal_score};

/// The levels at which quantiles are learned.
pub const KNOT_LEVELS: [f64; KNOTS] = [
    0.005, 0.02, 0.05, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.95, 0.98, 0.995,
];
pub const KNOTS: usize = 13;
/// The normal scores of [`KNOT_LEVELS`]. A level's normal score is the standard Gaussian's quantile
/// at that level.
pub static KNOT_SCORES: LazyLock<[f64; KNOTS]> = LazyLock::new(|| KNOT_LEVELS.map(normal_score));
/// An outcome's normal score is clamped to plus or minus this.
const FARTHEST_SCORE: f64 = 3.0;

/// Output, as a share of capacity, as a piecewise linear function of its level's normal score. The
/// outer pieces go on without end, so each tail is Gaussian with a width of its own.
#[derive(Debug, Clone, Copy)]
pub struct Marginal {
    /// The normal score at each knot. Recalibration and conditioning move these.
    pub scores: [f64; KNOTS],
    /// The quantile at each knot.
    shares: [f64; KNOTS],
}

impl Marginal {
    /// Takes the quantiles at [`KNOT_LEVELS`]. Any that cross are put right by rearrangement
    /// (Chernozhukov, Fernández-Val and Galichon 2010). They may lie beyond 0 or 1, which puts a
    /// point mass on that bound.
    pub fn new(mut shares: [f64; KNOTS]) -> Self {
        shares.sort_unstable_by(f64::total_cmp);
        Self {
            scores: *KNOT_SCORES,
            shares,
        }
    }

    /// The marginal through two or more ascending `shares` at the ascending normal `scores`. Each
    /// knot moves to the nearest of those scores, unless another knot is nearer to that one. So a
    /// handful of quantiles are kept exactly.
    pub fn through(scores: &[f64], shares: &[f64]) -> Self {
        let nearest = |candidates: &[f64], to: f64| {
            let distance = |score: &f64| (score - to).abs();
            let by_distance = |a: &f64, b: &f64| distance(a).total_cmp(&distance(b));
            candidates.iter().copied().min_by(by_distance).unwrap_or(to)
        };
        let knots = KNOT_SCORES.map(|knot| {
            let given = nearest(scores, knot);
            if nearest(&*KNOT_SCORES, given) == knot {
                given
            } else {
                knot
            }
        });
        Self {
            scores: knots,
            ..Self::new(knots.map(|knot| interpolate(scores, shares, knot)))
        }
    }

    /// The quantile at a normal score.
    pub fn share(&self, score: f64) -> f64 {
        interpolate(&self.scores, &self.shares, score).clamp(0.0, 1.0)
    }

    /// The normal score of an outcome's probability integral transform (PIT).
    pub fn score(&self, share: f64) -> f64 {
        interpolate(&self.shares, &self.scores, share).clamp(-FARTHEST_SCORE, FARTHEST_SCORE)
    }

    /// The distance between the quantiles at the scores ±1, which for a Gaussian is 2σ.
    pub fn width(&self) -> f64 {
        self.share(1.0) - self.share(-1.0)
    }

    /// The conditional distribution in which the normal score has this mean and standard deviation.
    pub fn given(&self, mean: f64, deviation: f64) -> Self {
        Self {
            scores: self.scores.map(|score| (score - mean) / deviation),
            ..*self
        }
    }

    /// The quantiles in MW at ascending normal `scores`, computed one linear piece at a time.
    pub fn members(&self, scores: &[f32], capacity: f64) -> Vec<f32> {
        let mut members = Vec::with_capacity(scores.len());
        let ceiling = capacity as f32;
        for right in 1..KNOTS {
            let end = if right + 1 == KNOTS {
                scores.len()
            } else {
                scores.partition_point(|&score| f64::from(score) < self.scores[right])
            };
            let rise = self.shares[right] - self.shares[right - 1];
            let slope = rise / (self.scores[right] - self.scores[right - 1]);
            let intercept = self.shares[right] - slope * self.scores[right];
            let slope_mw = (slope * capacity) as f32;
            let intercept_mw = (intercept * capacity) as f32;

            // Rounding must not undo the order where two pieces meet.
            let floor = members.last().copied().unwrap_or(0.0);
            let member = |score: &f32| (intercept_mw + slope_mw * score).max(floor).min(ceiling);
            let piece = &scores[members.len().min(end)..end];
            members.extend(piece.iter().map(member));
        }
        members
    }
}

/// The normal scores of an ensemble's evenly spaced levels. Every day of a run asks for the same
/// ones, so each thread keeps the last.
pub fn member_scores(count: usize) -> Arc<[f32]> {
    thread_local! {
        static LAST: RefCell<Arc<[f32]>> = RefCell::default();
    }
    LAST.with_borrow_mut(|last| {
        if last.len() != count {
            *last = evenly_spaced_scores(count).into();
        }
        last.clone()
    })
}

fn evenly_spaced_scores(count: usize) -> Vec<f32> {
    let mut scores = vec![0.0; count];
    for rank in 0..count / 2 {
        scores[rank] = normal_score((rank as f64 + 0.5) / count as f64) as f32;
        scores[count - 1 - rank] = -scores[rank];
    }
    scores
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_near;

    #[test]
    fn given_quantiles_are_kept_and_get_gaussian_tails() {
        let scores = [0.1, 0.25, 0.5, 0.75, 0.9].map(normal_score);
        let shares = [0.3, 0.31, 0.5, 0.52, 0.6];
        let marginal = Marginal::through(&scores, &shares);
        for (score, share) in scores.into_iter().zip(shares) {
            assert_near(marginal.share(score), share, 1e-12);
        }
        let as_far_again = 2.0 * scores[4] - scores[3];
        assert_near(marginal.share(as_far_again), 0.68, 1e-12);
    }
}
