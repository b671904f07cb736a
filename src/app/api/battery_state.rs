//! A battery, as a user's policy sees it.

use crate::base::units::{Mw, Mwh, Price};
use crate::trading::battery::Battery;

/// One battery's ratings, charge and trades.
///
#[cfg_attr(not(doctest), doc = concat!("```\n", include_str!("../../../examples/battery.rs"), "```"))]
#[derive(Debug, Clone, PartialEq)]
pub struct BatteryState {
    pub(super) site: Option<String>,
    pub(super) ratings: Battery,
    pub(super) stored: Mwh,
    pub(super) stored_at_start: Mwh,
    pub(super) position: Vec<f64>,
}

impl BatteryState {
    /// The site where it stands. It is missing for the battery behind the whole portfolio.
    pub fn site(&self) -> Option<&str> {
        self.site.as_deref()
    }

    /// The most that it can charge or discharge at.
    pub fn power(&self) -> Mw {
        self.ratings.power
    }

    /// The energy that it is built to hold.
    pub fn energy(&self) -> Mwh {
        self.ratings.energy
    }

    /// The share of what it takes that it gives back.
    pub fn efficiency(&self) -> f64 {
        self.ratings.efficiency
    }

    /// Its cost of wear, as in the setting of that name.
    pub fn wear(&self) -> Price {
        self.ratings.wear
    }

    /// What it holds now.
    pub fn stored(&self) -> Mwh {
        self.stored
    }

    /// What it will hold as the first product starts, if it delivers its trades until then.
    pub fn stored_at_start(&self) -> Mwh {
        self.stored_at_start
    }

    /// The MW that it has sold so far in each product, or in the one period that is being steered.
    /// A purchase is negative.
    pub fn position(&self) -> &[f64] {
        &self.position
    }
}
