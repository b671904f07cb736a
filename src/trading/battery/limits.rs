//! What sold reserve capacity takes of a battery's power and charge.

use super::asset::Battery;
use crate::base::units::{Mw, Mwh};

/// The error of a reading of the charge, as a share of the battery's energy.
const READING_ERROR: f64 = 0.02;

/// Power that has been sold to the grid operator, and must stay free.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Reserve {
    /// To discharge when called.
    pub up: Mw,
    /// To charge when called.
    pub down: Mw,
}

/// Bounds on the state of charge. The default has none.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct ChargeRange {
    pub least: Mwh,
    pub most: Mwh,
}

impl Default for ChargeRange {
    fn default() -> Self {
        Self {
            least: Mwh(f64::NEG_INFINITY),
            most: Mwh(f64::INFINITY),
        }
    }
}

impl ChargeRange {
    /// The part that both ranges allow.
    pub fn intersect(self, other: Self) -> Self {
        Self {
            least: self.least.max(other.least),
            most: self.most.min(other.most),
        }
    }

    /// The range, widened as far as is needed to hold a charge.
    pub fn including(self, stored: Mwh) -> Self {
        Self {
            least: self.least.min(stored),
            most: self.most.max(stored),
        }
    }

    pub fn clamp(self, stored: Mwh) -> Mwh {
        stored.max(self.least).min(self.most)
    }

    /// How far a charge lies outside the range.
    pub fn excess(self, stored: Mwh) -> Mwh {
        (self.least - stored).max(stored - self.most).max(Mwh::ZERO)
    }
}

impl Battery {
    /// The range that the user allows.
    pub fn range(&self) -> ChargeRange {
        ChargeRange {
            least: self.least,
            most: self.most,
        }
    }

    /// A reading may lie a little beyond empty or full.
    pub fn within_capacity(&self, stored: Mwh) -> Mwh {
        stored.max(Mwh::ZERO).min(self.energy)
    }

    /// A smaller gap in the charge is within the error of its readings.
    pub fn charge_tolerance(&self) -> Mwh {
        self.energy * READING_ERROR
    }

    /// The range in which there is enough charge and room to deliver a reserve for the stated time.
    pub fn range_holding(&self, reserve: Reserve) -> ChargeRange {
        ChargeRange {
            least: self.least - self.stored_change(Mw::ZERO, reserve.up, self.reserve_time),
            most: self.most - self.stored_change(reserve.down, Mw::ZERO, self.reserve_time),
        }
    }

    pub fn max_charge(&self, reserve: Reserve) -> Mw {
        (self.power - reserve.down).max(Mw::ZERO)
    }

    pub fn max_discharge(&self, reserve: Reserve) -> Mw {
        (self.power - reserve.up).max(Mw::ZERO)
    }
}
