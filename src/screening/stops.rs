//! A curtailable plant's own stops, where no column flags them.

use std::ops::Range;

use super::log::{Energies, Log};
use crate::calendar::Period;
use crate::numeric::mean;
use crate::series::{Cause, View, column};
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
    /// Settlement periods in one product.
    pub product: usize,
}

impl Stops {
    pub(super) fn periods(&self, view: &View, periods: Range<Period>) -> Vec<Period> {
        let (prices, length) = (view.column(column::DAY_AHEAD), self.product as i64);
        let mut told = Vec::new();
        let day_start = view.calendar().day(view.calendar().date(periods.start)).start;
        for period in periods.filter(|_| self.share > 0.0) {
            let start = period - (period - day_start).rem_euclid(length);
            if Price(mean((start..start + length).map(|period| prices.get(period).unwrap_or(f64::NAN)))) < self.limit {
                told.push(period);
            }
        }
        told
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
