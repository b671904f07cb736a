//! A count of days done, for a progress bar.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// A thread-safe counter that calls a listener with the days done and the days expected.
pub struct Progress<'a> {
    listener: &'a (dyn Fn(usize, usize) + Sync),
    done: AtomicUsize,
    total: AtomicUsize,
}

impl<'a> Progress<'a> {
    pub fn new(listener: &'a (dyn Fn(usize, usize) + Sync)) -> Self {
        Self {
            listener,
            done: 0.into(),
            total: 0.into(),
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
