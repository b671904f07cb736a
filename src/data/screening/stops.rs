//! A curtailable plant's own stops, where no column flags them.

use std::ops::Range;

use super::log::{Energies, Log};
use crate::base::calendar::{Period, days};
use crate::base::units::Price;
use crate::data::series::{Cause, View};
use crate::market::{PriceBook, Products};

/// The record of stops keeps this much of itself at each day that adds to it.
const KEEP: f64 = 0.7;
/// In fewer full-load hours than this, a cloud or a lull could pass for a partial stop.
const TELLING_HOURS: f64 = 1.0;
/// Output below this share of the forecast is a stop without further proof.
const STANDSTILL: f64 = 0.1;
/// A day has few edges, so their record fades more slowly.
const KEEP_EDGES: f64 = 0.95;
/// A stop of this share of the plant can be told from the weather at a single edge.
const EDGE_NOISE: f64 = 0.7;

/// When a plant is told to stop.
#[derive(Debug, Clone, Copy)]
pub struct StopRule {
    /// The share that stops when the auction clears below `limit`.
    pub share: f64,
    pub limit: Price,
    pub products: Products,
}

impl StopRule {
    pub(super) fn periods(&self, view: &View, periods: Range<Period>) -> Vec<Period> {
        if self.share == 0.0 || periods.is_empty() {
            return Vec::new();
        }
        let (calendar, book) = (
            view.calendar(),
            PriceBook::new(None, |name| view.column(name)),
        );
        days(calendar.date(periods.start), calendar.date(periods.end - 1))
            .flat_map(|day| self.products.of_day(day, calendar))
            .filter(|product| {
                book.clearing(product.clone())
                    .is_some_and(|price| price < self.limit)
            })
            .flatten()
            .filter(|period| periods.contains(period))
            .collect()
    }
}

/// Whether the plant has really stopped when told to. One that is only being studied has not.
#[derive(Default)]
pub struct StopRecord {
    while_told: Energies,
    edges: Edges,
}

impl StopRecord {
    /// `told` is ascending.
    pub fn add(&mut self, log: &mut Log, told: &[Period], share: f64, known_from: Period) {
        let latest = log.energies(told.iter().copied());
        if latest.forecast == 0.0 {
            return;
        }
        let latest_edges = Edges::of(log, told);
        self.while_told = latest.plus(self.while_told, KEEP);
        self.edges = latest_edges.plus(self.edges);
        let is_low = is_low(latest, share) || is_low(self.while_told, share);
        if is_low
            && (latest.ratio() < STANDSTILL
                || latest_edges.show_stop(share)
                || self.edges.show_stop(share))
        {
            log.screened
                .exclude(told.iter().copied(), Cause::OwnStop, known_from);
        }
    }
}

fn is_low(energies: Energies, share: f64) -> bool {
    energies.ratio()
        < if energies.forecast < TELLING_HOURS {
            STANDSTILL
        } else {
            1.0 - share / 2.0
        }
}

/// The periods on both sides of the moments at which the plant was told to stop or to start. Prices are low when the
/// forecast is high, and then it is often too high. Only a real stop makes output jump at those moments.
#[derive(Clone, Copy, Default)]
struct Edges {
    told: Energies,
    free: Energies,
    count: f64,
}

impl Edges {
    fn of(log: &Log, told: &[Period]) -> Self {
        let mut edges = Self::default();
        for &period in told {
            for neighbour in [period - 1, period + 1]
                .into_iter()
                .filter(|other| told.binary_search(other).is_err())
            {
                let inside = log.energies(std::iter::once(period));
                let outside = log.energies(
                    std::iter::once(neighbour).filter(|&other| log.usable(other).is_some()),
                );
                if inside.forecast > 0.0 && outside.forecast > 0.0 {
                    edges.told = edges.told.plus(inside, 1.0);
                    edges.free = edges.free.plus(outside, 1.0);
                    edges.count += 1.0;
                }
            }
        }
        edges
    }

    fn plus(self, earlier: Self) -> Self {
        Self {
            told: self.told.plus(earlier.told, KEEP_EDGES),
            free: self.free.plus(earlier.free, KEEP_EDGES),
            count: self.count + KEEP_EDGES * earlier.count,
        }
    }

    /// The smaller the share that stops, the more edges it takes to tell its jump from the weather's.
    fn show_stop(self, share: f64) -> bool {
        self.count >= (EDGE_NOISE / share).powi(2)
            && self.told.ratio() < (1.0 - share / 2.0) * self.free.ratio()
    }
}
