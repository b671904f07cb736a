//! The settings of a call, and a command that is run with them.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use jacobid::{Date, RunOptions, binding};
use pyo3::prelude::*;

use crate::background::in_background;
use crate::errors::{SettingError, guarded};
use crate::frames::{Content, in_memory};
use crate::policy::PythonPolicy;
use crate::report::Report;

#[pyclass(frozen, module = "jacobid._core")]
pub struct Settings(pub jacobid::Settings);

#[pymethods]
impl Settings {
    /// `overrides` is JSON, and overrides the scenario. `frames` has each DataFrame, under the path that
    /// stands for it.
    #[new]
    fn new(
        scenario: Option<PathBuf>,
        overrides: &str,
        frames: BTreeMap<String, Content>,
    ) -> PyResult<Self> {
        let frames = in_memory(frames)?;
        guarded(|| binding::settings(scenario.as_deref(), overrides, frames)).map(Self)
    }

    /// The time zone in which results show their times.
    fn zone(&self) -> PyResult<String> {
        guarded(|| binding::zone_name(&self.0))
    }

    fn is_strict(&self) -> bool {
        self.0.strict
    }
}

impl Settings {
    /// The delivery day, for a call that cannot do without one.
    pub fn day(&self) -> PyResult<Date> {
        let missing =
            || SettingError::new_err("day: give the delivery day, as in day=\"2025-06-01\"");
        self.0.day.ok_or_else(missing)
    }
}

/// The days done and the days due, as the worker last told them.
#[derive(Default)]
struct Progress {
    done: AtomicUsize,
    total: AtomicUsize,
}

/// Runs a command. `policies` has each one's name, and the `Running` of `_policy.py`.
#[pyfunction]
pub fn run(
    py: Python,
    command: &str,
    settings: &Settings,
    policies: Vec<(String, Bound<PyAny>)>,
    progress: Bound<PyAny>,
) -> PyResult<Report> {
    let command =
        jacobid::cli::command(command).ok_or_else(|| SettingError::new_err("unknown command"))?;
    let mut settings = settings.0.clone();
    let mut named = Vec::new();
    for (name, running) in policies {
        named.push((name, PythonPolicy::of(running)?));
    }

    let counts = Arc::new(Progress::default());
    let shown = counts.clone();
    let show = || {
        let days = (shown.done.load(Relaxed), shown.total.load(Relaxed));
        progress.call1(days).map(drop)
    };
    let report = in_background(py, show, move |caller| {
        for (name, policy) in named {
            settings.add_policy(&name, policy.called_through(caller))?;
        }
        let count = |done, total| {
            counts.done.fetch_max(done, Relaxed);
            counts.total.fetch_max(total, Relaxed);
        };
        let options = RunOptions::default()
            .listener(&count)
            .cancelled_by(caller.is_cancelled());
        command.run_with(&settings, options)
    });
    report.map(Report)
}

/// Whether a command's alerts are raised if it is strict.
#[pyfunction]
pub fn can_be_strict(command: &str) -> bool {
    jacobid::cli::command(command).is_some_and(jacobid::cli::can_be_strict)
}
