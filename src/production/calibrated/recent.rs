//! Running averages of the vendor's recent errors.

use crate::calendar::Period;
use crate::numeric::decay;
use crate::series::SiteView;

const TIME_OF_DAY_HALF_LIFE_DAYS: f64 = 20.0;
/// Errors are also kept at so many evenly spaced sizes of the forecast.
const SIZES: usize = 5;
const SIZE_HALF_LIFE_DAYS: f64 = 2.0;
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
    [(below, below as f64 + 1.0 - place), (below + 1, place - below as f64)]
}

impl Sums {
    fn blend(&mut self, rate: f64, error: f64) {
        self.error += rate * (error - self.error);
        self.size += rate * (error.abs() - self.size);
    }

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
    by_size: [Sums; SIZES],
}

impl Recent {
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
        let size_rate = 1.0 - decay(1.0, SIZE_HALF_LIFE_DAYS * calendar.slots() as f64);
        let keeps = LEVEL_HALF_LIVES_DAYS.map(|days| decay(1.0, days * calendar.slots() as f64));
        for (period, forecast, actual) in crate::production::model::pairs(site, self.next..site.view.measured_until()) {
            for (size, share) in sizes(forecast) {
                self.by_size[size].blend(share * size_rate, actual - forecast);
            }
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

    /// Likewise at a size of the forecast, which follows a power curve that drifts.
    pub fn at_size(&self, forecast: f64) -> (f64, f64) {
        let mix = |part: fn(&Sums) -> f64| {
            sizes(forecast).iter().map(|&(size, share)| share * part(&self.by_size[size])).sum()
        };
        (mix(|sums| sums.error), mix(|sums| sums.size))
    }

    /// The absolute error relative to the forecast, over a short and a long memory.
    pub fn unreliability(&self) -> [f64; 2] {
        let per_day = self.by_slot.len() as f64;
        self.overall.map(|sums| sums.size / (sums.forecast + 0.02 * (sums.weight + per_day)))
    }
}
