//! Detects a meter that has read far above or below the forecast for several days, compared with
//! the site's past ratio of the two.
//!
//! The cause may be a real derating, so the readings stay in use and the user gets an alert.

use std::ops::Range;

use super::log::{Energies, SiteLog};
use crate::base::calendar::Period;
use crate::base::findings::{AlertCode, Finding};
use crate::base::numeric::{quantile, sorted};
use crate::data::series::SiteView;

/// The ratio of output to forecast is taken over a moving window of this many days.
const WINDOW_DAYS: usize = 5;
/// The baseline leaves out the latest third of the windows, but at most this many. Otherwise a
/// lasting change would soon look normal.
const RECENT_DAYS: usize = 45;
const FEWEST_RECENT_DAYS: usize = 14;
const FEWEST_BASELINE_DAYS: usize = 14;
const BASELINE_DAYS: usize = 365;
/// A ratio is an outlier if it differs from the baseline's median both by this factor and by
/// `DEVIATIONS` standard deviations of the log ratio.
const FACTOR: f64 = 0.6;
const DEVIATIONS: f64 = 4.0;
/// Every day with more than this share of the window's forecast must be off by `DAILY_FACTOR` too.
const TELLING_SHARE: f64 = 0.03;
const DAILY_FACTOR: f64 = 0.7;
/// The threshold is widened for a window with less than this share of the usual energy, whose ratio
/// is noisier.
const CALM: f64 = 0.5;
/// The interquartile range of a Gaussian, in standard deviations.
const GAUSSIAN_IQR: f64 = 1.349;

#[derive(Default)]
pub struct LevelMonitor {
    days: Vec<(Range<Period>, Energies)>,
    /// The log ratio of output to forecast in the window that ends on each day.
    log_ratios: Vec<f64>,
}

impl LevelMonitor {
    /// Adds a newly measured day, and returns an alert if the window that it ends is an outlier.
    pub fn add(&mut self, log: &SiteLog, site: SiteView, day: Range<Period>) -> Option<Finding> {
        let usable = day
            .clone()
            .filter(|&period| log.cause(period).is_none() && !site.is_weather_stop(period));
        let energies = log.energies(usable);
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

        let usual = self.usual_ratio_if_outlier(log_ratio, noisiness)?;
        // A derating shows on every day. A forecast that missed a front or two does not.
        let is_telling = |day: &&Energies| day.forecast > TELLING_SHARE * sum.forecast;
        let is_off = |day: &Energies| match log_ratio < usual.ln() {
            true => day.ratio() < DAILY_FACTOR * usual,
            false => day.ratio() > usual / DAILY_FACTOR,
        };
        let mut telling_days = window.iter().map(|(_, day)| day).filter(is_telling);
        if !telling_days.all(is_off) {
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

    /// The baseline's median ratio if `log_ratio` is an outlier, and otherwise nothing. `noisiness`
    /// widens the threshold.
    fn usual_ratio_if_outlier(&self, log_ratio: f64, noisiness: f64) -> Option<f64> {
        let count = self.log_ratios.len();
        let recent = (count / 3).clamp(FEWEST_RECENT_DAYS, RECENT_DAYS);
        let end = count
            .checked_sub(recent)
            .filter(|&end| end >= FEWEST_BASELINE_DAYS)?;
        let start = end.saturating_sub(BASELINE_DAYS);
        let baseline = sorted(self.log_ratios[start..end].iter().copied());
        let [low, usual, high] = [0.25, 0.5, 0.75].map(|level| quantile(&baseline, level));
        // Windows overlap, so a short baseline holds few independent ones, and understates their
        // spread.
        let inflation = 1.0 + FEWEST_BASELINE_DAYS as f64 / baseline.len() as f64;
        let deviation = (high - low) / GAUSSIAN_IQR * inflation;
        let threshold = (DEVIATIONS * deviation).max(-FACTOR.ln()) * noisiness;
        ((log_ratio - usual).abs() > threshold).then(|| usual.exp())
    }
}
