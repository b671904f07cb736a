//! A curtailable plant's own stops, where no column flags them.

use std::ops::Range;

use super::log::{Energies, Log};
use crate::calendar::{Period, days};
use crate::market::{PriceBook, Products};
use crate::series::{Cause, View};
use crate::units::Price;

/// The record of stops keeps this much of itself at each day that adds to it.
const KEEP: f64 = 0.7;
/// In fewer full-load hours than this, a cloud or a lull could pass for a partial stop.
const TELLING_HOURS: f64 = 1.0;

/// When a plant is told to stop.
#[derive(Debug, Clone, Copy)]
pub struct Stops {
    /// The share that stops when the auction clears below `limit`.
    pub share: f64,
    pub limit: Price,
    pub products: Products,
}

impl Stops {
    pub(super) fn periods(&self, view: &View, periods: Range<Period>) -> Vec<Period> {
        if self.share == 0.0 || periods.is_empty() {
            return Vec::new();
        }
        let (calendar, book) = (view.calendar(), PriceBook::new(None, |name| view.column(name)));
        days(calendar.date(periods.start), calendar.date(periods.end - 1))
            .flat_map(|day| self.products.of_day(day, calendar))
            .filter(|product| book.clearing(product.clone()).is_some_and(|price| price < self.limit))
            .flatten()
            .filter(|period| periods.contains(period))
            .collect()
    }
}

/// Whether the plant has really stopped when told to. One that is only being studied has not.
#[derive(Default)]
pub struct StopRecord(Energies);

impl StopRecord {
    pub fn add(&mut self, log: &mut Log, told: &[Period], share: f64, known_from: Period) {
        let latest = log.energies(told.iter().copied());
        if latest.forecast == 0.0 {
            return;
        }
        self.0 = latest.plus(self.0, KEEP);
        if shows_stop(latest, share) || shows_stop(self.0, share) {
            log.screened.exclude(told.iter().copied(), Cause::OwnStop, known_from);
        }
    }
}

fn shows_stop(energies: Energies, share: f64) -> bool {
    energies.ratio() < if energies.forecast < TELLING_HOURS { 0.1 } else { 1.0 - share / 2.0 }
}
