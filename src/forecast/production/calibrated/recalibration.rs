//! Online recalibration, which moves a forecast's levels toward where recent outcomes fell.

use serde::{Deserialize, Serialize};

use crate::base::numeric::{decay, interpolate, normal_cdf, normal_score};
use crate::forecast::production::marginal::Marginal;

const HALF_LIFE_DAYS: f64 = 8.0;
/// The regression's own levels are a prior that is worth this many days of outcomes.
const PRIOR_DAYS: f64 = 4.0;
/// The same for a point forecast made from weather or from several vendors. That is refitted all
/// along, so its levels drift less.
const MADE_PRIOR_DAYS: f64 = 15.0;
/// The usual gap between the last measurement and the delivery day. It is the day of the auction,
/// which may have 25 hours.
const USUAL_UNMEASURED_DAYS: f64 = 25.0 / 24.0;
/// Quantiles fitted in sample come out too narrow by about this factor.
const OUT_OF_SAMPLE_FACTOR: f64 = 1.1;
/// The normal scores of the quantiles below which outcomes are counted: two in each tail.
const THRESHOLDS: [f64; 4] = [-1.5, -1.0, 1.0, 1.5];
/// The scores midway between the thresholds of each tail.
const TAIL_SCORES: [f64; 2] = [-1.25, 1.25];

/// Exponentially weighted counts of where out-of-sample outcomes fell, in units of days.
///
/// The idea is that of Kuleshov, Fenner and Ermon (2018). Here the map is a shift and a scale of
/// normal scores, and old outcomes are forgotten.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct Recalibration {
    /// The weight of all outcomes.
    days: f64,
    /// The weight of the outcomes below each of [`THRESHOLDS`].
    below: [f64; 4],
    /// The sum of the marginals' widths over time. Divided by `span`, it is their mean width.
    widths: f64,
    /// The time that `widths` covers.
    span: f64,
}

impl Recalibration {
    /// Adds an outcome that stands for `days` of time, and ages the earlier ones by as much.
    pub fn add(&mut self, marginal: &Marginal, outcome: f64, days: f64) {
        let retention = decay(days, HALF_LIFE_DAYS);
        self.widths = self.widths * retention + days * marginal.width();
        self.span = self.span * retention + days;

        // An outcome is weighted by its forecast's width, as it is in the CRPS.
        let mean_width = (self.widths / self.span).max(1e-9);
        let weight = days * marginal.width() / mean_width;
        self.days = self.days * retention + weight;
        for (below, threshold) in self.below.iter_mut().zip(THRESHOLDS) {
            let quantile = marginal.share(threshold);
            // A tie, as at zero or at capacity, says nothing, so it counts as much as was expected.
            let share_below = if outcome == quantile {
                normal_cdf(threshold)
            } else {
                f64::from(outcome < quantile)
            };
            *below = *below * retention + weight * share_below;
        }
    }

    /// `is_made` says that the point forecast is made from weather or from several vendors.
    pub fn correction(&self, is_made: bool) -> Correction {
        let prior_days = if is_made { MADE_PRIOR_DAYS } else { PRIOR_DAYS };
        let score = |threshold: usize| self.observed_score(threshold, prior_days);
        let low = (score(0) + score(1)) / 2.0;
        let high = (score(2) + score(3)) / 2.0;
        Correction {
            shift: (low + high) / 2.0,
            half_width: ((high - low) / 2.0).clamp(0.6, 2.0),
        }
    }

    /// The normal score of the share of outcomes that fell below one threshold, with the prior.
    fn observed_score(&self, threshold: usize, prior_days: f64) -> f64 {
        let prior_share = normal_cdf(THRESHOLDS[threshold] / OUT_OF_SAMPLE_FACTOR);
        normal_score((self.below[threshold] + prior_days * prior_share) / (self.days + prior_days))
    }

    pub fn is_valid(&self) -> bool {
        self.below
            .iter()
            .all(|below| (0.0..=self.days + 1e-9).contains(below))
    }
}

/// A linear map of normal scores, which takes [`TAIL_SCORES`] to `shift` ± `half_width`.
pub struct Correction {
    shift: f64,
    half_width: f64,
}

impl Correction {
    /// Lets the shift decay over the days by which the meter lags more than usual, since a bias
    /// does not last.
    pub fn faded(self, unmeasured_days: f64) -> Self {
        let extra_days = (unmeasured_days - USUAL_UNMEASURED_DAYS).max(0.0);
        Self {
            shift: self.shift * decay(extra_days, HALF_LIFE_DAYS),
            ..self
        }
    }

    /// Moves a marginal's knots to the levels that they have turned out to have.
    pub fn apply(&self, marginal: &mut Marginal) {
        let observed = [self.shift - self.half_width, self.shift + self.half_width];
        marginal.scores = marginal
            .scores
            .map(|score| interpolate(&TAIL_SCORES, &observed, score));
    }
}
