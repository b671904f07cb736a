//! Exponentially weighted averages of the vendor's recent errors.

use crate::base::calendar::Period;
use crate::base::numeric::decay;
use crate::data::series::{Observation, SiteView};

const TIME_OF_DAY_HALF_LIFE_DAYS: f64 = 20.0;
/// Errors are also kept at so many evenly spaced sizes of the forecast.
const SIZES: usize = 9;
const SIZE_HALF_LIFE_DAYS: f64 = 4.0;
/// A size that has not come up lately fades to no error, which counts as this many days.
const SIZE_TRUST_DAYS: f64 = 0.5;
const LEVEL_HALF_LIVES_DAYS: [f64; 2] = [2.0, 15.0];

/// Decayed sums. Gaps do not age them, so they survive an outage of the meter.
#[derive(Debug, Clone, Copy, Default)]
struct Sums {
    weight: f64,
    forecast: f64,
    error: f64,
    size: f64,
}

/// The two sizes that a forecast lies between, with its share of each.
fn sizes(forecast: f64) -> [(usize, f64); 2] {
    let place = forecast * (SIZES - 1) as f64;
    let below = (place as usize).min(SIZES - 2);
    [
        (below, below as f64 + 1.0 - place),
        (below + 1, place - below as f64),
    ]
}

impl Sums {
    fn age(&mut self, keep: f64) -> &mut Self {
        let Self {
            weight,
            forecast,
            error,
            size,
        } = self;
        [weight, forecast, error, size]
            .into_iter()
            .for_each(|sum| *sum *= keep);
        self
    }

    fn add(&mut self, weight: f64, forecast: f64, error: f64) {
        self.weight += weight;
        self.forecast += weight * forecast;
        self.error += weight * error;
        self.size += weight * error.abs();
    }
}

#[derive(Debug, Clone, Copy, Default)]
pub struct ErrorMeans {
    pub bias: f64,
    pub absolute: f64,
}

pub struct RecentErrors {
    next: Period,
    by_slot: Vec<Sums>,
    overall: [Sums; 2],
    by_size: [Sums; SIZES],
}

impl RecentErrors {
    pub fn new(site: SiteView, first: Period) -> Self {
        Self {
            next: first,
            by_slot: vec![Sums::default(); site.view.calendar().slots()],
            overall: Default::default(),
            by_size: Default::default(),
        }
    }

    /// Takes in the periods that `site` has measured since the last call.
    pub fn catch_up(&mut self, site: SiteView) {
        let calendar = site.view.calendar();
        let daily = decay(1.0, TIME_OF_DAY_HALF_LIFE_DAYS);
        let size_keep = decay(1.0, SIZE_HALF_LIFE_DAYS * calendar.slots() as f64);
        let keeps = LEVEL_HALF_LIVES_DAYS.map(|days| decay(1.0, days * calendar.slots() as f64));
        for Observation {
            period,
            forecast,
            actual,
        } in site.observations(self.next..site.view.measured_until())
        {
            let error = actual - forecast;
            for sums in &mut self.by_size {
                sums.age(size_keep);
            }
            for (size, share) in sizes(forecast) {
                self.by_size[size].add(share, forecast, error);
            }
            self.by_slot[calendar.sun_slot(period)]
                .age(daily)
                .add(1.0, forecast, error);
            self.overall
                .iter_mut()
                .zip(keeps)
                .for_each(|(sums, keep)| sums.age(keep).add(1.0, forecast, error));
        }
        self.next = self.next.max(site.view.measured_until());
    }

    /// At a time of day.
    pub fn at(&self, slot: usize) -> ErrorMeans {
        let sums = &self.by_slot[slot];
        ErrorMeans {
            bias: sums.error / (sums.weight + 1.0),
            absolute: sums.size / sums.weight.max(1.0),
        }
    }

    /// At a size of the forecast, which follows a power curve that drifts.
    pub fn at_size(&self, forecast: f64) -> ErrorMeans {
        let mut mixed = Sums::default();
        for (size, share) in sizes(forecast) {
            mixed.weight += share * self.by_size[size].weight;
            mixed.error += share * self.by_size[size].error;
            mixed.size += share * self.by_size[size].size;
        }
        let weight = mixed.weight + SIZE_TRUST_DAYS * self.by_slot.len() as f64;
        ErrorMeans {
            bias: mixed.error / weight,
            absolute: mixed.size / weight,
        }
    }

    /// The absolute error relative to the forecast, over a short and a long memory.
    pub fn unreliability(&self) -> [f64; 2] {
        let per_day = self.by_slot.len() as f64;
        self.overall
            .map(|sums| sums.size / (sums.forecast + 0.02 * (sums.weight + per_day)))
    }
}
