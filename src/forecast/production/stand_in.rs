//! Marginals for the periods that a model cannot speak for: those whose forecast screening has
//! replaced, those of a new site or of weather that its history lacks, and those of dawn and dusk for
//! which the vendor says zero while the plant produces.

use super::marginal::{KNOT_LEVELS, KNOT_SCORES, Marginal};
use crate::base::calendar::Period;
use crate::base::numeric::{mean, quantile, sorted};
use crate::data::series::SiteView;

/// The sun moves quickly at the edges of the day, so only so many days tell of them.
const TWILIGHT_DAYS: i64 = 10;
const FEWEST_TWILIGHT_DAYS: usize = 3;
/// Less than this share of capacity is a meter's noise.
const LEAST_TWILIGHT: f64 = 5e-4;

/// A new site's output is logit-normal around its forecast, this wide. Its forecast is held this far from the
/// bounds, where the bands would vanish. Both are judgements.
const NEW_SITE_WIDTH: f64 = 1.4;
const NEW_SITE_MARGIN: f64 = 0.04;

/// `is_dark` says that the model takes the period for night.
pub fn marginal(site: SiteView, period: Period, is_dark: bool) -> Option<Marginal> {
    match site.stand_in(period) {
        Some(shares) if shares.iter().all(|&share| share == 0.0) => None,
        Some(shares) => Some(of_sample(shares)),
        None if site.unlearned_ceiling(period).is_some() => unlearned(site, period),
        None if is_dark => twilight(site, period),
        None => None,
    }
}

fn unlearned(site: SiteView, period: Period) -> Option<Marginal> {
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

/// From the output at the same time of the last days, where the vendor said zero then too.
fn twilight(site: SiteView, period: Period) -> Option<Marginal> {
    site.forecast_share(period)?;
    let slots = site.view.calendar().slots() as i64;
    let latest = period
        - (period - site.view.measured_until() + slots)
            .div_euclid(slots)
            .max(1)
            * slots;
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
