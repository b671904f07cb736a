//! Whether a day's forecast is plausible, by what this vendor has sent for this site before.

use std::collections::VecDeque;
use std::ops::Range;

use super::log::{Log, repeats};
use crate::calendar::{Calendar, Period};
use crate::choices::Technology;
use crate::numeric::{quantile, sorted};
use crate::series::SiteView;

/// Nothing is judged on a shorter record, and none longer is kept.
const FEWEST_DAYS: usize = 14;
const RECORD_DAYS: usize = 365;
/// The solar envelope is the highest forecast at each time of day over so many days.
const ENVELOPE_DAYS: usize = 21;
/// Shares of capacity below which a period's forecast is zero, and a whole day's as good as zero.
const ZERO: f64 = 1e-4;
const NEGLIGIBLE: f64 = 0.002;
/// What the vendor has done on fewer than this share of days is unusual.
const RARE: f64 = 0.02;

/// What is wrong with a forecast.
pub struct Objection {
    pub code: &'static str,
    /// Completes "the forecast …".
    pub seen: String,
    pub periods: Range<Period>,
    /// If not, it is only doubted, and still used.
    pub is_refused: bool,
}

/// A day's forecast as shares of installed capacity. NaN is missing.
pub struct DayShares {
    pub start: Period,
    pub values: Vec<f64>,
    /// The value just before the day.
    pub before: f64,
}

/// What is remembered of an accepted day.
struct Traits {
    peak: f64,
    /// The least value above zero, which shows how coarsely the vendor rounds.
    least: f64,
    longest_zero_run: usize,
    largest_step: f64,
    is_copy: bool,
    is_flat: bool,
}

#[derive(Default)]
pub struct VendorRecord {
    days: VecDeque<Traits>,
    /// The latest accepted days, by the sun's time of day.
    profiles: VecDeque<Vec<f64>>,
}

impl DayShares {
    pub fn periods(&self) -> Range<Period> {
        self.start..self.start + self.values.len() as i64
    }

    fn present(&self) -> impl Iterator<Item = f64> {
        self.values.iter().copied().filter(|share| !share.is_nan())
    }

    pub fn is_empty(&self) -> bool {
        self.present().next().is_none()
    }

    fn peak(&self) -> f64 {
        self.present().fold(0.0, f64::max)
    }

    fn is_flat(&self) -> bool {
        let peak = self.peak();
        (NEGLIGIBLE..0.9).contains(&peak) && self.values.iter().all(|&share| share == peak)
    }

    fn largest_step(&self) -> f64 {
        let steps = self.values.windows(2).map(|pair| (pair[1] - pair[0]).abs());
        steps.fold((self.values[0] - self.before).abs(), f64::max).max(0.0)
    }

    /// The longest run of periods that pass a test of their period and share.
    fn longest_run(&self, test: impl Fn(Period, f64) -> bool) -> Range<Period> {
        let (mut longest, mut from) = (self.start..self.start, self.start);
        for (period, &share) in self.periods().zip(&self.values) {
            if !test(period, share) {
                from = period + 1;
            } else if period + 1 - from > longest.end - longest.start {
                longest = from..period + 1;
            }
        }
        longest
    }

    fn at(&self, period: Period) -> f64 {
        usize::try_from(period - self.start)
            .map_or(self.before, |offset| self.values.get(offset).copied().unwrap_or(f64::NAN))
    }

    fn refusal(&self, code: &'static str, seen: impl Into<String>) -> Objection {
        Objection { code, seen: seen.into(), periods: self.periods(), is_refused: true }
    }

    /// A day with several impossible values is wrong throughout. Single ones are mere holes.
    pub fn wrong_unit(&self) -> Option<Objection> {
        let (above, below) =
            (self.present().filter(|&share| share > 2.0), self.present().filter(|&share| share < -0.02));
        let (many, peak) = (self.present().filter(|share| share.abs() > NEGLIGIBLE).count() / 4, self.peak());
        if above.count() > many {
            let hint = if peak > 20.0 { ", as if it were in kW" } else { "" };
            return Some(self.refusal("forecast-unit", format!("reaches {peak:.0} times the capacity{hint}")));
        }
        (below.count() > many && peak < NEGLIGIBLE).then(|| self.refusal("forecast-unit", "is negative"))
    }
}

impl VendorRecord {
    pub fn accept(&mut self, site: SiteView, day: &DayShares) {
        let calendar = site.view.calendar();
        self.days.push_front(Traits {
            peak: day.peak(),
            least: day.present().filter(|&share| share > 0.0).fold(1.0, f64::min),
            longest_zero_run: day.longest_run(|_, share| share < ZERO).count(),
            largest_step: day.largest_step(),
            is_copy: copied_day(site).is_some(),
            is_flat: day.is_flat(),
        });
        self.days.truncate(RECORD_DAYS);

        let mut profile = vec![0.0; calendar.slots()];
        day.periods().zip(&day.values).for_each(|(period, share)| profile[calendar.sun_slot(period)] = share.max(0.0));
        self.profiles.push_front(profile);
        self.profiles.truncate(ENVELOPE_DAYS);
    }

    /// The highest forecast at each time of day over the last so many accepted days.
    pub fn envelope(&self, calendar: &Calendar, days: usize) -> Vec<f64> {
        let mut envelope = vec![0.0_f64; calendar.slots()];
        for profile in self.profiles.iter().take(days) {
            envelope.iter_mut().zip(profile).for_each(|(highest, &share)| *highest = highest.max(share));
        }
        envelope
    }

    /// After a long gap the sun has moved, and the envelope must be learned again.
    pub fn forget_envelope(&mut self) {
        self.profiles.clear();
    }

    pub fn judge(&self, site: SiteView, log: &Log, day: &DayShares) -> Option<Objection> {
        if self.days.len() < FEWEST_DAYS {
            return None;
        }
        // A vendor that knows of a declared outage rightly sends zeros, or a flat line.
        let has_outage = day.periods().any(|period| site.capacity().get(period) < site.installed(period));
        if has_outage {
            return self.copy(site, day);
        }
        let shape = match site.technology() {
            Technology::Solar => self.against_the_sun(log, day),
            _ => self.zeros(site.view.calendar(), day),
        };
        shape.or_else(|| self.copy(site, day)).or_else(|| self.flat(day)).or_else(|| self.beyond_record(day))
    }

    fn share_of_days(&self, test: impl Fn(&Traits) -> bool) -> f64 {
        self.days.iter().filter(|day| test(day)).count() as f64 / self.days.len() as f64
    }

    fn copy(&self, site: SiteView, day: &DayShares) -> Option<Objection> {
        let back = copied_day(site).filter(|_| self.share_of_days(|day| day.is_copy) < 0.2)?;
        let original = crate::calendar::shift(site.view.day(), -(back as i64));
        Some(day.refusal("forecast-repeated", format!("repeats that for {original}")))
    }

    fn flat(&self, day: &DayShares) -> Option<Objection> {
        let is_odd = day.is_flat() && self.share_of_days(|past| past.is_flat || past.peak == day.peak()) < RARE;
        is_odd.then(|| day.refusal("forecast-implausible", "has one value all day"))
    }

    fn against_the_sun(&self, log: &Log, day: &DayShares) -> Option<Objection> {
        let calendar = log.calendar;
        let envelope = (self.profiles.len() >= FEWEST_DAYS / 2).then(|| self.envelope(calendar, ENVELOPE_DAYS))?;
        let noon = envelope.iter().copied().fold(0.0, f64::max);
        let clear = |period| envelope[calendar.sun_slot(period)];

        // A vendor that rounds coarsely rightly says zero under a dark sky.
        let high_sun =
            (0.3 * noon).max(8.0 * self.days.iter().map(|day| day.least).fold(1.0, f64::min)).min(0.9 * noon);
        let dark = day.longest_run(|period, share| clear(period) > high_sun && share < 0.005 * clear(period));
        if dark.clone().count() >= calendar.per_hour() {
            let periods = if day.peak() < 0.005 * noon { day.periods() } else { widened(day, dark) };
            return Some(Objection {
                periods,
                ..day.refusal("forecast-implausible", about_zero(day, "under a high sun"))
            });
        }

        let bright = 0.03 * noon.max(day.peak());
        let lit = day
            .longest_run(|period, share| share > bright && clear(period) < 0.002 * noon && is_dark(log, period, noon));
        (!lit.is_empty())
            .then(|| day.refusal("forecast-implausible", "has output at night, as if its time zone had changed"))
    }

    /// Some vendors forecast a calm as exactly zero, so zeros count only if they are unusual.
    fn zeros(&self, calendar: &Calendar, day: &DayShares) -> Option<Objection> {
        let is_whole = day.peak() < NEGLIGIBLE;
        let run = if is_whole { day.periods() } else { day.longest_run(|_, share| share < ZERO) };
        let (length, per_hour) = (run.clone().count(), calendar.per_hour());
        let is_habit = self.share_of_days(|day| day.longest_zero_run > 0) >= 5.0 * RARE;
        let as_long = self.share_of_days(|day| day.longest_zero_run >= length);
        if length < per_hour || is_habit && (as_long >= RARE || length < 6 * per_hour) {
            return None;
        }

        let cliff = day.at(run.start - 1).max(day.at(run.end));
        let steps = sorted(self.days.iter().map(|day| day.largest_step));
        let is_abrupt = cliff > if is_habit { quantile(&steps, 0.5) } else { quantile(&steps, 0.1).clamp(0.02, 0.1) };
        let is_refused = is_abrupt || is_whole && !is_habit;
        let is_doubted = is_whole || length >= 6 * per_hour && (!is_habit || as_long == 0.0);
        let seen = about_zero(day, "for longer or more abruptly than this vendor's calms");
        (is_refused || is_doubted).then_some(Objection { code: "forecast-implausible", seen, periods: run, is_refused })
    }

    fn beyond_record(&self, day: &DayShares) -> Option<Objection> {
        let highest = self.days.iter().map(|day| day.peak).fold(0.0, f64::max);
        let largest_step = self.days.iter().map(|day| day.largest_step).fold(0.0, f64::max);
        let is_long = self.days.len() >= 4 * FEWEST_DAYS;
        let seen = if day.peak() > 1.1 * highest.max(1.0) || is_long && day.peak() > 1.5 * highest {
            format!("reaches {:.0}% of capacity, far above any before", 100.0 * day.peak())
        } else if is_long && day.largest_step() > (1.5 * largest_step).max(0.15) {
            format!("jumps by {:.0}% of capacity in one period, far more than ever before", 100.0 * day.largest_step())
        } else {
            return None;
        };
        Some(Objection { is_refused: false, ..day.refusal("forecast-implausible", seen) })
    }
}

/// Whether the meter has lately shown nothing at this time of day. It follows the seasons even
/// while forecasts are refused.
fn is_dark(log: &Log, period: Period, noon: f64) -> bool {
    let same_time = (1..=ENVELOPE_DAYS).map(|back| period - (back * log.calendar.slots()) as i64);
    same_time.filter_map(|past| log.usable(past)).all(|reading| reading < 0.005 * noon)
}

fn copied_day(site: SiteView) -> Option<usize> {
    repeats(site.view.calendar(), site.view.periods(), |period| site.sent_forecast(period))
}

/// A run, with the zeros on both sides of it.
fn widened(day: &DayShares, mut run: Range<Period>) -> Range<Period> {
    while run.start > day.start && day.at(run.start - 1) < ZERO {
        run.start -= 1;
    }
    while day.at(run.end) < ZERO {
        run.end += 1;
    }
    run
}

fn about_zero(day: &DayShares, why: &str) -> String {
    let peak = day.peak();
    if peak > 0.0 && peak < NEGLIGIBLE {
        "is a thousandth or so of the usual, as if it were in GW".into()
    } else {
        format!("is 0 {why}")
    }
}
