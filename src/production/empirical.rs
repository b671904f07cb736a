//! The baseline: past errors, binned by the size of the forecast.

use serde::{Deserialize, Serialize};

use super::curve::{Curve, KNOT_LEVELS, KNOTS};
use super::memory::{MEMORY_DAYS, Memory, Placing};
use super::model::{Training, is_night, pairs};
use crate::numeric::{quantile, sorted};
use crate::series::SiteView;

const MOST_BINS: usize = 10;
const FEWEST_HOURS_IN_BIN: usize = 100;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Empirical {
    /// Each bin's highest forecast, and the quantiles of its errors.
    bins: Vec<(f64, [f64; KNOTS])>,
    pub memory: Memory,
}

impl Empirical {
    /// Cannot fail, which makes it the last resort.
    pub fn fit(site: SiteView, training: &Training) -> Self {
        let calendar = site.view.calendar();
        let by_day = training.pairs(site).filter(|&(_, forecast, _)| !is_night(site, forecast));
        let mut errors: Vec<(f64, f64)> = by_day.map(|(_, forecast, actual)| (forecast, actual - forecast)).collect();
        errors.sort_by(|a, b| a.0.total_cmp(&b.0));
        let count = (errors.len() / (FEWEST_HOURS_IN_BIN * calendar.per_hour())).clamp(1, MOST_BINS);
        let bin = |rows: &[(f64, f64)]| {
            let errors = sorted(rows.iter().map(|&(_, error)| error));
            (rows[rows.len() - 1].0, KNOT_LEVELS.map(|level| quantile(&errors, level)))
        };
        let bins: Vec<_> = errors.chunks(errors.len().div_ceil(count).max(1)).map(bin).collect();
        let recent = pairs(site, site.past(MEMORY_DAYS.min(training.window_days)));
        let placings: Vec<Placing> = recent
            .filter_map(|(period, forecast, actual)| Some(Placing::new(period, &curve(&bins, site, forecast)?, actual)))
            .collect();
        Self { memory: Memory::fit(&placings, calendar), bins }
    }

    pub fn curves(&self, site: SiteView) -> Vec<Option<Curve>> {
        site.view.periods().map(|period| curve(&self.bins, site, site.forecast_share(period)?)).collect()
    }

    pub fn is_sound(&self) -> bool {
        self.memory.is_sound()
    }
}

fn curve(bins: &[(f64, [f64; KNOTS])], site: SiteView, forecast: f64) -> Option<Curve> {
    let errors =
        bins.iter().find(|(top, _)| forecast <= *top).or(bins.last()).map_or([0.0; KNOTS], |&(_, errors)| errors);
    (!is_night(site, forecast)).then(|| Curve::new(errors.map(|error| forecast + error)))
}
