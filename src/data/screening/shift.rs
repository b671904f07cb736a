//! A meter whose clock has moved against the forecast's.
//!
//! Each day gives evidence for each lag: the log ratio of the forecast's misfit as it stands to its
//! misfit at that lag. A CUSUM test (Page 1954) adds that up, and dates the change.

use std::ops::Range;

use super::log::Log;
use crate::base::calendar::Period;
use crate::base::choices::Technology;
use crate::data::series::Cause;

/// One day's evidence is held within this, and counts only above `ALLOWANCE`.
const MOST_EVIDENCE: f64 = 1.2;
const ALLOWANCE: f64 = 0.2;
const THRESHOLD: f64 = 3.0;
/// A lag that the history has always had is learned by the models, so the test needs that history first.
const FEWEST_DAYS: usize = 14;
/// No misfit counts as less than this share of the readings' variance.
const LEAST_MISFIT: f64 = 0.003;

pub struct ShiftTest {
    /// The first is no lag.
    lags: Vec<Lag>,
    days: usize,
    /// Of the latest finding: how many periods late the meter is.
    pub found: i64,
}

#[derive(Default)]
struct Lag {
    periods: i64,
    /// Summed log misfits on the days that were not excluded.
    history: f64,
    cusum: f64,
    /// Where the sum last left zero.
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
            found: 0,
        }
    }

    pub fn add(&mut self, log: &mut Log, day: Range<Period>, technology: Technology) {
        let misfits: Option<Vec<f64>> = self
            .lags
            .iter()
            .map(|lag| log_misfit(log, day.clone(), lag.periods, technology))
            .collect();
        let Some(misfits) = misfits else { return };
        let usual = (0..self.lags.len())
            .min_by(|&a, &b| self.lags[a].history.total_cmp(&self.lags[b].history))
            .unwrap_or(0);
        let standing = misfits[0].min(misfits[usual]);

        for (lag, misfit) in self
            .lags
            .iter_mut()
            .zip(&misfits)
            .filter(|_| self.days >= FEWEST_DAYS)
        {
            if lag.cusum == 0.0 {
                lag.since = day.start;
            }
            let evidence = (standing - misfit).clamp(-MOST_EVIDENCE, MOST_EVIDENCE);
            lag.cusum = (lag.cusum + evidence - ALLOWANCE).clamp(0.0, THRESHOLD);
            // Once found, a shift holds through a day that says little, and ends soon after it is mended.
            lag.is_confirmed =
                lag.cusum >= THRESHOLD || lag.is_confirmed && lag.cusum > THRESHOLD - MOST_EVIDENCE;
        }

        let confirmed = self
            .lags
            .iter()
            .zip(&misfits)
            .filter(|(lag, _)| lag.is_confirmed);
        if let Some((lag, _)) = confirmed.min_by(|a, b| a.1.total_cmp(b.1)) {
            self.found = lag.periods;
            log.screened
                .exclude(lag.since..day.end, Cause::Shifted, day.end);
            return;
        }
        self.days += 1;
        self.lags
            .iter_mut()
            .zip(misfits)
            .for_each(|(lag, misfit)| lag.history += misfit);
    }
}

/// The log of the share of the readings' variance that the forecast of `lag` periods before does not
/// explain. It needs most of a day's periods, and some movement in both.
fn log_misfit(log: &Log, day: Range<Period>, lag: i64, technology: Technology) -> Option<f64> {
    let [
        mut count,
        mut sum_x,
        mut sum_y,
        mut sum_xx,
        mut sum_xy,
        mut sum_yy,
    ] = [0.0; 6];
    for (x, y) in day.filter_map(|period| log.forecast.get(period - lag).zip(log.usable(period))) {
        let [x, y] = [x, y].map(|share| {
            if technology == Technology::Solar {
                daylight(share)
            } else {
                share
            }
        });
        (count, sum_x, sum_y) = (count + 1.0, sum_x + x, sum_y + y);
        (sum_xx, sum_xy, sum_yy) = (sum_xx + x * x, sum_xy + x * y, sum_yy + y * y);
    }
    let (variance_x, variance_y) = (
        sum_xx - sum_x * sum_x / count,
        sum_yy - sum_y * sum_y / count,
    );
    let correlation = (sum_xy - sum_x * sum_y / count) / (variance_x * variance_y).sqrt();
    let is_telling =
        count >= log.calendar.slots() as f64 / 3.0 && variance_x.min(variance_y) > 1e-5 * count;
    is_telling.then(|| (1.0 - correlation.max(0.0).powi(2)).max(LEAST_MISFIT).ln())
}

/// Near 1 by day and 0 by night. Clouds hide a shift, while sunrise and sunset show it.
fn daylight(share: f64) -> f64 {
    share.max(0.0) / (share.max(0.0) + 0.05)
}
