//! Detects a dead or stuck meter: a run of zeros, or of one value, while the forecast says that
//! output should move.

use crate::base::calendar::Period;
use crate::base::choices::Technology;
use crate::data::series::Cause;

use super::log::SiteLog;

/// A reading up to this share of capacity counts as zero.
pub const NEAR_ZERO: f64 = 0.002;
/// A plant on standby draws power, so readings down to this share count as zero too.
pub const STANDBY: f64 = -0.02;
/// So does a reading up to this share of its forecast.
const NEGLIGIBLE_SHARE_OF_FORECAST: f64 = 0.005;
/// A run of zeros is a fault once the forecast energy that it lacks reaches this share of a usual
/// day, but at least `FEWEST_MISSED_HOURS` and at most `MISSED_HOURS` full-load hours.
const MISSED_SHARE_OF_DAY: f64 = 0.3;
const FEWEST_MISSED_HOURS: f64 = 0.1;
const MISSED_HOURS: f64 = 1.5;
/// Wind farms do stand still under a forecast of this share of capacity, so only what lies above it
/// is missed.
const CALM: f64 = 0.1;
/// Readings within this of each other are the same.
const JITTER: f64 = 5e-4;
/// A constant reading is stuck after this many hours if the forecast has fallen far below it.
const STUCK_HOURS_IF_CONTRADICTED: f64 = 6.0;
/// Otherwise it is stuck after this many, unless it is the plant's ceiling.
const STUCK_HOURS_BELOW_CEILING: f64 = 20.0;
const STUCK_HOURS_AT_CEILING: f64 = 96.0;

/// The run that the latest reading belongs to. At most one of the two is set.
#[derive(Default)]
pub struct Runs {
    zero: Option<ZeroRun>,
    constant: Option<ConstantRun>,
}

struct ZeroRun {
    /// The first period that is not yet excluded.
    open_from: Period,
    /// The forecast energy that the run lacks, in full-load hours.
    missed: f64,
}

/// A run of equal readings other than zero.
struct ConstantRun {
    start: Period,
    /// The first period that is not yet excluded.
    open_from: Period,
    value: f64,
    readings: usize,
    lowest_forecast: f64,
    highest_forecast: f64,
}

impl Runs {
    /// Takes in the next period. A missing reading does not end a run. A plant that was told to
    /// stop misses nothing by standing still.
    pub fn add(
        &mut self,
        log: &mut SiteLog,
        technology: Technology,
        period: Period,
        was_told_to_stop: bool,
        known_from: Period,
    ) {
        let Some(reading) = log.readings.get(period) else {
            return;
        };
        let forecast = log.forecast.get(period);
        let zero_limit = NEAR_ZERO.max(NEGLIGIBLE_SHARE_OF_FORECAST * forecast.unwrap_or(0.0));
        if (STANDBY..=zero_limit).contains(&reading) {
            let calm = if technology == Technology::Wind {
                CALM
            } else {
                0.0
            };
            let expected = forecast
                .filter(|_| !was_told_to_stop)
                .map_or(0.0, |share| (share - calm).max(0.0));
            self.add_zero(log, period, expected, known_from);
        } else {
            self.add_nonzero(log, period, reading, known_from);
        }
    }

    /// `expected` is the share of capacity that the plant should surely have made.
    fn add_zero(&mut self, log: &mut SiteLog, period: Period, expected: f64, known_from: Period) {
        self.constant = None;
        let run = self.zero.get_or_insert(ZeroRun {
            open_from: period,
            missed: 0.0,
        });
        run.missed += expected * log.hours(1);
        let threshold = || {
            let by_usual_day = (MISSED_SHARE_OF_DAY * log.usual_energy()).max(FEWEST_MISSED_HOURS);
            by_usual_day.min(MISSED_HOURS)
        };
        if run.missed > 0.0 && run.missed >= threshold() {
            log.screened
                .exclude(run.open_from..period + 1, Cause::Dead, known_from);
            run.open_from = period + 1;
        }
    }

    fn add_nonzero(&mut self, log: &mut SiteLog, period: Period, reading: f64, known_from: Period) {
        self.zero = None;
        let continued = self
            .constant
            .take()
            .filter(|run| (run.value - reading).abs() <= JITTER);
        let run = self
            .constant
            .insert(continued.unwrap_or(ConstantRun::new(period, reading)));
        let forecast = log.forecast.get(period).unwrap_or(f64::NAN);
        run.readings += 1;
        run.lowest_forecast = run.lowest_forecast.min(forecast);
        run.highest_forecast = run.highest_forecast.max(forecast);

        let was_stuck = run.open_from > run.start;
        if was_stuck || run.is_stuck(log) {
            log.screened
                .exclude(run.open_from..period + 1, Cause::Stuck, known_from);
            run.open_from = period + 1;
        }
    }
}

impl ConstantRun {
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

    fn is_stuck(&self, log: &SiteLog) -> bool {
        let hours = log.hours(self.readings);
        // This is NaN if the run has no forecast.
        let forecast_range = self.highest_forecast - self.lowest_forecast;
        if hours < STUCK_HOURS_IF_CONTRADICTED || forecast_range < 0.05 {
            return false;
        }
        // Output is rightly constant at capacity or at an export limit, but only while the weather
        // allows that much.
        let is_ceiling = self.is_ceiling(log);
        let far_below = if is_ceiling { 0.2 } else { 0.6 } * self.value;
        let is_contradicted = self.lowest_forecast < far_below.min(self.value - 0.03);

        let should_have_moved = self.highest_forecast.is_nan() || forecast_range > 0.1;
        let most_hours = if is_ceiling {
            STUCK_HOURS_AT_CEILING
        } else {
            STUCK_HOURS_BELOW_CEILING
        };
        is_contradicted || (should_have_moved && hours >= most_hours)
    }

    /// Whether the value is near full output, or nothing in the three days before was clearly
    /// higher.
    fn is_ceiling(&self, log: &SiteLog) -> bool {
        let before = self.start - 3 * log.calendar.slots() as i64..self.start;
        self.value > 0.9
            || before
                .filter_map(|period| log.readings.get(period))
                .all(|reading| reading <= 1.02 * self.value)
    }
}
