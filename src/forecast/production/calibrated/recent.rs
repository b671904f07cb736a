//! Exponentially weighted averages of the vendor's recent errors.

use crate::base::calendar::Period;
use crate::base::numeric::decay;
use crate::data::series::SiteView;

const TIME_OF_DAY_HALF_LIFE_DAYS: f64 = 20.0;
/// Errors are also averaged by the size of the forecast, at this many evenly spaced sizes.
const SIZES: usize = 9;
const SIZE_HALF_LIFE_DAYS: f64 = 4.0;
/// The averages by size have a prior of zero error that is worth this many days, so a size that has
/// not occurred lately fades to zero.
const SIZE_PRIOR_DAYS: f64 = 0.5;
/// The half-lives of the short-term and the long-term average over all periods.
const OVERALL_HALF_LIVES_DAYS: [f64; 2] = [2.0, 15.0];

/// Exponentially weighted sums. They decay with each observation and not with time, so they survive
/// an outage of the meter.
#[derive(Debug, Clone, Copy, Default)]
struct Sums {
    weight: f64,
    forecast: f64,
    error: f64,
    absolute_error: f64,
}

/// The indices of the two sizes that a forecast lies between, each with its interpolation weight.
fn neighbouring_sizes(forecast: f64) -> [(usize, f64); 2] {
    let position = forecast * (SIZES - 1) as f64;
    let below = (position as usize).min(SIZES - 2);
    [
        (below, below as f64 + 1.0 - position),
        (below + 1, position - below as f64),
    ]
}

impl Sums {
    fn age(&mut self, retention: f64) {
        self.weight *= retention;
        self.forecast *= retention;
        self.error *= retention;
        self.absolute_error *= retention;
    }

    fn add(&mut self, weight: f64, forecast: f64, error: f64) {
        self.weight += weight;
        self.forecast += weight * forecast;
        self.error += weight * error;
        self.absolute_error += weight * error.abs();
    }
}

/// The mean error and the MAE, as shares of capacity.
#[derive(Debug, Clone, Copy, Default)]
pub struct ErrorMeans {
    pub bias: f64,
    pub mae: f64,
}

/// Averages of the recent errors by time of day, by size of forecast, and overall.
pub struct RecentErrors {
    /// The first period that has not been added yet.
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
        let slots = calendar.slots() as f64;
        let slot_retention = decay(1.0, TIME_OF_DAY_HALF_LIFE_DAYS);
        let size_retention = decay(1.0, SIZE_HALF_LIFE_DAYS * slots);
        let overall_retentions = OVERALL_HALF_LIVES_DAYS.map(|days| decay(1.0, days * slots));
        for observation in site.observations(self.next..site.view.measured_until()) {
            let forecast = observation.forecast;
            let error = observation.actual - forecast;
            for sums in &mut self.by_size {
                sums.age(size_retention);
            }
            for (size, share) in neighbouring_sizes(forecast) {
                self.by_size[size].add(share, forecast, error);
            }

            let at_time = &mut self.by_slot[calendar.sun_slot(observation.period)];
            at_time.age(slot_retention);
            at_time.add(1.0, forecast, error);

            for (sums, retention) in self.overall.iter_mut().zip(overall_retentions) {
                sums.age(retention);
                sums.add(1.0, forecast, error);
            }
        }
        self.next = self.next.max(site.view.measured_until());
    }

    /// The recent errors at one time of day.
    pub fn at_time(&self, slot: usize) -> ErrorMeans {
        let sums = &self.by_slot[slot];
        ErrorMeans {
            bias: sums.error / (sums.weight + 1.0),
            mae: sums.absolute_error / sums.weight.max(1.0),
        }
    }

    /// The recent errors at this size of forecast. They reveal a power curve that has drifted.
    pub fn at_size(&self, forecast: f64) -> ErrorMeans {
        let mut mixed = Sums::default();
        for (size, share) in neighbouring_sizes(forecast) {
            mixed.weight += share * self.by_size[size].weight;
            mixed.error += share * self.by_size[size].error;
            mixed.absolute_error += share * self.by_size[size].absolute_error;
        }
        let weight = mixed.weight + SIZE_PRIOR_DAYS * self.by_slot.len() as f64;
        ErrorMeans {
            bias: mixed.error / weight,
            mae: mixed.absolute_error / weight,
        }
    }

    /// The MAE relative to the mean forecast, over the short and the long term.
    pub fn relative_mae(&self) -> [f64; 2] {
        let per_day = self.by_slot.len() as f64;
        self.overall
            .map(|sums| sums.absolute_error / (sums.forecast + 0.02 * (sums.weight + per_day)))
    }
}
