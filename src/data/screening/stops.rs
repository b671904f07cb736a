//! Detects the periods in which a curtailable plant stopped because the price was below its limit,
//! where no column flags them.

use std::ops::Range;

use super::log::{Energies, SiteLog};
use crate::base::calendar::{Period, days};
use crate::base::units::Price;
use crate::data::price_book::PriceBook;
use crate::data::series::{Cause, View};
use crate::market::Products;

/// The weight of the past in the running totals, applied on each day that has a stop signal.
const DECAY: f64 = 0.7;
/// In fewer full-load hours than this, a cloud or a lull could pass for a partial stop.
const TELLING_HOURS: f64 = 1.0;
/// Output below this share of the forecast is a stop without further proof.
const STANDSTILL: f64 = 0.1;
/// A day has few edges, so their totals decay more slowly.
const EDGE_DECAY: f64 = 0.95;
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
    /// Those of `periods` whose product cleared below the limit, ascending.
    pub(super) fn periods(&self, view: &View, periods: Range<Period>) -> Vec<Period> {
        if self.share == 0.0 || periods.is_empty() {
            return Vec::new();
        }
        let calendar = view.calendar();
        let book = PriceBook::new(None, |name| view.column(name));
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

/// The evidence on whether the plant really stops when it is told to. In a study of what
/// curtailment would have earned, it does not.
#[derive(Default)]
pub struct StopEvidence {
    while_told: Energies,
    edges: Edges,
}

impl StopEvidence {
    /// Excludes the periods `told`, in which the plant was told to stop, if the readings show that
    /// it did. They are ascending, and `share` is the part of the plant that should stop.
    pub fn add(&mut self, log: &mut SiteLog, told: &[Period], share: f64, known_from: Period) {
        let latest = log.energies(told.iter().copied());
        if latest.forecast == 0.0 {
            return;
        }
        let latest_edges = Edges::of(log, told);
        self.while_told = latest.plus(self.while_told, DECAY);
        self.edges = latest_edges.plus(self.edges);
        let is_low = is_low(latest, share) || is_low(self.while_told, share);
        let is_proven = latest.ratio() < STANDSTILL
            || latest_edges.show_stop(share)
            || self.edges.show_stop(share);
        if is_low && is_proven {
            log.screened
                .exclude(told.iter().copied(), Cause::OwnStop, known_from);
        }
    }
}

/// Whether output is nearer to what a stop of `share` of the plant leaves than to the forecast.
fn is_low(energies: Energies, share: f64) -> bool {
    let threshold = if energies.forecast < TELLING_HOURS {
        STANDSTILL
    } else {
        1.0 - share / 2.0
    };
    energies.ratio() < threshold
}

/// The periods on both sides of each moment at which the plant was told to stop or to restart. Low
/// output alone proves little: prices are low when the forecast is high, and then it is often too
/// high. Only a real stop makes output jump at those moments.
#[derive(Clone, Copy, Default)]
struct Edges {
    told: Energies,
    free: Energies,
    count: f64,
}

impl Edges {
    fn of(log: &SiteLog, told: &[Period]) -> Self {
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
            told: self.told.plus(earlier.told, EDGE_DECAY),
            free: self.free.plus(earlier.free, EDGE_DECAY),
            count: self.count + EDGE_DECAY * earlier.count,
        }
    }

    /// The smaller the share that stops, the more edges it takes to tell its jump from the
    /// weather's.
    fn show_stop(self, share: f64) -> bool {
        self.count >= (EDGE_NOISE / share).powi(2)
            && self.told.ratio() < (1.0 - share / 2.0) * self.free.ratio()
    }
}
