//! Running averages of the vendor's recent errors.

use crate::calendar::Period;
use crate::numeric::decay;
use crate::series::SiteView;

const TIME_OF_DAY_HALF_LIFE_DAYS: f64 = 20.0;
const LEVEL_HALF_LIVES_DAYS: [f64; 2] = [2.0, 15.0];

/// Decayed sums. Gaps do not age them, so they survive an outage of the meter.
#[derive(Debug, Clone, Copy, Default)]
struct Sums {
    weight: f64,
    forecast: f64,
    error: f64,
    size: f64,
}

impl Sums {
    fn add(&mut self, keep: f64, forecast: f64, error: f64) {
        let Self { weight, forecast: sum, error: errors, size } = *self;
        *self = Self {
            weight: keep * weight + 1.0,
            forecast: keep * sum + forecast,
            error: keep * errors + error,
            size: keep * size + error.abs(),
        };
    }
}

pub struct Recent {
    next: Period,
    by_slot: Vec<Sums>,
    overall: [Sums; 2],
}

impl Recent {
    pub fn new(site: SiteView, first: Period) -> Self {
        Self { next: first, by_slot: vec![Sums::default(); site.view.calendar().slots()], overall: Default::default() }
    }

    /// Takes in the periods that `site` has measured since the last call.
    pub fn catch_up(&mut self, site: SiteView) {
        let calendar = site.view.calendar();
        let daily = decay(1.0, TIME_OF_DAY_HALF_LIFE_DAYS);
        let keeps = LEVEL_HALF_LIVES_DAYS.map(|days| decay(1.0, days * calendar.slots() as f64));
        for (period, forecast, actual) in crate::production::model::pairs(site, self.next..site.view.measured_until()) {
            self.by_slot[calendar.sun_slot(period)].add(daily, forecast, actual - forecast);
            self.overall.iter_mut().zip(keeps).for_each(|(sums, keep)| sums.add(keep, forecast, actual - forecast));
        }
        self.next = self.next.max(site.view.measured_until());
    }

    /// The mean error and the mean absolute error at a time of day.
    pub fn at(&self, slot: usize) -> (f64, f64) {
        let sums = &self.by_slot[slot];
        (sums.error / (sums.weight + 1.0), sums.size / sums.weight.max(1.0))
    }

    /// Over a short and a long memory: the error, and the absolute error, relative to the forecast.
    pub fn relative(&self) -> [(f64, f64); 2] {
        let per_day = self.by_slot.len() as f64;
        self.overall.map(|sums| {
            let base = sums.forecast + 0.02 * (sums.weight + per_day);
            (sums.error / base, sums.size / base)
        })
    }
}
