//! What a program may give a command beside its settings.

use std::fmt;
use std::sync::atomic::AtomicBool;

use crate::base::progress::Progress;
use crate::data::input::Dataset;

/// The options of [`Command::run_with`](crate::Command::run_with). By default there are none.
///
/// ```
/// use std::sync::atomic::{AtomicBool, Ordering};
///
/// use jacobid::{Command, Error, RunOptions, Settings};
///
/// let settings = Settings::from_scenario("scenarios/wind-dual.toml".as_ref(), None)?;
/// let stop = AtomicBool::new(false);
/// let stop_at_once = |_done, _due| stop.store(true, Ordering::Relaxed);
/// let options = RunOptions::default().listener(&stop_at_once).cancelled_by(&stop);
/// assert!(matches!(Command::Backtest.run_with(&settings, options), Err(Error::Cancelled { .. })));
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Copy, Default)]
#[must_use]
pub struct RunOptions<'a> {
    pub(super) data: Option<&'a Dataset>,
    listener: Option<&'a (dyn Fn(usize, usize) + Sync)>,
    cancellation: Option<&'a AtomicBool>,
}

impl<'a> RunOptions<'a> {
    /// Runs on this data, in place of the data files that the settings name.
    pub fn data(self, data: &'a Dataset) -> Self {
        Self {
            data: Some(data),
            ..self
        }
    }

    /// Tells `listener` the days done and the days known to be due.
    pub fn listener(self, listener: &'a (dyn Fn(usize, usize) + Sync)) -> Self {
        Self {
            listener: Some(listener),
            ..self
        }
    }

    /// Once `flag` is set, the run ends within a day's work and adds nothing to the record.
    pub fn cancelled_by(self, flag: &'a AtomicBool) -> Self {
        Self {
            cancellation: Some(flag),
            ..self
        }
    }

    pub(super) fn progress(self) -> Progress<'a> {
        let progress = Progress::new(self.listener.unwrap_or(&|_, _| {}));
        match self.cancellation {
            Some(flag) => progress.cancelled_by(flag),
            None => progress,
        }
    }
}

impl fmt::Debug for RunOptions<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RunOptions").finish_non_exhaustive()
    }
}
