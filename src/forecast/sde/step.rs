//! How long the steps of a simulation are.

use serde::{Deserialize, Serialize};

use crate::base::units::Hours;

/// A period needs several steps, or its change would have the shape of a single uniform draw.
const STEPS_PER_PERIOD: f64 = 4.0;
/// The shortest step before the first recorded period, where less accuracy is needed.
const LEAD_IN_MINUTES: f64 = 5.0;

/// The target length of a step. A model stored without one takes the default of one minute, so that
/// its paths stay as they were.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct StepMinutes(f64);

impl Default for StepMinutes {
    fn default() -> Self {
        Self(1.0)
    }
}

impl StepMinutes {
    /// The longest step that is accurate enough for periods of this length.
    pub fn within(period: Hours) -> Self {
        Self(60.0 * period.0 / STEPS_PER_PERIOD)
    }

    pub fn at_most(self, minutes: f64) -> Self {
        Self(self.0.min(minutes))
    }

    pub fn is_valid(self) -> bool {
        self.0 >= 1.0
    }

    /// The step to use before the first recorded period.
    pub(super) fn of_lead_in(self) -> Self {
        Self(self.0.max(LEAD_IN_MINUTES))
    }

    /// The number of steps into which `span` is divided.
    pub(super) fn count_in(self, span: Hours) -> usize {
        (span.0 * 60.0 / self.0).round().max(1.0) as usize
    }

    /// The number of burn-in steps that draw a start from the stationary distribution. A coarse
    /// scheme needs fewer.
    pub(super) fn burn_in_steps(self) -> usize {
        if self == Self::default() { 128 } else { 24 }
    }
}
