//! The threads that work while Python's own is free.

use std::sync::{Mutex, PoisonError};

use pyo3::prelude::*;
use rayon::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::errors::{InternalError, guarded};

/// Ctrl-C is heard after about so many values have been scored, which takes under a tenth of a second.
const VALUES_IN_BATCH: usize = 1 << 23;
/// A thread takes no more at once, so that one which wakes late or runs slowly holds up no other.
const VALUES_IN_SHARE: usize = 1 << 14;

/// A forked process has its parent's pool and none of its threads, and would wait on it for ever. So each process
/// starts its own. Holding the GIL keeps a fork from coming while the lock is held.
fn pool(_: Python) -> PyResult<&'static ThreadPool> {
    static STARTED: Mutex<Option<(u32, &ThreadPool)>> = Mutex::new(None);
    let (mut started, process) = (
        STARTED.lock().unwrap_or_else(PoisonError::into_inner),
        std::process::id(),
    );
    if let Some((_, pool)) = started.filter(|&(owner, _)| owner == process) {
        return Ok(pool);
    }
    let pool = ThreadPoolBuilder::new().build();
    let pool =
        pool.map_err(|error| InternalError::new_err(format!("cannot start threads: {error}")))?;
    Ok(started.insert((process, Box::leak(Box::new(pool)))).1)
}

/// Runs a call into the core, without the GIL.
pub fn pooled<T: Send>(
    py: Python,
    work: impl FnOnce() -> jacobid::Result<T> + Send,
) -> PyResult<T> {
    let pool = pool(py)?;
    py.detach(|| guarded(|| pool.install(work)))
}

/// A score for each of `count` cases, each of which costs as much as scoring so many `values`.
pub fn score_each(
    py: Python,
    count: usize,
    values: usize,
    score: impl Fn(usize) -> f64 + Sync,
) -> PyResult<Vec<f64>> {
    let size = (VALUES_IN_BATCH / values.max(1)).max(pool(py)?.current_num_threads());
    let share = (VALUES_IN_SHARE / values.max(1)).max(1);
    let mut scores = Vec::with_capacity(count);
    for first in (0..count).step_by(size) {
        let batch = first..count.min(first + size);
        pooled(py, || {
            scores.par_extend(batch.into_par_iter().with_max_len(share).map(&score));
            Ok(())
        })?;
        py.check_signals()?;
    }
    Ok(scores)
}
