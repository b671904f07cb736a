//! Marginals for the periods that a model cannot speak for: those whose forecast screening has
//! replaced, and those of dawn and dusk for which the vendor says zero while the plant produces.

use super::marginal::{KNOT_LEVELS, Marginal};
use crate::calendar::Period;
use crate::numeric::{mean, quantile, sorted};
use crate::series::SiteView;

/// The sun moves quickly at the edges of the day, so only so many days tell of them.
const TWILIGHT_DAYS: i64 = 10;
const FEWEST_TWILIGHT_DAYS: usize = 3;
/// Less than this share of capacity is a meter's noise.
const LEAST_TWILIGHT: f64 = 5e-4;

/// `is_dark` says that the model takes the period for night.
pub fn marginal(site: SiteView, period: Period, is_dark: bool) -> Option<Marginal> {
    match site.stand_in(period) {
        Some(shares) if shares.iter().all(|&share| share == 0.0) => None,
        Some(shares) => Some(of_sample(shares)),
        None if is_dark => twilight(site, period),
        None => None,
    }
}

/// From the output at the same time of the last days, where the vendor said zero then too.
fn twilight(site: SiteView, period: Period) -> Option<Marginal> {
    site.forecast_share(period)?;
    let slots = site.view.calendar().slots() as i64;
    let latest = period - (period - site.view.measured_until() + slots).div_euclid(slots).max(1) * slots;
    let same_time = (0..TWILIGHT_DAYS).map(|back| latest - back * slots);
    let dark = same_time.filter(|&past| site.forecast_share(past).is_some_and(|share| site.is_night(share)));
    let shares = sorted(dark.filter_map(|past| site.actual_share(past)));
    let is_lit = shares.len() >= FEWEST_TWILIGHT_DAYS
        && mean(shares.iter().copied()).min(quantile(&shares, 0.75)) > LEAST_TWILIGHT;
    is_lit.then(|| of_sample(&shares))
}

fn of_sample(ascending: &[f64]) -> Marginal {
    Marginal::new(KNOT_LEVELS.map(|level| quantile(ascending, level)))
}
