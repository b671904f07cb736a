//! What a strategy is told, and what it must do.

use std::cell::OnceCell;

use super::auction::{Auction, Preference};
use super::day_ahead::DayAhead;
use super::past::PastPrices;
use super::scenarios::Scenarios;
use crate::base::calendar::Period;
use crate::base::units::Mw;
use crate::market::Offer;

#[derive(Clone, Copy)]
pub struct Method {
    /// One quantity for each product.
    pub bid: fn(&Brief) -> Vec<Mw>,
    /// Why those quantities, in a sentence.
    pub explain: Option<fn(&Brief, &[Mw]) -> String>,
    pub uses_model: bool,
    pub uses_spreads: bool,
    pub needs_single_price: bool,
}

impl Method {
    pub const fn new(bid: fn(&Brief) -> Vec<Mw>) -> Self {
        Self {
            bid,
            explain: None,
            uses_model: false,
            uses_spreads: false,
            needs_single_price: false,
        }
    }
}

/// All that a strategy may know. It holds a view and no panel, so it cannot see past gate closure.
pub struct Brief<'a> {
    pub auction: Auction<'a>,
    pub preference: Preference,
    pub window_days: usize,
    pub has_battery: bool,
    /// What this strategy offered for an earlier period, less any battery's trades.
    pub own_offer: &'a dyn Fn(Period) -> Option<Offer>,
    pub scenario_count: usize,
    pub day_ahead: &'a DayAhead,
    /// These two are costly, so they are made on demand and shared among plans.
    pub past: &'a OnceCell<PastPrices>,
    pub scenarios: &'a SharedScenarios,
}

/// Those of one production model and one model of spreads.
#[derive(Clone, Default)]
pub struct SharedScenarios {
    usual: OnceCell<Scenarios>,
    for_the_tail: OnceCell<Scenarios>,
}

impl Brief<'_> {
    pub fn past(&self) -> &PastPrices {
        self.past
            .get_or_init(|| PastPrices::new(&self.auction, self.day_ahead))
    }

    pub fn scenarios(&self) -> &Scenarios {
        self.scenarios
            .usual
            .get_or_init(|| Scenarios::new(&self.auction, self.past(), self.scenario_count))
    }

    pub fn scenarios_for_the_tail(&self) -> &Scenarios {
        let make = || Scenarios::for_the_tail(&self.auction, self.past(), self.scenario_count);
        self.scenarios.for_the_tail.get_or_init(make)
    }
}
