//! Checks each of a site's feeds against the others, after it has passed the tests on its own
//! history.

use super::feed::Feed;
use super::physical::transmittance;
use crate::base::calendar::{Period, shift};
use crate::base::numeric::{mean, quantile, sorted};
use crate::data::screening::{FeedFault, Objection};
use crate::data::series::SiteView;

/// A vendor is at zero below this share of capacity.
const ZERO: f64 = 0.002;
/// The other vendors count as producing above this share.
const CLEARLY_RUNNING: f64 = 0.25;
/// A vendor is refused if the others contradict its zeros for more than this many hours.
const CONTRADICTED_HOURS: usize = 2;

/// A vendor is far from the others if, on average over the day, it lies outside their range by this
/// share of capacity.
const FAR_SHARE: f64 = 0.15;
/// The distance must also be this multiple of its largest on any earlier day.
const FAR_FACTOR: f64 = 1.5;
const FEWEST_DAYS: usize = 14;

/// The highest irradiance of so many sound days, at each time of day, stands for a bright sky.
const BRIGHT_DAYS: usize = 7;
/// Days further back are not comparable, because the sun's path changes with the season.
const OLDEST_BRIGHT_DAYS: i64 = 21;
/// In W/m². Under a lower sun, a day's light says little.
const LEAST_BRIGHT_NOON: f64 = 100.0;
/// A sky is fair if its clouds let this share of the light through.
const FAIR_TRANSMITTANCE: f64 = 0.8;
/// A fair day has more than this share of a bright day's light.
const LEAST_FAIR_LIGHT: f64 = 0.4;
/// Any day has more than this.
const LEAST_LIGHT: f64 = 0.02;
/// Cloud cover above this is in percent, and not in tenths, oktas or fractions.
const SURELY_PERCENT: f64 = 10.0;

/// Refuses or doubts the vendors that the others contradict on the view's delivery day.
pub fn compare_vendors(vendors: &mut [&mut Feed], site: SiteView) {
    for index in 0..vendors.len() {
        if has_contradicted_zeros(vendors, index, site) {
            refuse(vendors[index], FeedFault::ContradictedZeros, site);
        }
    }

    let distances: Vec<f64> = (0..vendors.len())
        .map(|index| distance_from_others(vendors, index, site))
        .collect();
    for (vendor, distance) in vendors
        .iter_mut()
        .zip(distances)
        .filter(|(_, distance)| !distance.is_nan())
    {
        let farthest = vendor.distances.iter().copied().fold(0.0, f64::max);
        if vendor.distances.len() < FEWEST_DAYS || distance <= FAR_SHARE.max(FAR_FACTOR * farthest)
        {
            vendor.distances.push(distance);
        } else if vendor.objections.contains_key(&site.view.day()) {
            // The tests on its own history have objected to this day too.
            refuse(vendor, FeedFault::FarFromOthers, site);
        } else {
            doubt(vendor, FeedFault::FarFromOthers, site);
        }
    }
}

/// The other vendors' shares in a period, ascending.
fn others(vendors: &[&mut Feed], index: usize, period: Period) -> Vec<f64> {
    let others = vendors
        .iter()
        .enumerate()
        .filter(|(other, _)| *other != index);
    sorted(others.filter_map(|(_, feed)| feed.values.get(period)))
}

/// Whether a vendor says zero for hours in which the others agree that the plant runs.
fn has_contradicted_zeros(vendors: &[&mut Feed], index: usize, site: SiteView) -> bool {
    let contradicted = site.view.periods().filter(|&period| {
        vendors[index]
            .values
            .get(period)
            .is_some_and(|share| share.abs() < ZERO)
            && quantile(&others(vendors, index, period), 0.25) > CLEARLY_RUNNING
    });
    contradicted.count() > CONTRADICTED_HOURS * site.view.calendar().per_hour()
}

/// How far a vendor lies outside the range of the others, on average. It is NaN unless there are
/// two others to outvote it.
fn distance_from_others(vendors: &[&mut Feed], index: usize, site: SiteView) -> f64 {
    mean(site.view.periods().filter_map(|period| {
        let share = vendors[index].values.get(period)?;
        let [lowest, .., highest] = others(vendors, index, period)[..] else {
            return None;
        };
        Some((lowest - share).max(share - highest).max(0.0))
    }))
}

/// Doubts an irradiance that is too dim for any sky, or for the day's cloud cover.
pub fn compare_with_cloud(irradiance: &mut Feed, cloud: Option<&Feed>, site: SiteView) {
    let slots = site.view.calendar().slots() as i64;
    let is_sound = |back: &i64| {
        !irradiance
            .objections
            .contains_key(&shift(site.view.day(), -back))
    };
    let days_back: Vec<i64> = (1..=OLDEST_BRIGHT_DAYS)
        .filter(is_sound)
        .take(BRIGHT_DAYS)
        .collect();
    let bright_at = |period: Period| {
        days_back
            .iter()
            .filter_map(|back| irradiance.values.get(period - back * slots))
            .fold(0.0, f64::max)
    };
    let bright: Vec<(Period, f64)> = site
        .view
        .periods()
        .map(|period| (period, bright_at(period)))
        .collect();
    if bright.iter().all(|&(_, watts)| watts < LEAST_BRIGHT_NOON) {
        return;
    }

    // Cloud cover counts only if it is surely in percent.
    let last_days =
        site.view.periods().start - OLDEST_BRIGHT_DAYS * slots..site.view.periods().start;
    let cloud = cloud.filter(|cloud| {
        last_days
            .clone()
            .any(|period| cloud.values.get(period) > Some(SURELY_PERCENT))
    });

    let bright_sum: f64 = bright.iter().map(|&(_, watts)| watts).sum();
    let forecast_sum: Option<f64> = site
        .view
        .periods()
        .map(|period| irradiance.values.get(period))
        .sum();
    let let_through: Option<f64> = bright
        .iter()
        .map(|&(period, watts)| Some(watts * transmittance(cloud?.values.get(period)?)))
        .sum();
    let is_fair = let_through.is_some_and(|light| light > FAIR_TRANSMITTANCE * bright_sum);
    let least = if is_fair {
        LEAST_FAIR_LIGHT
    } else {
        LEAST_LIGHT
    };
    if forecast_sum.is_some_and(|sum| sum < least * bright_sum) {
        doubt(irradiance, FeedFault::TooDim, site);
    }
}

/// Throws out the feed's whole delivery day.
fn refuse(feed: &mut Feed, fault: FeedFault, site: SiteView) {
    for period in site.view.periods() {
        feed.values.set(period, f64::NAN);
    }
    feed.objections.insert(
        site.view.day(),
        Objection {
            fault,
            periods: site.view.periods(),
            is_refused: true,
        },
    );
}

/// Marks the feed's delivery day as doubtful, unless it has an objection already.
fn doubt(feed: &mut Feed, fault: FeedFault, site: SiteView) {
    let doubt = Objection {
        fault,
        periods: site.view.periods(),
        is_refused: false,
    };
    feed.objections.entry(site.view.day()).or_insert(doubt);
}
