//! Online recalibration: levels move toward where recent outcomes fell, out of sample.
//!
//! The idea is that of Kuleshov, Fenner and Ermon (2018). Here the map is a shift and a scale of
//! normal scores, and old outcomes are forgotten.

use serde::{Deserialize, Serialize};

use crate::base::numeric::{decay, interpolate, normal_cdf, normal_score};
use crate::forecast::production::marginal::Marginal;

const HALF_LIFE_DAYS: f64 = 8.0;
/// The regression's own levels count as this many days of outcomes.
const TRUST_DAYS: f64 = 4.0;
/// A forecast that is made here is refitted or reweighted all along, so its levels drift less.
const MADE_TRUST_DAYS: f64 = 15.0;
/// Today is not yet measured when tomorrow is bid, and it may have 25 hours.
const USUAL_UNMEASURED_DAYS: f64 = 25.0 / 24.0;
/// Quantiles fitted in sample come out too narrow by about this factor.
const OPTIMISM: f64 = 1.1;
/// The normal scores at which hits are counted.
const GATES: [f64; 4] = [-1.5, -1.0, 1.0, 1.5];

/// Decayed counts of outcomes, in days.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct Recalibration {
    days: f64,
    below: [f64; 4],
    /// Decayed sums that give the usual width.
    widths: f64,
    span: f64,
}

impl Recalibration {
    /// Ages the counts by `days`, the length of one outcome, and adds it.
    pub fn add(&mut self, marginal: &Marginal, outcome: f64, days: f64) {
        let keep = decay(days, HALF_LIFE_DAYS);
        (self.widths, self.span) = (
            self.widths * keep + days * marginal.width(),
            self.span * keep + days,
        );
        // An outcome counts by its forecast's width, as it does in the CRPS.
        let days = days * marginal.width() / (self.widths / self.span).max(1e-9);
        self.days = self.days * keep + days;
        for (below, gate) in self.below.iter_mut().zip(GATES) {
            let quantile = marginal.share(gate);
            // An outcome on a bound where the quantile also lies is neither a hit nor a miss.
            *below = *below * keep
                + days
                    * if outcome == quantile {
                        normal_cdf(gate)
                    } else {
                        f64::from(outcome < quantile)
                    };
        }
    }

    pub fn correction(&self, is_made: bool) -> Correction {
        let trust = if is_made { MADE_TRUST_DAYS } else { TRUST_DAYS };
        let [low, high] = [0, 2].map(|gate| {
            (self.observed_score(gate, trust) + self.observed_score(gate + 1, trust)) / 2.0
        });
        Correction {
            shift: (low + high) / 2.0,
            half_width: ((high - low) / 2.0).clamp(0.6, 2.0),
        }
    }

    /// The normal score of the share of outcomes that fell below a gate.
    fn observed_score(&self, gate: usize, trust: f64) -> f64 {
        normal_score(
            (self.below[gate] + trust * normal_cdf(GATES[gate] / OPTIMISM)) / (self.days + trust),
        )
    }

    pub fn is_sound(&self) -> bool {
        self.below
            .iter()
            .all(|below| (0.0..=self.days + 1e-9).contains(below))
    }
}

/// Where the scores ±1.25, midway between the gates, have turned out to lie.
pub struct Correction {
    shift: f64,
    half_width: f64,
}

impl Correction {
    /// A bias passes, so the shift fades over the days by which the meter lags more than usual.
    pub fn faded(self, unmeasured_days: f64) -> Self {
        Self {
            shift: self.shift
                * decay(
                    (unmeasured_days - USUAL_UNMEASURED_DAYS).max(0.0),
                    HALF_LIFE_DAYS,
                ),
            ..self
        }
    }

    /// Moves a marginal's knots to the levels that they have turned out to have.
    pub fn apply(&self, marginal: &mut Marginal) {
        let found = [self.shift - self.half_width, self.shift + self.half_width];
        marginal.scores = marginal
            .scores
            .map(|score| interpolate(&[-1.25, 1.25], &found, score));
    }
}
