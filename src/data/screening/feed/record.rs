//! The history of one forecast feed at one site, and the screening of each new day against it. The
//! single tests are in `checks`.

use std::collections::VecDeque;

use super::day::{FeedDay, ZERO};
use super::fault::{FeedFault, Objection};
use super::quantity::Quantity;
use super::sun::SunRecord;
use crate::base::calendar::{Calendar, Period};
use crate::base::numeric::mean;
use crate::data::screening::repeats::repeats;
use crate::data::series::{SiteView, hull};

/// Most tests need this many accepted days.
pub(super) const FEWEST_DAYS: usize = 14;
/// At most this many are kept.
const RECORD_DAYS: usize = 365;
/// Below this share of full scale, the wind has all but died.
const CALM: f64 = 0.02;
/// Statistics of an accepted day. Values are shares of full scale, and runs are in periods.
pub(super) struct PastDay {
    pub peak: f64,
    pub mean: f64,
    /// The least value above zero, which shows how coarsely the feed rounds.
    pub least: f64,
    pub longest_zero_run: usize,
    pub longest_calm: usize,
    pub largest_step: f64,
    pub is_copy: bool,
    pub is_flat: bool,
}

/// What one feed has sent for one site on the days that were accepted.
#[derive(Default)]
pub struct FeedRecord {
    /// The accepted days, newest first.
    pub(super) days: VecDeque<PastDay>,
    pub(super) sun: SunRecord,
    /// The last value of the latest accepted day, with its period.
    last_value: Option<(Period, f64)>,
    /// Set if the latest day was refused or doubted as a wind speed in another unit.
    pub(super) unit_step: Option<Objection>,
}

/// A day under test, less the periods in which the plant is known to stand still.
pub(super) struct Candidate<'a> {
    pub site: SiteView<'a>,
    pub quantity: Quantity,
    pub day: FeedDay,
    /// The accepted value just before the day.
    pub before: Option<f64>,
    /// How many days back the feed sent the same.
    pub copied_from: Option<usize>,
}

impl FeedRecord {
    /// Tests the view's delivery day and blanks the refused periods. If none is refused, the day
    /// joins the history. `sent` gives the feed's raw values on any day.
    pub fn screen(
        &mut self,
        site: SiteView,
        quantity: Quantity,
        day: &mut FeedDay,
        sent: impl Fn(Period) -> Option<f64>,
    ) -> Option<Objection> {
        self.sun.start_day(site);
        let is_excused = |period| {
            quantity.is_output() && (is_shut_down(site, period) || site.is_weather_stop(period))
        };
        let mut candidate = Candidate {
            site,
            quantity,
            day: FeedDay::new(day.periods(), |period| {
                day.get(period).filter(|_| !is_excused(period))
            }),
            before: self
                .last_value
                .filter(|&(period, _)| period + 1 == day.start)
                .map(|(_, share)| share),
            copied_from: repeats(site.view.calendar(), day.periods(), sent),
        };

        // Weather that may stop the plant all day excuses any value, but not an old file.
        if candidate.day.is_empty()
            && self.days.len() >= FEWEST_DAYS
            && let Some(refusal) = self.check_copy(&candidate)
        {
            day.blank(day.periods());
            return Some(refusal);
        }

        let objection = self.blank_refused(&mut candidate, day);
        if objection
            .as_ref()
            .is_none_or(|objection| !objection.is_refused)
        {
            self.accept(&candidate, day);
        }
        self.unit_step = objection
            .clone()
            .filter(|objection| objection.fault == FeedFault::UnitStep);
        objection
    }

    /// Blanks the refused periods, and tests what is left again, so that one fault cannot hide
    /// another. Returns one refusal that spans them all, or else a doubt.
    fn blank_refused(&self, candidate: &mut Candidate, day: &mut FeedDay) -> Option<Objection> {
        let mut refusal: Option<Objection> = None;
        loop {
            match self.judge(candidate) {
                Some(objection) if objection.is_refused => {
                    day.blank(objection.periods.clone());
                    candidate.day.blank(objection.periods.clone());
                    let earlier = refusal.map(|earlier| earlier.periods);
                    let periods = hull([earlier, Some(objection.periods)]);
                    refusal = Some(Objection {
                        periods,
                        ..objection
                    });
                }
                doubt => return refusal.or(doubt),
            }
        }
    }

    /// Keeps only what [`Self::envelope`] needs of a day.
    pub fn accept_untested(&mut self, site: SiteView, day: &FeedDay) {
        self.sun.accept(site, day);
    }

    /// The highest value at each time of day over the last so many accepted days.
    pub fn envelope(&self, calendar: &Calendar, days: usize) -> Vec<f64> {
        self.sun.envelope(calendar, days)
    }

    fn accept(&mut self, candidate: &Candidate, day: &FeedDay) {
        self.days.push_front(PastDay {
            peak: day.peak(),
            mean: mean(day.present()),
            least: day
                .present()
                .filter(|&share| share > 0.0)
                .fold(1.0, f64::min),
            longest_zero_run: candidate
                .day
                .count(&candidate.day.longest_run(|_, share| share < ZERO)),
            longest_calm: day.count(&day.longest_run(|_, share| share < CALM)),
            largest_step: candidate.day.largest_step(candidate.before),
            is_copy: candidate.copied_from.is_some(),
            is_flat: day.flat_value().is_some(),
        });
        self.days.truncate(RECORD_DAYS);
        if candidate.quantity.follows_the_sun() {
            self.sun.accept(candidate.site, day);
        }
        let last = day.periods().end - 1;
        self.last_value = day.get(last).map(|share| (last, share));
    }
}

/// The share of the installed capacity that no declared outage takes away.
pub(super) fn available(site: SiteView, period: Period) -> f64 {
    let share = site
        .capacity()
        .get(period)
        .zip(site.installed(period))
        .map(|(left, installed)| left / installed);
    share.filter(|share| share.is_finite()).unwrap_or(1.0)
}

/// A vendor that knows of an outage of nearly the whole plant rightly sends zeros.
fn is_shut_down(site: SiteView, period: Period) -> bool {
    available(site, period) < 0.1
}
