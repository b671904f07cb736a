//! Runs of readings that stand still while the forecast says that they should not.

use crate::base::calendar::Period;
use crate::base::choices::Technology;
use crate::data::series::Cause;

use super::log::Log;

/// A reading within this of zero is none. Standby consumption reaches down to `STANDBY`.
pub const NEAR_ZERO: f64 = 0.002;
pub const STANDBY: f64 = -0.02;
/// A run at zero is a fault once it has missed this share of a usual day, or so many full-load hours.
const MISSED_SHARE_OF_DAY: f64 = 0.3;
const MISSED_HOURS: f64 = 1.5;
/// Wind farms do stand still under a forecast of this share of capacity, so only what lies above it is missed.
const CALM: f64 = 0.1;
/// Readings within this of each other are the same.
const JITTER: f64 = 5e-4;
/// A level reading is stuck after so many hours: if the forecast fell far below it; else if it is no
/// ceiling that the plant has met before; and else in any case.
const STUCK_HOURS: [f64; 3] = [6.0, 20.0, 96.0];

#[derive(Default)]
pub struct Runs {
    zero: Option<ZeroRun>,
    level: Option<LevelRun>,
}

struct ZeroRun {
    /// The first period that is not yet excluded.
    open_from: Period,
    /// In full-load hours.
    missed: f64,
}

struct LevelRun {
    start: Period,
    open_from: Period,
    value: f64,
    readings: usize,
    lowest_forecast: f64,
    highest_forecast: f64,
}

impl Runs {
    /// Takes in the next period. A missing reading does not end a run. A plant that was told to stop
    /// misses nothing by standing still.
    pub fn add(
        &mut self,
        log: &mut Log,
        technology: Technology,
        period: Period,
        was_told_to_stop: bool,
        known_from: Period,
    ) {
        let Some(reading) = log.readings.get(period) else {
            return;
        };
        let forecast = log.forecast.get(period);
        if (STANDBY..=NEAR_ZERO.max(0.005 * forecast.unwrap_or(0.0))).contains(&reading) {
            self.level = None;
            let run = self.zero.get_or_insert(ZeroRun {
                open_from: period,
                missed: 0.0,
            });
            let calm = if technology == Technology::Wind {
                CALM
            } else {
                0.0
            };
            let expected = forecast
                .filter(|_| !was_told_to_stop)
                .map_or(0.0, |share| (share - calm).max(0.0));
            run.missed += expected * log.hours(1);
            if run.missed > 0.0
                && run.missed
                    >= MISSED_HOURS.min((MISSED_SHARE_OF_DAY * log.usual_energy()).max(0.1))
            {
                log.screened
                    .exclude(run.open_from..period + 1, Cause::Dead, known_from);
                run.open_from = period + 1;
            }
            return;
        }

        self.zero = None;
        let kept = self
            .level
            .take()
            .filter(|run| (run.value - reading).abs() <= JITTER);
        let run = self
            .level
            .insert(kept.unwrap_or(LevelRun::new(period, reading)));
        run.readings += 1;
        run.lowest_forecast = run.lowest_forecast.min(forecast.unwrap_or(f64::NAN));
        run.highest_forecast = run.highest_forecast.max(forecast.unwrap_or(f64::NAN));
        if run.open_from > run.start || run.is_stuck(log) {
            log.screened
                .exclude(run.open_from..period + 1, Cause::Stuck, known_from);
            run.open_from = period + 1;
        }
    }
}

impl LevelRun {
    fn new(start: Period, value: f64) -> Self {
        Self {
            start,
            open_from: start,
            value,
            readings: 0,
            lowest_forecast: f64::NAN,
            highest_forecast: f64::NAN,
        }
    }

    fn is_stuck(&self, log: &Log) -> bool {
        let hours = log.hours(self.readings);
        if hours < STUCK_HOURS[0] || self.highest_forecast - self.lowest_forecast < 0.05 {
            return false;
        }
        // At full output or at an export limit a plant does stand still, but only while the weather allows it.
        let is_ceiling = self.is_ceiling(log);
        let far_below = if is_ceiling { 0.2 } else { 0.6 } * self.value;
        let is_denied = self.lowest_forecast < far_below.min(self.value - 0.03);
        let has_moved =
            self.highest_forecast.is_nan() || self.highest_forecast - self.lowest_forecast > 0.1;
        is_denied
            || hours >= STUCK_HOURS[1] && has_moved && !is_ceiling
            || hours >= STUCK_HOURS[2] && has_moved
    }

    /// Whether nothing in the three days before was higher.
    fn is_ceiling(&self, log: &Log) -> bool {
        let before = self.start - 3 * log.calendar.slots() as i64..self.start;
        self.value > 0.9
            || before
                .filter_map(|period| log.readings.get(period))
                .all(|reading| reading <= 1.02 * self.value)
    }
}
