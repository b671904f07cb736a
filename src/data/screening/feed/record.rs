//! Whether a day of a forecast feed is plausible, by what that feed has sent for the site before.

use std::collections::VecDeque;
use std::ops::{Range, RangeInclusive};

use super::day::{FeedDay, NEGLIGIBLE, ZERO};
use super::fault::{FeedFault, Objection};
use super::sun::SunRecord;
use crate::base::calendar::{Calendar, Period, shift};
use crate::base::choices::Technology;
use crate::base::numeric::{mean, quantile, sorted};
use crate::data::screening::log::repeats;
use crate::data::series::{SiteView, hull};

/// Nothing is judged on a shorter record, and none longer is kept.
const FEWEST_DAYS: usize = 14;
const RECORD_DAYS: usize = 365;
/// A record's extremes mean something after so many days, and for the sun only once it has seen a summer.
const LONG_RECORD_DAYS: usize = 56;
const SOLAR_RECORD_DAYS: usize = 300;
/// What a feed has done on fewer than this share of days is unusual.
const RARE: f64 = 0.02;
/// Below this share of full scale, the wind has all but died.
const CALM: f64 = 0.02;
/// The speeds of a storm that lasts all day, in m/s.
const STORM: RangeInclusive<f64> = 18.0..=42.0;
/// A front can double the wind at midnight, up to a day's mean of at least this, in m/s. It does not treble it.
const GALE: f64 = 17.0;
const STEEPEST_FRONT: f64 = 2.8;
/// Knots, miles per hour and km/h, for each m/s.
const SPEED_UNITS: [f64; 3] = [1.94, 2.24, 3.6];

/// What a feed forecasts.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Quantity {
    Output(Technology),
    Irradiance,
    WindSpeed {
        is_unit_known: bool,
    },
    /// The size of the wind's eastward or northward part, which may stay near zero for a day.
    WindComponent,
    Cloud,
    /// Anything that may rightly be zero or level for days, such as snow.
    Other,
}

/// What is remembered of an accepted day.
struct PastDay {
    peak: f64,
    mean: f64,
    /// The least value above zero, which shows how coarsely the feed rounds.
    least: f64,
    longest_zero_run: usize,
    longest_calm: usize,
    largest_step: f64,
    is_copy: bool,
    is_flat: bool,
}

#[derive(Default)]
pub struct FeedRecord {
    /// Newest first.
    days: VecDeque<PastDay>,
    sun: SunRecord,
    /// The last value of the latest accepted day, with its period.
    last_value: Option<(Period, f64)>,
    /// Set if the latest day was refused or doubted as a wind speed in another unit.
    unit_step: Option<Objection>,
}

/// A day under test, less the periods in which the plant is known to stand still.
struct Candidate<'a> {
    site: SiteView<'a>,
    quantity: Quantity,
    day: FeedDay,
    /// The accepted value just before the day.
    before: Option<f64>,
    /// How many days back the feed sent the same.
    copied_from: Option<usize>,
}

impl Quantity {
    /// The value that counts as 1: in W/m², m/s or percent. Output comes as a share already.
    pub fn full_scale(self) -> f64 {
        match self {
            Self::Irradiance => 1000.0,
            Self::WindSpeed { .. } | Self::WindComponent => 25.0,
            Self::Cloud => 100.0,
            Self::Output(_) | Self::Other => 1.0,
        }
    }

    fn follows_the_sun(self) -> bool {
        matches!(self, Self::Irradiance | Self::Output(Technology::Solar))
    }

    fn is_output(self) -> bool {
        matches!(self, Self::Output(_))
    }
}

impl FeedRecord {
    /// Judges the view's day, blanks what is refused of it, and remembers it unless anything is.
    /// `sent` gives the feed's values as they came, on any day.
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
            && let Some(refusal) = self.copy(&candidate)
        {
            day.blank(day.periods());
            return Some(refusal);
        }

        // What is left after a refusal is judged again, so that one fault cannot hide another.
        let mut refusal: Option<Objection> = None;
        let doubt = loop {
            match self.judge(&candidate) {
                Some(found) if found.is_refused => {
                    day.blank(found.periods.clone());
                    candidate.day.blank(found.periods.clone());
                    let periods =
                        hull([refusal.map(|earlier| earlier.periods), Some(found.periods)]);
                    refusal = Some(Objection { periods, ..found });
                }
                doubt => break doubt,
            }
        };
        if refusal.is_none() {
            self.accept(&candidate, day);
        }
        let objection = refusal.or(doubt);
        self.unit_step = objection
            .clone()
            .filter(|objection| objection.fault == FeedFault::UnitStep);
        objection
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

    /// The first refusal, or else the first doubt.
    fn judge(&self, candidate: &Candidate) -> Option<Objection> {
        if candidate.day.is_empty() {
            return None;
        }
        if self.days.len() < FEWEST_DAYS {
            return windless(candidate);
        }
        match candidate.quantity {
            Quantity::Other => return self.copy(candidate),
            Quantity::Cloud => return self.copy(candidate).or_else(|| self.cloud(candidate)),
            _ => {}
        }
        let tests = [
            Self::copy,
            Self::flat,
            Self::zeros,
            Self::wind_unit,
            Self::peak,
            Self::jump,
        ];
        tests
            .iter()
            .filter_map(|test| test(self, candidate))
            .min_by_key(|objection| !objection.is_refused)
    }

    fn share_of_days(&self, test: impl Fn(&PastDay) -> bool) -> f64 {
        self.days.iter().filter(|day| test(day)).count() as f64 / self.days.len() as f64
    }

    fn highest(&self, figure: impl Fn(&PastDay) -> f64) -> f64 {
        self.days.iter().map(figure).fold(0.0, f64::max)
    }

    fn usual(&self, figure: impl Fn(&PastDay) -> f64) -> f64 {
        mean(self.days.iter().map(figure))
    }

    fn lowest(&self, figure: impl Fn(&PastDay) -> f64) -> f64 {
        self.days.iter().map(figure).fold(f64::INFINITY, f64::min)
    }

    fn copy(&self, candidate: &Candidate) -> Option<Objection> {
        // A column such as the clear sky's irradiance repeats by nature, but only around the solstices.
        let habit = if matches!(candidate.quantity, Quantity::Cloud | Quantity::Other) {
            RARE
        } else {
            0.2
        };
        let days_back = candidate
            .copied_from
            .filter(|_| self.share_of_days(|day| day.is_copy) < habit)?;
        Some(candidate.day.refusal(FeedFault::Repeats(shift(
            candidate.site.view.day(),
            -(days_back as i64),
        ))))
    }

    /// Full output, a grid limit and a declared outage each make a forecast level for a day.
    fn flat(
        &self,
        Candidate {
            site,
            quantity,
            day,
            ..
        }: &Candidate,
    ) -> Option<Objection> {
        let value = day.flat_value()?;
        let mut level_periods = day
            .periods()
            .filter(|&period| day.get(period) == Some(value));
        let is_ceiling = quantity.is_output()
            && level_periods.all(|period| value >= 0.9 * available(*site, period));
        let is_habit = self.share_of_days(|past| past.is_flat || past.peak == value) >= RARE;
        (!is_ceiling && !is_habit).then(|| day.refusal(FeedFault::Flat))
    }

    /// A sky may be clear or overcast all day, but does not rest at a value between.
    fn cloud(&self, Candidate { day, .. }: &Candidate) -> Option<Objection> {
        let has_sent_percent = self.highest(|day| day.peak) > 0.1;
        // In percent, such a sky is all but clear without ever being so. As a fraction it is cloudy.
        let is_fraction = |peak: f64, mean: f64| peak <= 0.01 && mean >= 0.004;
        if has_sent_percent && is_fraction(day.peak(), mean(day.present())) {
            let is_habit = self.share_of_days(|past| is_fraction(past.peak, past.mean)) >= RARE;
            return (!is_habit).then(|| day.refusal(FeedFault::CloudAsFraction));
        }
        let is_between = |share: f64| (0.05..0.85).contains(&share);
        let is_flat = is_between(day.peak()) && day.present().all(|share| share == day.peak());
        let is_habit = self.share_of_days(|past| past.is_flat && is_between(past.peak)) >= RARE;
        (has_sent_percent && is_flat && !is_habit).then(|| day.refusal(FeedFault::Flat))
    }

    fn zeros(&self, candidate: &Candidate) -> Option<Objection> {
        if candidate.quantity.follows_the_sun() {
            let objection =
                self.sun
                    .judge(candidate.site, &candidate.day, self.lowest(|day| day.least))?;
            // Snow can stop a plant, but not the sun.
            return Some(Objection {
                is_refused: objection.is_refused || !candidate.quantity.is_output(),
                ..objection
            });
        }
        self.calm(candidate)
    }

    /// Some vendors forecast a calm as exactly zero, so zeros count only if they are unusual.
    fn calm(&self, candidate: &Candidate) -> Option<Objection> {
        let day = &candidate.day;
        let per_hour = candidate.site.view.calendar().per_hour();
        let is_whole = day.peak() < NEGLIGIBLE;
        let run: Range<Period> = if is_whole {
            day.periods()
        } else {
            day.longest_run(|_, share| share < ZERO)
        };
        let length = day.count(&run);
        let is_long = length >= 6 * per_hour;
        // The wind itself passes through zero now and then.
        if length < per_hour || !is_long && !candidate.quantity.is_output() {
            return None;
        }
        let is_habit = self.share_of_days(|day| day.longest_zero_run > 0) >= 5.0 * RARE;
        let as_long = self.share_of_days(|day| day.longest_zero_run >= length);
        if is_habit && (as_long >= RARE || !is_long) {
            return None;
        }

        let before = if run.start == day.start {
            candidate.before
        } else {
            day.get(run.start - 1)
        };
        let sides = before.into_iter().chain(day.get(run.end));
        // A dying wind can touch zero for an hour after a steep fall, but does not leap back.
        let cliff = sides
            .reduce(if length < 2 * per_hour {
                f64::min
            } else {
                f64::max
            })
            .unwrap_or(0.0);
        let steps = sorted(self.days.iter().map(|day| day.largest_step));
        let is_abrupt = cliff
            > if is_habit {
                quantile(&steps, 0.5)
            } else {
                quantile(&steps, 0.1).clamp(0.02, 0.1)
            };
        let is_refused = is_abrupt || is_whole && !is_habit || !candidate.quantity.is_output();
        let is_doubted =
            is_whole || is_long && self.share_of_days(|day| 2 * day.longest_calm >= length) == 0.0;
        let fault = day.zeros_or_thousandth(FeedFault::UnusualZeros);
        (is_refused || is_doubted).then_some(Objection {
            fault,
            periods: run,
            is_refused,
        })
    }

    /// A storm is far above the record too. But it builds up, where a new unit steps up at midnight by its own ratio.
    fn wind_unit(
        &self,
        Candidate {
            quantity,
            day,
            before,
            ..
        }: &Candidate,
    ) -> Option<Objection> {
        let share_of_calmest = match quantity {
            Quantity::WindSpeed { .. } => 0.4,
            Quantity::WindComponent => 0.2,
            _ => return None,
        };
        let calmest = share_of_calmest * self.lowest(|day| day.peak);
        if self.days.len() >= LONG_RECORD_DAYS && day.peak() < calmest {
            return Some(day.refusal(FeedFault::BelowRecord));
        }

        let ratio = day
            .present()
            .next()
            .zip(*before)
            .map_or(f64::NAN, |(first, before)| first / before);
        let is_unit = |ratio: f64| {
            SPEED_UNITS
                .iter()
                .any(|unit| (0.8..1.25).contains(&(ratio / unit)))
        };
        let is_calm = day.peak()
            < self
                .lowest(|day| day.peak)
                .max(0.3 * self.usual(|day| day.peak));
        if *quantity != Quantity::WindComponent && is_unit(1.0 / ratio) && is_calm {
            return Some(day.doubt(FeedFault::BelowRecord));
        }

        let level = mean(day.present());
        let is_in_metres = *quantity
            != Quantity::WindSpeed {
                is_unit_known: false,
            };
        let metres = |share: f64| share * quantity.full_scale();
        // To refuse a true storm would bid a farm that stands still, so one that could be is believed.
        let could_be_storm =
            is_in_metres && day.present().all(|share| STORM.contains(&metres(share)));
        let begins =
            is_unit(ratio) && level > 1.3 * self.highest(|day| day.mean) && !could_be_storm;
        let persists = self
            .unit_step
            .as_ref()
            .filter(|_| level > 1.5 * self.usual(|day| day.mean));
        let is_beyond_storms = is_in_metres && metres(level) > *STORM.end();
        let could_be_front = is_in_metres && ratio < STEEPEST_FRONT && metres(level) >= GALE;
        if is_beyond_storms
            || begins && !could_be_front
            || persists.is_some_and(|step| step.is_refused)
        {
            return Some(day.refusal(FeedFault::UnitStep));
        }
        (begins || persists.is_some()).then(|| day.doubt(FeedFault::UnitStep))
    }

    fn peak(&self, Candidate { quantity, day, .. }: &Candidate) -> Option<Objection> {
        let highest = self.highest(|day| day.peak);
        let is_above_record = |days: usize| self.days.len() >= days && day.peak() > 1.5 * highest;
        let is_odd = match quantity {
            _ if quantity.is_output() && day.peak() > 1.1 * highest.max(1.0) => true,
            _ if quantity.follows_the_sun() => {
                let recent = self.sun.recent_peak();
                is_above_record(SOLAR_RECORD_DAYS)
                    || recent > 0.0 && day.peak() > (3.0 * recent).max(0.4)
            }
            Quantity::Output(_) => is_above_record(LONG_RECORD_DAYS),
            // The weather stage knows what to do in a wind that the site has not seen.
            _ => false,
        };
        is_odd.then(|| day.doubt(FeedFault::AboveRecord))
    }

    fn jump(
        &self,
        Candidate {
            site,
            quantity,
            day,
            before,
            ..
        }: &Candidate,
    ) -> Option<Objection> {
        let has_outage = quantity.is_output()
            && (day.start - 1..day.periods().end).any(|at| available(*site, at) < 1.0);
        // The sun alone moves by a third of full scale in an hour.
        let by_the_sun = if quantity.follows_the_sun() {
            0.35 * site.view.calendar().step().0
        } else {
            0.0
        };
        let most = (1.5 * self.highest(|day| day.largest_step))
            .max(0.15)
            .max(by_the_sun);
        let is_odd =
            self.days.len() >= LONG_RECORD_DAYS && !has_outage && day.largest_step(*before) > most;
        is_odd.then(|| day.doubt(FeedFault::JumpBeyondRecord))
    }
}

/// No record is needed to know that the air does not keep so still for a day.
fn windless(Candidate { quantity, day, .. }: &Candidate) -> Option<Objection> {
    let is_wind = matches!(
        quantity,
        Quantity::WindSpeed { .. } | Quantity::WindComponent
    );
    (is_wind && day.peak() > 0.0 && day.peak() < NEGLIGIBLE)
        .then(|| day.refusal(FeedFault::Thousandth))
}

/// The share of the installed capacity that no declared outage takes away.
fn available(site: SiteView, period: Period) -> f64 {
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
