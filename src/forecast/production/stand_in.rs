//! Stand-in marginals, for the periods that a fitted model cannot forecast. There are three kinds:
//!
//! - Screening has rejected the forecast, and supplies a sample of output instead.
//! - The site is new, or its history lacks this kind of weather.
//! - The vendor forecasts zero at dawn or dusk, while the plant produces.

use super::marginal::{KNOT_LEVELS, KNOT_SCORES, Marginal};
use crate::base::calendar::Period;
use crate::base::numeric::{mean, quantile, sorted};
use crate::data::series::SiteView;

/// Sunrise and sunset move quickly, so only this many past days are comparable.
const TWILIGHT_DAYS: i64 = 10;
const FEWEST_TWILIGHT_DAYS: usize = 3;
/// Output below this share of capacity is taken for the meter's noise.
const LEAST_TWILIGHT: f64 = 5e-4;

/// A new site's output is logit-normal around its forecast, with this standard deviation. The value
/// is a judgement, and was not fitted.
const NEW_SITE_WIDTH: f64 = 1.4;
/// A new site's forecast is kept this far from its bounds, where the intervals would vanish. This
/// too is a judgement.
const NEW_SITE_MARGIN: f64 = 0.04;

/// The stand-in for a period, if it needs one. `is_dark` says that the model takes it for night.
pub fn marginal(site: SiteView, period: Period, is_dark: bool) -> Option<Marginal> {
    match site.stand_in(period) {
        Some(shares) if shares.iter().all(|&share| share == 0.0) => None,
        Some(shares) => Some(of_sample(shares)),
        None if site.unlearned_ceiling(period).is_some() => without_history(site, period),
        None if is_dark => twilight(site, period),
        None => None,
    }
}

/// A wide distribution between zero and the most that the site can produce.
fn without_history(site: SiteView, period: Period) -> Option<Marginal> {
    let forecast = site
        .forecast_share(period)
        .filter(|&share| !site.is_night(share))?;
    let ceiling = site.unlearned_ceiling(period)?.max(forecast).max(1e-9);
    let level = (forecast / ceiling).clamp(NEW_SITE_MARGIN, 1.0 - NEW_SITE_MARGIN);
    let odds_against = (1.0 - level) / level;
    Some(Marginal::new(KNOT_SCORES.map(|score| {
        ceiling / (1.0 + odds_against * (-NEW_SITE_WIDTH * score).exp())
    })))
}

/// The distribution of output at this time of day on the latest days for which the vendor also
/// forecast zero, if the plant produced on them.
fn twilight(site: SiteView, period: Period) -> Option<Marginal> {
    site.forecast_share(period)?;
    let slots = site.view.calendar().slots() as i64;
    let periods_unmeasured = period - site.view.measured_until();
    let days_back = (periods_unmeasured + slots).div_euclid(slots).max(1);
    let latest = period - days_back * slots;
    let same_time = (0..TWILIGHT_DAYS).map(|back| latest - back * slots);
    let dark = same_time.filter(|&past| {
        site.forecast_share(past)
            .is_some_and(|share| site.is_night(share))
    });
    let shares = sorted(dark.filter_map(|past| site.actual_share(past)));
    let is_lit = shares.len() >= FEWEST_TWILIGHT_DAYS
        && mean(shares.iter().copied()).min(quantile(&shares, 0.75)) > LEAST_TWILIGHT;
    is_lit.then(|| of_sample(&shares))
}

fn of_sample(ascending: &[f64]) -> Marginal {
    Marginal::new(KNOT_LEVELS.map(|level| quantile(ascending, level)))
}
