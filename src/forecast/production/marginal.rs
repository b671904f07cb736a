//! One period's marginal distribution, held as its quantile function.
//!
//! Quantiles that cross are put right by rearrangement (Chernozhukov, Fernández-Val and Galichon 2010).

use std::sync::LazyLock;

use crate::base::numeric::{interpolate, normal_score};

/// The levels at which quantiles are learned.
pub const KNOT_LEVELS: [f64; KNOTS] = [
    0.005, 0.02, 0.05, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.95, 0.98, 0.995,
];
pub const KNOTS: usize = 13;
pub static KNOT_SCORES: LazyLock<[f64; KNOTS]> = LazyLock::new(|| KNOT_LEVELS.map(normal_score));
/// An outcome's normal score is held within this.
const FARTHEST_SCORE: f64 = 3.0;

/// Output, as a share of capacity, against the normal score of its level: a broken line, so each
/// tail goes on like a Gaussian with the width that was learned for it.
#[derive(Debug, Clone, Copy)]
pub struct Marginal {
    pub scores: [f64; KNOTS],
    shares: [f64; KNOTS],
}

impl Marginal {
    /// Quantiles that cross are sorted. They may pass the bounds, where mass then gathers.
    pub fn new(mut shares: [f64; KNOTS]) -> Self {
        shares.sort_unstable_by(f64::total_cmp);
        Self {
            scores: *KNOT_SCORES,
            shares,
        }
    }

    pub fn share(&self, score: f64) -> f64 {
        interpolate(&self.scores, &self.shares, score).clamp(0.0, 1.0)
    }

    pub fn score(&self, share: f64) -> f64 {
        interpolate(&self.shares, &self.scores, share).clamp(-FARTHEST_SCORE, FARTHEST_SCORE)
    }

    pub fn width(&self) -> f64 {
        self.share(1.0) - self.share(-1.0)
    }

    /// The marginal given that the score is Gaussian with this mean and deviation.
    pub fn given(&self, mean: f64, deviation: f64) -> Self {
        Self {
            scores: self.scores.map(|score| (score - mean) / deviation),
            ..*self
        }
    }

    /// Output in MW at ascending scores.
    pub fn members(&self, scores: &[f32], capacity: f64) -> Vec<f32> {
        let mut members = Vec::with_capacity(scores.len());
        for right in 1..KNOTS {
            let end = if right + 1 == KNOTS {
                scores.len()
            } else {
                scores.partition_point(|&score| f64::from(score) < self.scores[right])
            };
            let slope = (self.shares[right] - self.shares[right - 1])
                / (self.scores[right] - self.scores[right - 1]);
            let (slope, at_zero) = (
                (slope * capacity) as f32,
                ((self.shares[right] - slope * self.scores[right]) * capacity) as f32,
            );
            // Rounding must not undo the order where two pieces meet.
            let (floor, ceiling) = (members.last().copied().unwrap_or(0.0), capacity as f32);
            let piece = &scores[members.len().min(end)..end];
            members.extend(
                piece
                    .iter()
                    .map(|score| (at_zero + slope * score).max(floor).min(ceiling)),
            );
        }
        members
    }
}

/// The normal scores of an ensemble's evenly spaced levels.
pub fn member_scores(count: usize) -> Vec<f32> {
    let mut scores = vec![0.0; count];
    for rank in 0..count / 2 {
        scores[rank] = normal_score((rank as f64 + 0.5) / count as f64) as f32;
        scores[count - 1 - rank] = -scores[rank];
    }
    scores
}
