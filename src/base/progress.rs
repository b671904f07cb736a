//! A count of days done, for a progress bar.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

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

    pub fn expect(&self, days: usize) {
        self.total.fetch_add(days, Relaxed);
    }

    pub fn advance(&self) {
        (self.listener)(
            self.done.fetch_add(1, Relaxed) + 1,
            self.total.load(Relaxed),
        );
    }
}
