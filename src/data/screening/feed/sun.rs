//! Detects a solar feed that is zero by day or positive at night. Day and night are learned from
//! the feed's last weeks, so no position is needed.

use std::collections::VecDeque;

use super::day::FeedDay;
use super::fault::{FeedFault, Objection};
use crate::base::calendar::{Calendar, Period, day_number};
use crate::base::numeric::{quantile, sorted};
use crate::data::series::SiteView;

/// The envelope is the highest value at each time of day over this many days.
const ENVELOPE_DAYS: usize = 21;
/// The hours of high sun come from fewer days, because far from the equator they change quickly.
const DAYLIGHT_DAYS: usize = 7;
/// Up to a latitude of 65°, sunrise and sunset move by less than this in a day.
const DRIFT_MINUTES: usize = 5;
/// Where noon is usually below this share of full scale, as in a northern winter, a dull day is
/// rightly zero.
const DIM_NOON: f64 = 0.03;
/// Less than this share of what the sun can give is none.
const DARK: f64 = 0.005;

/// A solar feed's recent daily profiles.
#[derive(Default)]
pub struct SunRecord {
    /// The latest accepted days, newest first, by the sun's time of day.
    profiles: VecDeque<Vec<f64>>,
    /// The day numbers of the newest of those, and of the last day for which anything was sent.
    last_accepted: i64,
    last_sent: i64,
}

impl SunRecord {
    /// After a long silence the sun has moved, and its hours must be learned again.
    pub fn start_day(&mut self, site: SiteView) {
        let today = day_number(site.view.day());
        if today - self.last_sent > ENVELOPE_DAYS as i64 {
            self.profiles.clear();
        }
        self.last_sent = today;
    }

    pub fn accept(&mut self, site: SiteView, day: &FeedDay) {
        let calendar = site.view.calendar();
        let mut profile = vec![0.0; calendar.slots()];
        for (period, share) in day.periods().zip(&day.values) {
            profile[calendar.sun_slot(period)] = share.max(0.0);
        }
        self.profiles.push_front(profile);
        self.profiles.truncate(ENVELOPE_DAYS);
        self.last_accepted = day_number(site.view.day());
    }

    /// The highest value at each time of day over the last so many accepted days.
    pub fn envelope(&self, calendar: &Calendar, days: usize) -> Vec<f64> {
        let highest = |slot: usize| {
            self.profiles
                .iter()
                .take(days)
                .map(|profile| profile[slot])
                .fold(0.0, f64::max)
        };
        (0..calendar.slots()).map(highest).collect()
    }

    pub fn recent_peak(&self) -> f64 {
        self.profiles.iter().flatten().copied().fold(0.0, f64::max)
    }

    /// Tests a day against the recent profiles. `rounding` is the least value above zero that the
    /// feed has sent.
    pub fn judge(&self, site: SiteView, day: &FeedDay, rounding: f64) -> Option<Objection> {
        if self.profiles.len() < DAYLIGHT_DAYS {
            return None;
        }
        let envelope = self.envelope(site.view.calendar(), ENVELOPE_DAYS);
        self.lit_at_night(site, day, &envelope)
            .or_else(|| self.dark_by_day(site, day, &envelope, rounding))
    }

    /// How many periods sunrise and sunset may have moved since `earlier_days` days before the
    /// newest accepted day.
    fn drift(&self, site: SiteView, earlier_days: usize) -> i64 {
        let days = (day_number(site.view.day()) - self.last_accepted) as usize + earlier_days;
        (days * DRIFT_MINUTES / site.view.calendar().step_minutes()) as i64
    }

    fn dark_by_day(
        &self,
        site: SiteView,
        day: &FeedDay,
        envelope: &[f64],
        rounding: f64,
    ) -> Option<Objection> {
        let calendar = site.view.calendar();
        let median = |slot: usize| {
            let recent = self.profiles.iter().take(DAYLIGHT_DAYS);
            quantile(&sorted(recent.map(|profile| profile[slot])), 0.5)
        };
        let usual: Vec<f64> = (0..calendar.slots()).map(median).collect();
        let noon = usual.iter().copied().fold(0.0, f64::max);
        if noon < DIM_NOON {
            return None;
        }

        // A feed that rounds coarsely rightly says zero under a dark sky.
        let high_sun = (0.3 * noon).max(8.0 * rounding).min(0.9 * noon);
        let margin = self.drift(site, DAYLIGHT_DAYS).max(1);
        let is_high = |period: Period| {
            [-margin, 0, margin]
                .iter()
                .all(|offset| usual[calendar.sun_slot(period + offset)] > high_sun)
        };
        let is_dark =
            |period: Period, share: f64| share < DARK * envelope[calendar.sun_slot(period)];
        let dark = day.longest_run(|period, share| is_high(period) && is_dark(period, share));

        let has_noon = day
            .periods()
            .any(|period| usual[calendar.sun_slot(period)] > high_sun && day.get(period).is_some());
        let periods = if has_noon && day.peak() < DARK * self.recent_peak() {
            day.periods()
        } else if day.count(&dark) >= calendar.per_hour() {
            day.widened(dark)
        } else {
            return None;
        };
        // A plant that has just made nothing for a day may lie under snow, and its vendor may know.
        let is_refused = !has_stood_still(site);
        Some(Objection {
            fault: day.zeros_or_thousandth(FeedFault::ZeroUnderSun),
            periods,
            is_refused,
        })
    }

    fn lit_at_night(&self, site: SiteView, day: &FeedDay, envelope: &[f64]) -> Option<Objection> {
        let calendar = site.view.calendar();
        let noon = self.recent_peak();
        let bright = (0.03 * noon.max(day.peak())).max(0.01);
        let is_night = |period: Period| envelope[calendar.sun_slot(period)] < 0.002 * noon;
        // The meter follows the seasons even while forecasts are refused. Without one, the days may
        // have grown.
        let is_surely_night = |period: Period| match highest_reading(site, period) {
            Some(share) => share < DARK * noon,
            None => {
                is_night(period - self.drift(site, 0)) && is_night(period + self.drift(site, 0))
            }
        };
        let lit = day.longest_run(|period, share| {
            share > bright && is_night(period) && is_surely_night(period)
        });
        (noon >= DIM_NOON && !lit.is_empty()).then(|| day.refusal(FeedFault::LitAtNight))
    }
}

fn reading_share(site: SiteView, period: Period) -> Option<f64> {
    Some(site.actual().get(period)? / site.installed(period).filter(|&capacity| capacity > 0.0)?)
}

/// The meter's highest share of capacity at this time of day in the last weeks.
fn highest_reading(site: SiteView, period: Period) -> Option<f64> {
    let slots = site.view.calendar().slots();
    (1..=ENVELOPE_DAYS)
        .filter_map(|back| reading_share(site, period - (back * slots) as i64))
        .reduce(f64::max)
}

/// Whether the last measured day had readings, and all were about zero.
fn has_stood_still(site: SiteView) -> bool {
    let slots = site.view.calendar().slots();
    let end = site.view.measured_until();
    let shares: Vec<f64> = (end - slots as i64..end)
        .filter_map(|period| reading_share(site, period))
        .collect();
    4 * shares.len() > 3 * slots && shares.iter().all(|share| share.abs() < DARK)
}
