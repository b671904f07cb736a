//! The plausibility tests for one day of a forecast feed. Each compares the day with the feed's
//! history, so that what a feed does habitually is no fault.

use std::ops::{Range, RangeInclusive};

use super::day::{NEGLIGIBLE, ZERO};
use super::fault::{FeedFault, Objection};
use super::quantity::Quantity;
use super::record::{Candidate, FEWEST_DAYS, FeedRecord, PastDay, available};
use crate::base::calendar::{Period, shift};
use crate::base::numeric::{mean, quantile, sorted};

/// A history's extremes are meaningful after this many days.
const LONG_HISTORY_DAYS: usize = 56;
/// A solar history needs this many, so that it includes a summer.
const SOLAR_HISTORY_DAYS: usize = 300;
/// What a feed has done on fewer than this share of days is unusual.
const RARE: f64 = 0.02;
/// Output, wind or irradiance that repeats on this share of days does so by nature.
const HABITUAL_COPIES: f64 = 0.2;
/// The speeds of a storm that lasts all day, in m/s.
const STORM: RangeInclusive<f64> = 18.0..=42.0;
/// A front can double the wind at midnight, if the day's mean then reaches this speed in m/s.
const GALE: f64 = 17.0;
/// No front multiplies the wind by more than this.
const STEEPEST_FRONT: f64 = 2.8;
/// 1 m/s in knots, miles per hour and km/h.
const SPEED_UNITS: [f64; 3] = [1.94, 2.24, 3.6];
/// A constant forecast of at least this share of the available capacity is full output.
const FULL_OUTPUT: f64 = 0.9;
/// A run of zeros is short below the first of these lengths, and long from the second.
const SHORT_RUN_HOURS: usize = 2;
const LONG_RUN_HOURS: usize = 6;
/// A day's mean wind suggests a new unit above this multiple of the highest mean so far.
const UNIT_ONSET_FACTOR: f64 = 1.3;
/// That unit is taken to be still in use above this multiple of the average day's mean.
const UNIT_PERSISTENCE_FACTOR: f64 = 1.5;
/// A peak or a jump is doubted above this multiple of the largest so far.
const FAR_ABOVE_HISTORY: f64 = 1.5;
/// A forecast of output is doubted above this multiple of both capacity and its highest peak.
const FAR_ABOVE_CAPACITY: f64 = 1.1;
/// No jump of up to this share of full scale is doubted.
const HARMLESS_JUMP: f64 = 0.15;
/// The sun alone moves a solar feed by this share of full scale in an hour.
const SOLAR_RAMP_PER_HOUR: f64 = 0.35;

impl FeedRecord {
    /// Runs the tests that suit the quantity. Returns the first refusal, or else the first doubt.
    pub(super) fn judge(&self, candidate: &Candidate) -> Option<Objection> {
        if candidate.day.is_empty() {
            return None;
        }
        if self.days.len() < FEWEST_DAYS {
            return check_windless(candidate);
        }
        match candidate.quantity {
            Quantity::Other => return self.check_copy(candidate),
            Quantity::Cloud => {
                return self
                    .check_copy(candidate)
                    .or_else(|| self.check_cloud(candidate));
            }
            _ => {}
        }
        let tests = [
            Self::check_copy,
            Self::check_flat,
            Self::check_zeros,
            Self::check_wind_unit,
            Self::check_peak,
            Self::check_jump,
        ];
        tests
            .iter()
            .filter_map(|test| test(self, candidate))
            .min_by_key(|objection| !objection.is_refused)
    }

    fn share_of_days(&self, test: impl Fn(&PastDay) -> bool) -> f64 {
        self.days.iter().filter(|day| test(day)).count() as f64 / self.days.len() as f64
    }

    fn highest(&self, statistic: impl Fn(&PastDay) -> f64) -> f64 {
        self.days.iter().map(statistic).fold(0.0, f64::max)
    }

    fn average(&self, statistic: impl Fn(&PastDay) -> f64) -> f64 {
        mean(self.days.iter().map(statistic))
    }

    fn lowest(&self, statistic: impl Fn(&PastDay) -> f64) -> f64 {
        self.days
            .iter()
            .map(statistic)
            .fold(f64::INFINITY, f64::min)
    }

    /// Refuses a copy of an earlier day.
    pub(super) fn check_copy(&self, candidate: &Candidate) -> Option<Objection> {
        // A column such as the clear sky's irradiance repeats by nature, but only around the
        // solstices.
        let habitual_share = if matches!(candidate.quantity, Quantity::Cloud | Quantity::Other) {
            RARE
        } else {
            HABITUAL_COPIES
        };
        let days_back = candidate
            .copied_from
            .filter(|_| self.share_of_days(|day| day.is_copy) < habitual_share)?;
        let original = shift(candidate.site.view.day(), -(days_back as i64));
        Some(candidate.day.refusal(FeedFault::Repeats(original)))
    }

    /// Refuses a day with one constant value, unless full output, a grid limit or a declared outage
    /// explains it.
    fn check_flat(&self, candidate: &Candidate) -> Option<Objection> {
        let Candidate {
            site,
            quantity,
            day,
            ..
        } = candidate;
        let value = day.flat_value()?;
        let mut flat_periods = day
            .periods()
            .filter(|&period| day.get(period) == Some(value));
        let is_ceiling = quantity.is_output()
            && flat_periods.all(|period| value >= FULL_OUTPUT * available(*site, period));
        let is_habit = self.share_of_days(|past| past.is_flat || past.peak == value) >= RARE;
        (!is_ceiling && !is_habit).then(|| day.refusal(FeedFault::Flat))
    }

    /// Refuses cloud cover that has changed from percent to a fraction, or is constant. A sky may
    /// be clear or overcast all day, but does not rest at a value between.
    fn check_cloud(&self, candidate: &Candidate) -> Option<Objection> {
        let Candidate { day, .. } = candidate;
        // Values are shares of 100%, so a feed of fractions never exceeds 0.01.
        let has_sent_percent = self.highest(|day| day.peak) > 0.1;
        // Values up to 1 with a mean of 0.4 or more are an ordinary cloudy day as fractions. In
        // percent they would be a sky that stays just short of clear, which is unlikely.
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

    /// Tests runs of zeros: against the sun for a solar feed, and otherwise against the feed's past
    /// calms.
    fn check_zeros(&self, candidate: &Candidate) -> Option<Objection> {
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
        self.check_calm(candidate)
    }

    /// Some vendors forecast a calm as exactly zero, so zeros count only if they are unusual.
    fn check_calm(&self, candidate: &Candidate) -> Option<Objection> {
        let day = &candidate.day;
        let per_hour = candidate.site.view.calendar().per_hour();
        let is_whole_day = day.peak() < NEGLIGIBLE;
        let run: Range<Period> = if is_whole_day {
            day.periods()
        } else {
            day.longest_run(|_, share| share < ZERO)
        };
        let length = day.count(&run);
        let is_long = length >= LONG_RUN_HOURS * per_hour;
        // The wind itself passes through zero now and then.
        if length < per_hour || !is_long && !candidate.quantity.is_output() {
            return None;
        }
        let is_habit = self.share_of_days(|day| day.longest_zero_run > 0) >= 5.0 * RARE;
        let share_with_run_as_long = self.share_of_days(|day| day.longest_zero_run >= length);
        if is_habit && (share_with_run_as_long >= RARE || !is_long) {
            return None;
        }

        let is_abrupt = self.is_abrupt(candidate, &run, is_habit);
        let is_refused = is_abrupt || is_whole_day && !is_habit || !candidate.quantity.is_output();
        let is_doubted = is_whole_day
            || is_long && self.share_of_days(|day| 2 * day.longest_calm >= length) == 0.0;
        let fault = day.zeros_or_thousandth(FeedFault::UnusualZeros);
        (is_refused || is_doubted).then_some(Objection {
            fault,
            periods: run,
            is_refused,
        })
    }

    /// Whether the values beside a run of zeros are higher than a dying wind would leave them.
    fn is_abrupt(
        &self,
        candidate: &Candidate,
        run: &Range<Period>,
        has_habit_of_zeros: bool,
    ) -> bool {
        let day = &candidate.day;
        let before = if run.start == day.start {
            candidate.before
        } else {
            day.get(run.start - 1)
        };
        let sides = before.into_iter().chain(day.get(run.end));
        // A dying wind can touch zero for an hour after a steep fall, but does not leap back. So a
        // short run needs a cliff on both sides, and a long one on either.
        let is_short = day.count(run) < SHORT_RUN_HOURS * candidate.site.view.calendar().per_hour();
        let cliff = sides
            .reduce(if is_short { f64::min } else { f64::max })
            .unwrap_or(0.0);

        let steps = sorted(self.days.iter().map(|past| past.largest_step));
        let ordinary_step = if has_habit_of_zeros {
            quantile(&steps, 0.5)
        } else {
            quantile(&steps, 0.1).clamp(0.02, 0.1)
        };
        cliff > ordinary_step
    }

    /// Detects a wind speed whose unit has changed. A storm is far above the usual too, but it
    /// builds up, whereas a new unit steps at midnight by the ratio of the two units.
    fn check_wind_unit(&self, candidate: &Candidate) -> Option<Objection> {
        let Candidate {
            quantity,
            day,
            before,
            ..
        } = candidate;
        // No real wind peaks below this share of the calmest day so far.
        let share_of_calmest = match quantity {
            Quantity::WindSpeed { .. } => 0.4,
            Quantity::WindComponent => 0.2,
            _ => return None,
        };
        let calmest = share_of_calmest * self.lowest(|day| day.peak);
        if self.days.len() >= LONG_HISTORY_DAYS && day.peak() < calmest {
            return Some(day.refusal(FeedFault::BelowRecord));
        }

        let ratio = day
            .present()
            .next()
            .zip(*before)
            .map_or(f64::NAN, |(first, before)| first / before);

        let lowest_peak = self.lowest(|day| day.peak);
        let average_peak = self.average(|day| day.peak);
        let is_calm = day.peak() < lowest_peak.max(0.3 * average_peak);
        if *quantity != Quantity::WindComponent && is_unit_ratio(1.0 / ratio) && is_calm {
            return Some(day.doubt(FeedFault::BelowRecord));
        }

        self.check_unit_step_up(candidate, ratio)
    }

    /// Detects a change to a unit that gives larger numbers, such as from m/s to km/h.
    /// `ratio` is the day's first value over the last value of the day before.
    fn check_unit_step_up(&self, candidate: &Candidate, ratio: f64) -> Option<Objection> {
        let Candidate { quantity, day, .. } = candidate;
        let level = mean(day.present());
        let is_in_metres = *quantity
            != Quantity::WindSpeed {
                is_unit_known: false,
            };
        let metres_per_second = |share: f64| share * quantity.full_scale();
        // Refusing a real storm would sell the output of a farm that has cut out, so a possible
        // storm is believed.
        let could_be_storm = is_in_metres
            && day
                .present()
                .all(|share| STORM.contains(&metres_per_second(share)));
        let begins = is_unit_ratio(ratio)
            && level > UNIT_ONSET_FACTOR * self.highest(|day| day.mean)
            && !could_be_storm;
        let persists = self
            .unit_step
            .as_ref()
            .filter(|_| level > UNIT_PERSISTENCE_FACTOR * self.average(|day| day.mean));
        let is_beyond_storms = is_in_metres && metres_per_second(level) > *STORM.end();
        let could_be_front =
            is_in_metres && ratio < STEEPEST_FRONT && metres_per_second(level) >= GALE;
        if is_beyond_storms
            || begins && !could_be_front
            || persists.is_some_and(|step| step.is_refused)
        {
            return Some(day.refusal(FeedFault::UnitStep));
        }
        (begins || persists.is_some()).then(|| day.doubt(FeedFault::UnitStep))
    }

    /// Doubts a peak far above the capacity or above anything before.
    fn check_peak(&self, candidate: &Candidate) -> Option<Objection> {
        let Candidate { quantity, day, .. } = candidate;
        let highest = self.highest(|day| day.peak);
        let is_above_record =
            |days: usize| self.days.len() >= days && day.peak() > FAR_ABOVE_HISTORY * highest;
        let is_odd = match quantity {
            _ if quantity.is_output() && day.peak() > FAR_ABOVE_CAPACITY * highest.max(1.0) => true,
            _ if quantity.follows_the_sun() => {
                let recent = self.sun.recent_peak();
                is_above_record(SOLAR_HISTORY_DAYS)
                    || recent > 0.0 && day.peak() > (3.0 * recent).max(0.4)
            }
            Quantity::Output(_) => is_above_record(LONG_HISTORY_DAYS),
            // The weather stage knows what to do in a wind that the site has not seen.
            _ => false,
        };
        is_odd.then(|| day.doubt(FeedFault::AboveRecord))
    }

    /// Doubts a step between two periods that is far larger than any before.
    fn check_jump(&self, candidate: &Candidate) -> Option<Objection> {
        let Candidate {
            site,
            quantity,
            day,
            before,
            ..
        } = candidate;
        let has_outage = quantity.is_output()
            && (day.start - 1..day.periods().end).any(|period| available(*site, period) < 1.0);
        let solar_ramp = if quantity.follows_the_sun() {
            SOLAR_RAMP_PER_HOUR * site.view.calendar().step().0
        } else {
            0.0
        };
        let largest_plausible = (FAR_ABOVE_HISTORY * self.highest(|day| day.largest_step))
            .max(HARMLESS_JUMP)
            .max(solar_ramp);
        let is_odd = self.days.len() >= LONG_HISTORY_DAYS
            && !has_outage
            && day.largest_step(*before) > largest_plausible;
        is_odd.then(|| day.doubt(FeedFault::JumpBeyondRecord))
    }
}

/// Whether a step is about as large as that from m/s to another unit of speed.
fn is_unit_ratio(ratio: f64) -> bool {
    SPEED_UNITS
        .iter()
        .any(|unit| (0.8..1.25).contains(&(ratio / unit)))
}

/// Refuses a wind that is all but zero for a whole day. That is impossible, so it needs no history.
fn check_windless(candidate: &Candidate) -> Option<Objection> {
    let Candidate { quantity, day, .. } = candidate;
    let is_wind = matches!(
        quantity,
        Quantity::WindSpeed { .. } | Quantity::WindComponent
    );
    (is_wind && day.peak() > 0.0 && day.peak() < NEGLIGIBLE)
        .then(|| day.refusal(FeedFault::Thousandth))
}
