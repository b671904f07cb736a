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
use crate::frames::{Content, in_memory};
use crate::report::Report;

/// How often Python's thread checks for Ctrl-C and reports progress.
const POLL_INTERVAL: Duration = Duration::from_millis(100);

/// What the worker and Python's thread share.
#[derive(Default)]
struct Progress {
    done: AtomicUsize,
    total: AtomicUsize,
    is_cancelled: AtomicBool,
}

impl Progress {
    fn update(&self, done: usize, total: usize) {
        self.done.store(done, Relaxed);
        self.total.store(total, Relaxed);
    }
}

/// Runs a command. `settings` is JSON, and overrides the scenario. `frames` has each
/// DataFrame, under the path that stands for it.
#[pyfunction]
pub fn run(
    py: Python,
    command: &str,
    scenario: Option<PathBuf>,
    settings: &str,
    frames: BTreeMap<String, Content>,
    progress: Bound<PyAny>,
) -> PyResult<Report> {
    let command =
        jacobid::cli::command(command).ok_or_else(|| SettingError::new_err("unknown command"))?;
    let frames = in_memory(frames)?;
    let settings = guarded(|| binding::settings(scenario.as_deref(), settings, frames))?;
    let state = Arc::new(Progress::default());
    let worker_state = state.clone();
    let caller = std::thread::current();
    let worker = std::thread::spawn(move || {
        let on_progress = |done, total| worker_state.update(done, total);
        let report =
            guarded(|| binding::run(command, &settings, &on_progress, &worker_state.is_cancelled));
        caller.unpark();
        report
    });

    let mut wait = POLL_INTERVAL;
    while !worker.is_finished() {
        let started = std::time::Instant::now();
        py.detach(|| std::thread::park_timeout(wait));
        // An early wake means that the worker is about to end.
        wait = if started.elapsed() < wait {
            Duration::from_millis(1)
        } else {
            POLL_INTERVAL
        };
        let shown = py
            .check_signals()
            .and_then(|()| progress.call1((state.done.load(Relaxed), state.total.load(Relaxed))));
        shown.inspect_err(|_| state.is_cancelled.store(true, Relaxed))?;
    }
    worker
        .join()
        .map_err(|panic| from_panic(&*panic))?
        .map(Report)
}
