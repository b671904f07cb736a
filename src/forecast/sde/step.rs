//! How long the steps of a simulation are.

use serde::{Deserialize, Serialize};

use crate::base::units::Hours;

/// Readings need a few steps between them, or their errors would keep the shape of a single draw.
const STEPS_PER_PERIOD: f64 = 4.0;
const LEAD_IN_MINUTES: f64 = 5.0;

/// About so many minutes. A model that was stored without a step takes one minute, so its paths stay as they were.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct StepMinutes(f64);

impl Default for StepMinutes {
    fn default() -> Self {
        Self(1.0)
    }
}

impl StepMinutes {
    /// The longest that will do for periods of this length.
    pub fn within(period: Hours) -> Self {
        Self(60.0 * period.0 / STEPS_PER_PERIOD)
    }

    pub fn at_most(self, minutes: f64) -> Self {
        Self(self.0.min(minutes))
    }

    pub fn is_sound(self) -> bool {
        self.0 >= 1.0
    }

    /// Before the first reading, where longer steps will do.
    pub(super) fn of_lead_in(self) -> Self {
        Self(self.0.max(LEAD_IN_MINUTES))
    }

    pub(super) fn count_in(self, span: Hours) -> usize {
        (span.0 * 60.0 / self.0).round().max(1.0) as usize
    }

    /// The steps over which an unknown start is drawn. A coarse scheme needs no fine start.
    pub(super) fn settling_count(self) -> usize {
        if self == Self::default() { 128 } else { 24 }
    }
}
