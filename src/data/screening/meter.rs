//! Runs every check on a site's meter as its readings arrive, and words the alerts.

use std::ops::Range;

use super::concern::Concern;
use super::level::LevelMonitor;
use super::log::SiteLog;
use super::repeats::repeats;
use super::runs::{NEAR_ZERO, Runs, STANDBY};
use super::shift::ShiftTest;
use super::stops::{StopEvidence, StopRule};
use crate::base::calendar::Period;
use crate::base::findings::{AlertCode, Finding};
use crate::base::text::counted;
use crate::data::series::{Cause, SiteView};

/// No plant makes more than this share of its capacity.
const MOST_OUTPUT: f64 = 1.5;
/// Readings that are overdue by this many days raise an alert.
const LATE_DAYS: usize = 3;
/// A whole day has the wrong sign if its energy is below this multiple of the forecast.
const REVERSED_RATIO: f64 = -0.4;
/// The sign is judged only on a day that is forecast to have this share of the usual energy.
const LEAST_SHARE_OF_USUAL: f64 = 0.05;
/// A whole day is in a wrong unit if it has this many hours above [`MOST_OUTPUT`].
const WRONG_UNIT_HOURS: f64 = 3.0;

/// The state of the checks on one meter.
pub struct MeterMonitor {
    stop_rule: StopRule,
    runs: Runs,
    stop_evidence: StopEvidence,
    shift: ShiftTest,
    level: LevelMonitor,
    last_reading: Option<Period>,
}

impl MeterMonitor {
    pub fn new(stop_rule: StopRule, per_hour: usize) -> Self {
        Self {
            stop_rule,
            runs: Runs::default(),
            stop_evidence: StopEvidence::default(),
            shift: ShiftTest::new(per_hour),
            level: LevelMonitor::default(),
            last_reading: None,
        }
    }

    /// Checks the newly measured periods, excludes the faulty ones, and returns what is still wrong
    /// at their end.
    pub fn add(
        &mut self,
        log: &mut SiteLog,
        site: SiteView,
        new_periods: Range<Period>,
    ) -> Option<Concern> {
        let known_from = new_periods.end;
        self.last_reading = new_periods
            .clone()
            .rfind(|&period| site.reading(period).is_some())
            .or(self.last_reading);
        if let Some(cause) = whole_day_fault(log, site, new_periods.clone()) {
            log.screened.exclude(new_periods.clone(), cause, known_from);
        }
        let told_to_stop = self.stop_rule.periods(&site.view, new_periods.clone());
        for period in new_periods.clone() {
            match log.readings.get(period) {
                Some(reading) if reading < STANDBY => {
                    log.screened.exclude([period], Cause::Reversed, known_from)
                }
                Some(reading) if reading > MOST_OUTPUT => {
                    log.screened.exclude([period], Cause::WrongUnit, known_from)
                }
                // Zeros under snow or in a storm are real, and the models must learn from them.
                Some(reading) if reading <= NEAR_ZERO && site.is_weather_stop(period) => {
                    self.runs = Runs::default()
                }
                _ => self.runs.add(
                    log,
                    site.technology(),
                    period,
                    told_to_stop.binary_search(&period).is_ok(),
                    known_from,
                ),
            }
        }
        self.stop_evidence
            .add(log, &told_to_stop, self.stop_rule.share, known_from);
        self.shift.add(log, new_periods.clone(), site.technology());

        let level = self.level.add(log, site, new_periods.clone());
        let fault = self
            .late_readings(log, new_periods.end)
            .or_else(|| self.open_fault(log));
        fault.map(Concern::Fault).or(level.map(Concern::Doubt))
    }

    /// Whether any of the last `days` days that could be measured by now has a reading.
    pub fn has_reported(&self, site: SiteView, days: usize) -> bool {
        let since = site.view.measured_until() - (days * site.view.calendar().slots()) as i64;
        self.last_reading.is_some_and(|last| last >= since)
    }

    fn late_readings(&self, log: &SiteLog, measured_until: Period) -> Option<Finding> {
        let end = self.last_reading? + 1;
        let days = (measured_until - end) as usize / log.calendar.slots();
        (days >= LATE_DAYS).then(|| {
            let message = format!(
                "the measurements end {} earlier than they could, so the bids rest on older ones; update them",
                counted(days, "day")
            );
            Finding::alert(AlertCode::MeterLate, message).over(end..measured_until)
        })
    }

    /// An alert if the latest reading is part of a fault, which may then still be going on.
    fn open_fault(&self, log: &SiteLog) -> Option<Finding> {
        let last = self.last_reading?;
        let cause = log.cause(last)?;
        let start = (0..)
            .map(|back| last - back)
            .take_while(|&period| log.cause(period) == Some(cause))
            .last()?;
        let minutes = self.shift.confirmed_lag.abs() * log.calendar.step_minutes() as i64;
        let (code, seen, remedy) = match cause {
            Cause::Dead => (
                AlertCode::MeterZero,
                "has read about 0 under a forecast well above it".to_owned(),
                "If the plant is out, declare that with available_mw for the delivery day; otherwise mend the meter",
            ),
            Cause::Stuck => (
                AlertCode::MeterStuck,
                "has been stuck, or has repeated an earlier day,".into(),
                "Mend the meter or its feed",
            ),
            Cause::Reversed => (
                AlertCode::MeterReversed,
                "has read below 0".into(),
                "Give production as positive",
            ),
            Cause::WrongUnit => (
                AlertCode::MeterUnit,
                "has read far above capacity, as if in kW,".into(),
                "Name its unit, or correct the capacity",
            ),
            Cause::Shifted => (
                AlertCode::MeterShifted,
                format!(
                    "has run {minutes} minutes {} the forecast",
                    if self.shift.confirmed_lag > 0 {
                        "behind"
                    } else {
                        "ahead of"
                    }
                ),
                "Check the time zone of both feeds, and whether they label starts or ends",
            ),
            Cause::OwnStop | Cause::NoForecast => return None,
        };
        let since = log.calendar.local(start).strftime("%Y-%m-%d %H:%M");
        let message = format!(
            "the meter {seen} since {since}; those periods are left out, and the bids assume that the plant runs. {remedy}"
        );
        Some(Finding::alert(code, message).over(start..last + 1))
    }
}

/// A fault that spoils a whole day. A wrong sign or unit also affects the day's small values,
/// though each of them alone looks possible.
fn whole_day_fault(log: &SiteLog, site: SiteView, day: Range<Period>) -> Option<Cause> {
    let energies = log.energies(day.clone());
    let count = |test: fn(f64) -> bool| {
        let readings = day.clone().filter_map(|period| log.readings.get(period));
        readings.filter(|&reading| test(reading)).count()
    };

    // Counting keeps a few placeholders, such as -999, from condemning the other readings.
    let is_reversed = energies.ratio() < REVERSED_RATIO
        && count(|reading| reading < -NEAR_ZERO) > 3 * count(|reading| reading > NEAR_ZERO)
        && energies.forecast > LEAST_SHARE_OF_USUAL * log.usual_energy();
    if is_reversed {
        return Some(Cause::Reversed);
    }
    if log.hours(count(|reading| reading > MOST_OUTPUT)) >= WRONG_UNIT_HOURS {
        return Some(Cause::WrongUnit);
    }

    let is_copy = repeats(log.calendar, day.clone(), |period| site.reading(period)).is_some();
    // A plant whose forecast repeats too is only very regular.
    let is_stuck =
        is_copy && repeats(log.calendar, day, |period| log.forecast.get(period)).is_none();
    is_stuck.then_some(Cause::Stuck)
}
