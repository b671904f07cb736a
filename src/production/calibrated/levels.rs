//! The online correction: levels move toward where recent outcomes fell, out of sample.

use serde::{Deserialize, Serialize};

use crate::numeric::{broken_line, decay, normal_cdf, normal_score};
use crate::production::curve::Curve;

const HALF_LIFE_DAYS: f64 = 8.0;
/// The regression's own levels count as this many days of outcomes.
const TRUST_DAYS: f64 = 4.0;
/// Quantiles fitted in sample come out too narrow by about this factor.
const OPTIMISM: f64 = 1.1;
/// The normal scores at which hits are counted.
const GATES: [f64; 4] = [-1.5, -1.0, 1.0, 1.5];

/// Decayed counts of outcomes, in days.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct Hits {
    days: f64,
    below: [f64; 4],
    /// Decayed sums that give the usual width.
    widths: f64,
    span: f64,
}

impl Hits {
    /// Ages the counts by `days`, the length of one outcome, and adds it.
    pub fn add(&mut self, curve: &Curve, outcome: f64, days: f64) {
        let keep = decay(days, HALF_LIFE_DAYS);
        (self.widths, self.span) = (self.widths * keep + days * curve.width(), self.span * keep + days);
        // An outcome counts by its forecast's width, as it does in the CRPS.
        let days = days * curve.width() / (self.widths / self.span).max(1e-9);
        self.days = self.days * keep + days;
        for (below, gate) in self.below.iter_mut().zip(GATES) {
            let quantile = curve.share(gate);
            // An outcome on a bound where the quantile also lies is neither a hit nor a miss.
            *below = *below * keep
                + days * if outcome == quantile { normal_cdf(gate) } else { f64::from(outcome < quantile) };
        }
    }

    /// Moves a curve's knots to the levels that they have turned out to have.
    pub fn correction(&self) -> impl Fn(Curve) -> Curve + use<> {
        let found = |gate: usize| {
            normal_score(
                (self.below[gate] + TRUST_DAYS * normal_cdf(GATES[gate] / OPTIMISM)) / (self.days + TRUST_DAYS),
            )
        };
        let (low, high) = ((found(0) + found(1)) / 2.0, (found(2) + found(3)) / 2.0);
        let (shift, half) = ((low + high) / 2.0, ((high - low) / 2.0).clamp(0.6, 2.0));
        move |mut curve| {
            curve.scores = curve.scores.map(|score| broken_line(&[-1.25, 1.25], &[shift - half, shift + half], score));
            curve
        }
    }

    pub fn is_sound(&self) -> bool {
        self.below.iter().all(|below| (0.0..=self.days + 1e-9).contains(below))
    }
}
