//! The checks on a meter, run on each stretch of readings as it arrives.

use std::ops::Range;

use super::concern::Concern;
use super::level::LevelWatch;
use super::log::{Log, repeats};
use super::runs::{NEAR_ZERO, Runs, STANDBY};
use super::shift::ShiftTest;
use super::stops::{StopRecord, StopRule};
use crate::base::calendar::Period;
use crate::base::findings::{AlertCode, Finding};
use crate::base::text::counted;
use crate::data::series::{Cause, SiteView};

/// No plant makes more than this share of its capacity.
const MOST_OUTPUT: f64 = 1.5;
const LATE_DAYS: usize = 3;

pub struct MeterWatch {
    stops: StopRule,
    runs: Runs,
    stop_record: StopRecord,
    shift: ShiftTest,
    level: LevelWatch,
    last_reading: Option<Period>,
}

impl MeterWatch {
    pub fn new(stops: StopRule, per_hour: usize) -> Self {
        Self {
            stops,
            runs: Runs::default(),
            stop_record: StopRecord::default(),
            shift: ShiftTest::new(per_hour),
            level: LevelWatch::default(),
            last_reading: None,
        }
    }

    /// Judges the newly measured periods, and gives the alert that holds once they are in.
    pub fn add(&mut self, log: &mut Log, site: SiteView, fresh: Range<Period>) -> Option<Concern> {
        let known_from = fresh.end;
        self.last_reading = fresh
            .clone()
            .rfind(|&period| site.reading(period).is_some())
            .or(self.last_reading);
        if let Some(cause) = fault_of_whole(log, site, fresh.clone()) {
            log.screened.exclude(fresh.clone(), cause, known_from);
        }
        let told = self.stops.periods(&site.view, fresh.clone());
        for period in fresh.clone() {
            match log.readings.get(period) {
                Some(reading) if reading < STANDBY => {
                    log.screened.exclude([period], Cause::Reversed, known_from)
                }
                Some(reading) if reading > MOST_OUTPUT => {
                    log.screened.exclude([period], Cause::WrongUnit, known_from)
                }
                // Zeros under snow or in a storm show the weather, and are what the models must learn from.
                Some(reading) if reading <= NEAR_ZERO && site.is_weather_stop(period) => {
                    self.runs = Runs::default()
                }
                _ => self.runs.add(
                    log,
                    site.technology(),
                    period,
                    told.binary_search(&period).is_ok(),
                    known_from,
                ),
            }
        }
        self.stop_record
            .add(log, &told, self.stops.share, known_from);
        self.shift.add(log, fresh.clone(), site.technology());

        let level = self.level.add(log, site, fresh.clone());
        let fault = self.late(log, fresh.end).or_else(|| self.open_fault(log));
        fault.map(Concern::Fault).or(level.map(Concern::Doubt))
    }

    /// Whether a reading has come in the last so many days that could have had one.
    pub fn has_reported(&self, site: SiteView, days: usize) -> bool {
        let since = site.view.measured_until() - (days * site.view.calendar().slots()) as i64;
        self.last_reading.is_some_and(|last| last >= since)
    }

    fn late(&self, log: &Log, measured_until: Period) -> Option<Finding> {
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

    /// The fault that the latest reading belongs to.
    fn open_fault(&self, log: &Log) -> Option<Finding> {
        let last = self.last_reading?;
        let cause = log.cause(last)?;
        let start = (0..)
            .map(|back| last - back)
            .take_while(|&period| log.cause(period) == Some(cause))
            .last()?;
        let minutes = self.shift.found.abs() * log.calendar.step_minutes() as i64;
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
                    if self.shift.found > 0 {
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

/// A wrong sign or unit spoils the small values of a day too, though each alone looks possible.
fn fault_of_whole(log: &Log, site: SiteView, day: Range<Period>) -> Option<Cause> {
    let energies = log.energies(day.clone());
    let far_above = day.clone().filter(|&period| {
        log.readings
            .get(period)
            .is_some_and(|reading| reading > MOST_OUTPUT)
    });
    // A few placeholders, such as -999, say nothing of the other readings.
    let negative = day.clone().filter(|&period| {
        log.readings
            .get(period)
            .is_some_and(|reading| reading < -0.002)
    });
    let positive = day.clone().filter(|&period| {
        log.readings
            .get(period)
            .is_some_and(|reading| reading > 0.002)
    });
    if energies.ratio() < -0.4
        && negative.count() > 3 * positive.count()
        && energies.forecast > 0.05 * log.usual_energy()
    {
        Some(Cause::Reversed)
    } else if log.hours(far_above.count()) >= 3.0 {
        Some(Cause::WrongUnit)
    } else {
        let is_copy = repeats(log.calendar, day.clone(), |period| site.reading(period)).is_some();
        // A plant whose forecast repeats too is only very regular.
        (is_copy && repeats(log.calendar, day, |period| log.forecast.get(period)).is_none())
            .then_some(Cause::Stuck)
    }
}
