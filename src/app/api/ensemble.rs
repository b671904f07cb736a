//! A day's paths of output, as the library hands them out and takes them in.

use std::fmt;
use std::sync::Arc;

use jiff::Timestamp;

use super::alert::Alert;
use super::arguments;
use crate::base::calendar::Calendar;
use crate::base::error::{Error, Result};
use crate::base::units::Mw;
use crate::forecast::production::Members;
use crate::forecast::scoring::ascending;
use crate::trading::feed_in::FeedIn;

/// Equally likely paths of the plants' total output, in MW, with a value for each settlement period.
/// A site that has a grid limit of its own is held to it. Clones share their paths.
///
/// It comes from [`Forecaster::predict`](crate::Forecaster::predict), from
/// [`BidContext::ensemble`](crate::BidContext::ensemble), or from your own model:
///
/// ```
/// use jacobid::{Ensemble, Mw};
///
/// let paths = [[1.0, 4.0], [2.0, 6.0], [3.0, 5.0]];
/// let ensemble = Ensemble::from_paths("2025-06-01T10:00Z".parse()?, 60, Mw(10.0), &paths)?;
/// assert_eq!(ensemble.quantile(0.5)?, [2.0, 5.0]);
/// assert_eq!(ensemble.paths(), paths);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct Ensemble {
    pub(super) feed_in: Arc<FeedIn>,
    pub(super) calendar: Calendar,
    alerts: Vec<Alert>,
}

impl Ensemble {
    pub(super) fn new(feed_in: Arc<FeedIn>, calendar: Calendar) -> Self {
        Self {
            feed_in,
            calendar,
            alerts: Vec::new(),
        }
    }

    pub(super) fn with_alerts(self, alerts: Vec<Alert>) -> Self {
        Self { alerts, ..self }
    }

    /// Takes your own paths. Each has a value for every period of `minutes` from `start` on. They
    /// are kept in single precision.
    ///
    /// # Errors
    ///
    /// If there is no path, the paths differ in length, or a value is not between 0 and `capacity`.
    pub fn from_paths(
        start: Timestamp,
        minutes: u32,
        capacity: Mw,
        paths: &[impl AsRef<[f64]>],
    ) -> Result<Self> {
        let calendar = arguments::calendar(start, minutes)?;
        let length = arguments::check_rows("paths", paths)?;
        if !arguments::is_usable(capacity.0) || capacity <= Mw::ZERO {
            return Err(Error::setting("capacity", "give a number of MW above 0"));
        }
        let first = calendar.containing(start.as_second());
        let mut feed_in = FeedIn::default();
        for offset in 0..length {
            let members: Vec<f32> = paths
                .iter()
                .map(|path| path.as_ref()[offset] as f32)
                .collect();
            let possible = 0.0..=capacity.0 as f32;
            if let Some(path) = members.iter().position(|member| !possible.contains(member)) {
                let problem = format!(
                    "the value at index {offset} is {} MW; clip the paths to between 0 and the \
                     capacity of {} MW",
                    members[path], capacity.0
                );
                return Err(Error::setting(format!("paths[{path}]"), problem));
            }
            feed_in.total.push(Members {
                period: first + offset as i64,
                capacity,
                sorted: ascending(&members).into(),
                paths: members.into(),
            });
        }
        Ok(Self::new(feed_in.into(), calendar))
    }

    pub(super) fn periods(&self) -> &[Members] {
        &self.feed_in.total
    }

    /// The start of each period. A period without a point forecast is left out.
    pub fn times(&self) -> Vec<Timestamp> {
        let start = |members: &Members| self.calendar.start(members.period);
        self.periods().iter().map(start).collect()
    }

    /// The length of a period.
    pub fn minutes(&self) -> u32 {
        self.calendar.step_minutes() as u32
    }

    /// How many paths there are.
    pub fn path_count(&self) -> usize {
        self.periods()
            .first()
            .map_or(0, |members| members.paths.len())
    }

    /// Each period's quantile at a level, such as 0.9 for P90.
    ///
    /// # Errors
    ///
    /// If the level is not between 0 and 1.
    pub fn quantile(&self, level: f64) -> Result<Vec<f64>> {
        arguments::check_level(level)?;
        Ok(self
            .periods()
            .iter()
            .map(|members| members.quantile(level).0)
            .collect())
    }

    /// A copy of the paths. Each has a value for every period.
    pub fn paths(&self) -> Vec<Vec<f64>> {
        let path = |index: usize| {
            let periods = self.periods().iter();
            periods
                .map(|members| f64::from(members.paths[index]))
                .collect()
        };
        (0..self.path_count()).map(path).collect()
    }

    /// What needs a look before these paths are relied on, such as a stale forecast or a stuck meter.
    /// In a backtest this is empty, since the report has the alerts.
    pub fn alerts(&self) -> &[Alert] {
        &self.alerts
    }
}

impl fmt::Debug for Ensemble {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Ensemble")
            .field("periods", &self.periods().len())
            .field("paths", &self.path_count())
            .finish_non_exhaustive()
    }
}
