//! The `reverting` and `tracking` models: a diffusion fitted straight to a site's history.

use std::collections::BTreeSet;
use std::ops::Range;

use super::model::{Training, is_night};
use crate::calendar::{Period, day_number};
use crate::numeric::fill_gaps;
use crate::sde::{self, Centre, Diffusion, Drift, Estimate, Schedule, Stretch};
use crate::series::SiteView;
use crate::settings::{Likelihood, Technology};

/// Histories are cut into pieces of this many days, which threads share.
const STRETCH_DAYS: i64 = 8;
/// Paths start this long before the day, so that a lagging mean is already lagging.
const LEAD_IN_HOURS: usize = 6;
/// A solar centre stays this high. Nearer zero the diffusion's noise all but vanishes, while the
/// errors of dawn and dusk do not.
const SOLAR_FLOOR: f64 = 0.03;

struct Observation {
    period: Period,
    day: i64,
    forecast: f64,
    actual: f64,
}

/// How far the floor lifts the diffusion's centre above a solar forecast. Paths are lowered by it
/// again, or every dawn and dusk would be forecast too high.
pub fn twilight(site: SiteView, forecast: f64) -> f64 {
    if site.technology() == Technology::Solar { (SOLAR_FLOOR - forecast).max(0.0) } else { 0.0 }
}

pub fn fit(site: SiteView, drift: Drift, training: &Training) -> Result<Estimate, &'static str> {
    let calendar = site.view.calendar();
    let by_day = training.pairs(site).filter(|&(_, forecast, _)| !is_night(site, forecast));
    let mut rows: Vec<Observation> = by_day
        .map(|(period, forecast, actual)| Observation {
            period,
            day: day_number(calendar.date(period)),
            forecast,
            actual,
        })
        .collect();
    if let Some(limit) = training.drop_error_above {
        let dropped: BTreeSet<i64> =
            rows.iter().filter(|row| (row.actual - row.forecast).abs() > limit).map(|row| row.day).collect();
        rows.retain(|row| !dropped.contains(&row.day));
    }
    let stretch = |rows: &[Observation]| {
        let opens_day = std::iter::once(true).chain(rows.windows(2).map(|pair| pair[0].day != pair[1].day));
        Stretch::new(
            Centre::new(rows.iter().map(|row| row.forecast + twilight(site, row.forecast)), calendar.step().0),
            rows.iter().map(|row| row.actual).collect(),
            opens_day.collect(),
        )
    };
    let unbroken = rows.chunk_by(|a, b| a.period + 1 == b.period && a.day / STRETCH_DAYS == b.day / STRETCH_DAYS);
    let stretches: Vec<Stretch> = unbroken.filter(|rows| rows.len() > 1).map(stretch).collect();
    if stretches.iter().map(|stretch| stretch.observed.len()).sum::<usize>() < 48 {
        return Err("too few periods are left to fit on");
    }
    let usual = if drift == Drift::Tracking { Likelihood::Beta } else { Likelihood::Gaussian };
    sde::fit(&stretches, drift, training.likelihood.unwrap_or(usual))
}

/// Paths read at the midpoint of each of `periods`. With `intraday` they leave from the
/// measurement just before, if there is one.
pub fn schedule(diffusion: &Diffusion, site: SiteView, periods: Range<Period>, intraday: bool) -> Schedule {
    let calendar = site.view.calendar();
    let lead_in = if intraday { 1 } else { LEAD_IN_HOURS * calendar.per_hour() };
    let knots = periods.start - lead_in as i64..periods.end;
    let mut forecasts: Vec<f64> = knots
        .map(|period| site.forecast_share(period).map_or(f64::NAN, |share| share + twilight(site, share)))
        .collect();
    fill_gaps(&mut forecasts);
    let start = site.actual_share(periods.start - 1).filter(|_| intraday);
    Schedule::new(diffusion, &Centre::new(forecasts, calendar.step().0), start, lead_in)
}
