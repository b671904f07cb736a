//! Output against forecast over the last days, judged by the site's own record of that ratio.
//!
//! A partial derating is real, so nothing is excluded for it. The user is told.

use std::ops::Range;

use super::log::{Energies, Log};
use crate::base::calendar::Period;
use crate::base::findings::{AlertCode, Finding};
use crate::base::numeric::{quantile, sorted};
use crate::data::series::SiteView;

const WINDOW_DAYS: usize = 5;
/// The record leaves out the latest windows, or a lasting change would soon pass for usual.
const RECENT_DAYS: usize = 45;
const FEWEST_RECENT_DAYS: usize = 14;
const FEWEST_RECORD_DAYS: usize = 14;
const RECORD_DAYS: usize = 365;
/// A ratio is odd if it lies this factor from the record's median, and so many deviations of its log.
const FACTOR: f64 = 0.6;
const DEVIATIONS: f64 = 4.0;
/// Each day that has this share of the window's forecast must lie off by the second factor too.
const TELLING_SHARE: f64 = 0.03;
const DAILY_FACTOR: f64 = 0.7;
/// In a week that has less than this share of the usual energy, the ratio is noisier.
const CALM: f64 = 0.5;

#[derive(Default)]
pub struct LevelWatch {
    days: Vec<(Range<Period>, Energies)>,
    /// Of each window, ending on each day.
    log_ratios: Vec<f64>,
}

impl LevelWatch {
    pub fn add(&mut self, log: &Log, site: SiteView, day: Range<Period>) -> Option<Finding> {
        let energies = log.energies(
            day.clone()
                .filter(|&period| log.cause(period).is_none() && !site.is_weather_stop(period)),
        );
        if energies.forecast == 0.0 {
            return None;
        }
        self.days.push((day.clone(), energies));
        let window = self.days.last_chunk::<WINDOW_DAYS>()?;
        let sum = window
            .iter()
            .fold(Energies::default(), |sum, (_, day)| sum.plus(*day, 1.0));
        let noisiness = (CALM * WINDOW_DAYS as f64 * log.usual_energy() / sum.forecast)
            .sqrt()
            .max(1.0);
        let log_ratio = sum.ratio().max(1e-3).ln();
        self.log_ratios.push(log_ratio);

        let usual = self.usual_unless_like(log_ratio, noisiness)?;
        // A derating shows on every day. A forecast that missed a front or two does not.
        let is_telling = |day: &&Energies| day.forecast > TELLING_SHARE * sum.forecast;
        let is_off = |day: &Energies| match log_ratio < usual.ln() {
            true => day.ratio() < DAILY_FACTOR * usual,
            false => day.ratio() > usual / DAILY_FACTOR,
        };
        if !window
            .iter()
            .map(|(_, day)| day)
            .filter(is_telling)
            .all(is_off)
        {
            return None;
        }
        let message = format!(
            "over the last {WINDOW_DAYS} measured days the meter read {:.2} times the forecast, where {usual:.2} is usual; \
             that is taken as real, and the bids follow it. If the meter or its unit is at fault, correct or blank \
             those values; if part of the plant is out, give available_mw",
            sum.ratio()
        );
        Some(Finding::alert(AlertCode::MeterLevel, message).over(window[0].0.start..day.end))
    }

    /// The record's median, if the ratio lies far outside the record.
    fn usual_unless_like(&self, log_ratio: f64, noisiness: f64) -> Option<f64> {
        let count = self.log_ratios.len();
        let end = count
            .checked_sub((count / 3).clamp(FEWEST_RECENT_DAYS, RECENT_DAYS))
            .filter(|&end| end >= FEWEST_RECORD_DAYS)?;
        let record = sorted(
            self.log_ratios[end.saturating_sub(RECORD_DAYS)..end]
                .iter()
                .copied(),
        );
        let [low, usual, high] = [0.25, 0.5, 0.75].map(|level| quantile(&record, level));
        // Windows overlap, so a short record holds few independent ones, and understates their spread.
        let deviation =
            (high - low) / 1.349 * (1.0 + FEWEST_RECORD_DAYS as f64 / record.len() as f64);
        ((log_ratio - usual).abs() > (DEVIATIONS * deviation).max(-FACTOR.ln()) * noisiness)
            .then(|| usual.exp())
    }
}
