//! The thread pool on which the core works while the GIL is released.

use std::sync::{Mutex, PoisonError};

use pyo3::prelude::*;
use rayon::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::errors::{InternalError, guarded};

/// Scoring checks for Ctrl-C after about this many values, which take under a tenth of a second.
const VALUES_IN_BATCH: usize = 1 << 23;
/// The most values that one thread takes at once. Small tasks keep a thread that wakes late or runs
/// slowly from holding up the batch.
const VALUES_IN_TASK: usize = 1 << 14;

/// This process's pool, started on first use. A forked process inherits its parent's pool but none
/// of its threads, and would wait on it for ever, so it starts a new one. The caller holds the GIL,
/// so that no fork can happen while the lock is held.
pub fn pool(_: Python) -> PyResult<&'static ThreadPool> {
    static STARTED: Mutex<Option<(u32, &ThreadPool)>> = Mutex::new(None);
    let mut started = STARTED.lock().unwrap_or_else(PoisonError::into_inner);
    let process = std::process::id();
    if let Some((_, pool)) = started.filter(|&(owner, _)| owner == process) {
        return Ok(pool);
    }
    let pool = ThreadPoolBuilder::new().build();
    let pool =
        pool.map_err(|error| InternalError::new_err(format!("cannot start threads: {error}")))?;
    let pool: &ThreadPool = Box::leak(Box::new(pool));
    *started = Some((process, pool));
    Ok(pool)
}

/// Runs a call into the core, without the GIL.
pub fn pooled<T: Send>(
    py: Python,
    work: impl FnOnce() -> jacobid::Result<T> + Send,
) -> PyResult<T> {
    let pool = pool(py)?;
    py.detach(|| guarded(|| pool.install(work)))
}

/// Scores `count` cases in parallel. One case costs about as much as scoring `values` values, which
/// sets how many go into a batch.
pub fn score_each(
    py: Python,
    count: usize,
    values: usize,
    score: impl Fn(usize) -> f64 + Sync,
) -> PyResult<Vec<f64>> {
    let batch_size = (VALUES_IN_BATCH / values.max(1)).max(pool(py)?.current_num_threads());
    let task_size = (VALUES_IN_TASK / values.max(1)).max(1);
    let mut scores = Vec::with_capacity(count);
    for first in (0..count).step_by(batch_size) {
        let batch = first..count.min(first + batch_size);
        pooled(py, || {
            scores.par_extend(batch.into_par_iter().with_max_len(task_size).map(&score));
            Ok(())
        })?;
        py.check_signals()?;
    }
    Ok(scores)
}
