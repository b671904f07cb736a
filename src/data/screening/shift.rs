//! Detects a meter whose clock has shifted against the forecast's.
//!
//! Each day gives evidence for each candidate lag: the log ratio of the forecast's unexplained
//! variance without the lag to that with it. A CUSUM test (Page 1954) adds up the evidence, and
//! dates the change.

use std::ops::Range;

use super::log::SiteLog;
use crate::base::calendar::Period;
use crate::base::choices::Technology;
use crate::data::series::Cause;

/// One day's evidence is clamped to this, so that a single day cannot confirm a shift.
const MOST_EVIDENCE: f64 = 1.2;
/// This is subtracted from each day's evidence, so that noise does not add up.
const ALLOWANCE: f64 = 0.2;
/// The cumulative sum at which a shift is confirmed.
const THRESHOLD: f64 = 3.0;
/// The test starts after this many days. They show which lag is normal for the site; the models
/// learn a lag that has always been there.
const FEWEST_DAYS: usize = 14;
/// A floor on the unexplained share of variance, which keeps its log finite.
const LEAST_MISFIT: f64 = 0.003;
/// A day whose forecast or readings have less variance than this gives no evidence.
const LEAST_VARIANCE: f64 = 1e-5;
/// The share of capacity that [`daylight`] maps to one half.
const TWILIGHT_SHARE: f64 = 0.05;

pub struct ShiftTest {
    /// The candidates, starting with a lag of zero.
    lags: Vec<Lag>,
    /// How many days have gone into the lags' histories.
    days: usize,
    /// How many periods late the meter was in the latest confirmed shift; negative if it was early.
    pub confirmed_lag: i64,
}

/// The state of the test for one candidate lag.
#[derive(Default)]
struct Lag {
    periods: i64,
    /// Summed log misfits on the days that were not excluded.
    history: f64,
    cusum: f64,
    /// The start of the day on which `cusum` last rose from zero.
    since: Period,
    is_confirmed: bool,
}

impl ShiftTest {
    pub fn new(per_hour: usize) -> Self {
        let lags = [0, 1, -1, 2, -2, 3, -3].map(|hours| Lag {
            periods: hours * per_hour as i64,
            ..Lag::default()
        });
        Self {
            lags: lags.into(),
            days: 0,
            confirmed_lag: 0,
        }
    }

    /// Adds a newly measured day. If a shift is confirmed, the readings since its start are
    /// excluded.
    pub fn add(&mut self, log: &mut SiteLog, day: Range<Period>, technology: Technology) {
        let misfits: Option<Vec<f64>> = self
            .lags
            .iter()
            .map(|lag| log_misfit(log, day.clone(), lag.periods, technology))
            .collect();
        let Some(misfits) = misfits else { return };
        let usual_lag = (0..self.lags.len())
            .min_by(|&a, &b| self.lags[a].history.total_cmp(&self.lags[b].history))
            .unwrap_or(0);
        let baseline_misfit = misfits[0].min(misfits[usual_lag]);

        if self.days >= FEWEST_DAYS {
            for (lag, misfit) in self.lags.iter_mut().zip(&misfits) {
                lag.add_evidence(baseline_misfit - misfit, day.start);
            }
        }

        let confirmed = self
            .lags
            .iter()
            .zip(&misfits)
            .filter(|(lag, _)| lag.is_confirmed);
        if let Some((lag, _)) = confirmed.min_by(|a, b| a.1.total_cmp(b.1)) {
            self.confirmed_lag = lag.periods;
            log.screened
                .exclude(lag.since..day.end, Cause::Shifted, day.end);
            return;
        }
        self.days += 1;
        for (lag, misfit) in self.lags.iter_mut().zip(misfits) {
            lag.history += misfit;
        }
    }
}

impl Lag {
    fn add_evidence(&mut self, evidence: f64, day_start: Period) {
        if self.cusum == 0.0 {
            self.since = day_start;
        }
        let evidence = evidence.clamp(-MOST_EVIDENCE, MOST_EVIDENCE);
        self.cusum = (self.cusum + evidence - ALLOWANCE).clamp(0.0, THRESHOLD);
        // A confirmed shift survives an uninformative day, but ends soon after the clock is
        // corrected.
        let still_holds = self.is_confirmed && self.cusum > THRESHOLD - MOST_EVIDENCE;
        self.is_confirmed = self.cusum >= THRESHOLD || still_holds;
    }
}

/// Running sums for the correlation of two variables.
#[derive(Default)]
struct Sums {
    count: f64,
    x: f64,
    y: f64,
    xx: f64,
    xy: f64,
    yy: f64,
}

impl Sums {
    fn add(&mut self, x: f64, y: f64) {
        self.count += 1.0;
        self.x += x;
        self.y += y;
        self.xx += x * x;
        self.xy += x * y;
        self.yy += y * y;
    }
}

/// The log of the share of the readings' variance that the forecast, delayed by `lag` periods,
/// leaves unexplained. It needs a third of a day's periods, and some variation in both series.
fn log_misfit(log: &SiteLog, day: Range<Period>, lag: i64, technology: Technology) -> Option<f64> {
    let mut sums = Sums::default();
    let pairs = day.filter_map(|period| log.forecast.get(period - lag).zip(log.usable(period)));
    for (forecast, reading) in pairs {
        if technology == Technology::Solar {
            sums.add(daylight(forecast), daylight(reading));
        } else {
            sums.add(forecast, reading);
        }
    }
    let squares_x = sums.xx - sums.x * sums.x / sums.count;
    let squares_y = sums.yy - sums.y * sums.y / sums.count;
    let products = sums.xy - sums.x * sums.y / sums.count;
    let correlation = products / (squares_x * squares_y).sqrt();

    let is_informative = sums.count >= log.calendar.slots() as f64 / 3.0
        && squares_x.min(squares_y) > LEAST_VARIANCE * sums.count;
    is_informative.then(|| (1.0 - correlation.max(0.0).powi(2)).max(LEAST_MISFIT).ln())
}

/// Near 1 by day and 0 by night. Clouds hide a shift, while sunrise and sunset show it.
fn daylight(share: f64) -> f64 {
    share.max(0.0) / (share.max(0.0) + TWILIGHT_SHARE)
}
