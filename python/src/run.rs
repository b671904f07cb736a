//! A command on a thread of its own, while Python's thread listens for Ctrl-C and shows progress.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::time::Duration;

use jacobid::binding;
use pyo3::prelude::*;

use crate::errors::{SettingError, from_panic, guarded};
use crate::report::Report;

const PATIENCE: Duration = Duration::from_millis(100);

#[derive(Default)]
struct Watch {
    done: AtomicUsize,
    total: AtomicUsize,
    is_cancelled: AtomicBool,
}

impl Watch {
    /// A run that is cancelled unwinds at its next day. That prints nothing, and a run has written nothing yet.
    fn hear(&self, done: usize, total: usize) {
        if self.is_cancelled.load(Relaxed) {
            std::panic::resume_unwind(Box::new("cancelled"));
        }
        self.done.store(done, Relaxed);
        self.total.store(total, Relaxed);
    }
}

/// `settings` is JSON, and overrides the scenario. `frames` has the CSV text of those paths that name no file.
#[pyfunction]
pub fn run(
    py: Python,
    command: &str,
    scenario: Option<PathBuf>,
    settings: &str,
    frames: BTreeMap<PathBuf, String>,
    progress: Bound<PyAny>,
) -> PyResult<Report> {
    let command =
        jacobid::cli::command(command).ok_or_else(|| SettingError::new_err("unknown command"))?;
    let settings = guarded(|| binding::settings(scenario.as_deref(), settings, frames))?;
    let (watch, caller) = (Arc::new(Watch::default()), std::thread::current());
    let own = watch.clone();
    let worker = std::thread::spawn(move || {
        let report =
            guarded(|| command.run_with_progress(&settings, &|done, total| own.hear(done, total)));
        caller.unpark();
        report
    });

    let mut wait = PATIENCE;
    while !worker.is_finished() {
        let started = std::time::Instant::now();
        py.detach(|| std::thread::park_timeout(wait));
        // An early wake means that the worker is about to end.
        wait = if started.elapsed() < wait {
            Duration::from_millis(1)
        } else {
            PATIENCE
        };
        let shown = py
            .check_signals()
            .and_then(|()| progress.call1((watch.done.load(Relaxed), watch.total.load(Relaxed))));
        shown.inspect_err(|_| watch.is_cancelled.store(true, Relaxed))?;
    }
    worker
        .join()
        .map_err(|panic| from_panic(&*panic))?
        .map(Report)
}
