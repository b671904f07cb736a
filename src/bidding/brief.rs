//! What a strategy is told, and what it must do.

use std::cell::OnceCell;

use super::auction::{Auction, Preference};
use super::past::PastPrices;
use super::scenarios::Scenarios;
use crate::calendar::{Period, day_number};
use crate::findings::Finding;
use crate::market::{Deviations, Offer};
use crate::series::column;
use crate::units::{Mw, Price};

#[derive(Clone, Copy)]
pub struct Method {
    /// One quantity for each product.
    pub bid: fn(&Brief, &mut Vec<Finding>) -> Vec<Mw>,
    /// Why those quantities, in a sentence.
    pub explain: Option<fn(&Brief, &[Mw]) -> String>,
    pub uses_model: bool,
    pub uses_spreads: bool,
    pub needs_single_price: bool,
}

impl Method {
    pub const fn new(bid: fn(&Brief, &mut Vec<Finding>) -> Vec<Mw>) -> Self {
        Self { bid, explain: None, uses_model: false, uses_spreads: false, needs_single_price: false }
    }
}

/// All that a strategy may know. It holds a view and no panel, so it cannot see past gate closure.
pub struct Brief<'a> {
    pub auction: Auction<'a>,
    pub preference: Preference,
    pub window_days: usize,
    /// What this strategy offered for an earlier period.
    pub own_offer: &'a dyn Fn(Period) -> Option<Offer>,
    pub scenario_count: usize,
    /// These two are costly, so they are made on demand and shared among plans.
    pub past: &'a OnceCell<PastPrices>,
    pub scenarios: &'a OnceCell<Scenarios>,
}

impl Brief<'_> {
    pub fn past(&self) -> &PastPrices {
        self.past.get_or_init(|| PastPrices::new(self.auction.view, self.auction.rules))
    }

    pub fn scenarios(&self) -> &Scenarios {
        self.scenarios.get_or_init(|| Scenarios::new(&self.auction, self.past(), self.scenario_count))
    }

    /// The Greek charge's sums over the measured part of the month, and the days that remain.
    pub fn month(&self) -> (Deviations, usize) {
        let Auction { view, rules, .. } = self.auction;
        let (calendar, mut sums) = (view.calendar(), Deviations::default());
        let start = calendar.day(view.day().first_of_month()).start;
        let (actual, scheduled, price) =
            (view.total().actual(), view.column(column::SCHEDULED), view.column(column::DAY_AHEAD));
        for period in (start..view.measured_until()).filter(|_| rules.greek.is_some()) {
            let running = price.get(period).map_or(1.0, |price| rules.running(Price(price)));
            let own = (self.own_offer)(period).map(|offer| if running < 1.0 { offer.firm } else { offer.total() });
            match (actual.get(period).map(Mw), scheduled.get(period).map(Mw), own) {
                (Some(actual), Some(sold), _) => sums.add(actual.over(rules.step), sold.over(rules.step)),
                (Some(actual), None, Some(sold)) => sums.add(actual.over(rules.step) * running, sold.over(rules.step)),
                _ => {}
            }
        }
        let open_from = calendar.date(view.measured_until().max(start));
        (sums, (day_number(view.day().last_of_month()) - day_number(open_from) + 1) as usize)
    }
}
