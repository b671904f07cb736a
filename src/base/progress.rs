//! A count of days done, for a progress bar, and the flag by which a caller stops a run.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use super::error::{Error, Result};

/// A thread-safe counter that calls a listener with the days done and the days expected.
pub struct Progress<'a> {
    listener: &'a (dyn Fn(usize, usize) + Sync),
    done: AtomicUsize,
    total: AtomicUsize,
    cancellation: Option<&'a AtomicBool>,
}

impl<'a> Progress<'a> {
    pub fn new(listener: &'a (dyn Fn(usize, usize) + Sync)) -> Self {
        Self {
            listener,
            done: 0.into(),
            total: 0.into(),
            cancellation: None,
        }
    }

    /// Lets the caller stop the run by setting `flag`.
    pub fn cancelled_by(self, flag: &'a AtomicBool) -> Self {
        Self {
            cancellation: Some(flag),
            ..self
        }
    }

    /// Fails once the run is cancelled. Every long loop asks before it starts on another day.
    pub fn check_cancelled(&self) -> Result<()> {
        match self.cancellation {
            Some(flag) if flag.load(Relaxed) => Err(Error::Cancelled),
            _ => Ok(()),
        }
    }

    /// Adds to the number of days expected.
    pub fn expect(&self, days: usize) {
        self.total.fetch_add(days, Relaxed);
    }

    /// Counts one more day as done.
    pub fn advance(&self) {
        let done = self.done.fetch_add(1, Relaxed) + 1;
        (self.listener)(done, self.total.load(Relaxed));
    }
}
