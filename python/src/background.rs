//! Long work on a thread of its own, while Python's thread listens for Ctrl-C and runs errands for it.
//!
//! No other thread ever takes the GIL. So nothing can deadlock on it, Ctrl-C reaches a user's policy
//! as it does any Python code, and work that was abandoned is harmless when the interpreter exits.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::time::{Duration, Instant};

use pyo3::exceptions::PyException;
use pyo3::prelude::*;

use crate::errors::{InternalError, from_error, from_panic};
use crate::threads::pool;

/// How often Python's thread checks for Ctrl-C and reports progress.
const POLL_INTERVAL: Duration = Duration::from_millis(100);

/// What the work asks of Python's thread.
enum Message {
    /// An error from it stops the work.
    Callback(Box<dyn FnOnce(Python) -> PyResult<()> + Send>),
    Finished,
}

/// The work's handle on the Python thread that waits for it.
#[derive(Clone)]
pub struct Caller {
    messages: Sender<Message>,
    is_cancelled: Arc<AtomicBool>,
}

impl Caller {
    /// It is set once the caller has stopped waiting.
    pub fn is_cancelled(&self) -> &AtomicBool {
        &self.is_cancelled
    }

    /// Runs `callback` on Python's thread, and waits for its result. That is missing if the caller has
    /// stopped waiting, as it does if the callback raises `KeyboardInterrupt` or `SystemExit`.
    pub fn ask<T: Send + 'static>(
        &self,
        callback: impl FnOnce(Python) -> PyResult<T> + Send + 'static,
    ) -> Option<PyResult<T>> {
        let (reply, replies) = mpsc::channel();
        let answer = move |py: Python| match callback(py) {
            Err(error) if !error.is_instance_of::<PyException>(py) => Err(error),
            result => {
                reply.send(result).ok();
                Ok(())
            }
        };
        self.messages
            .send(Message::Callback(Box::new(answer)))
            .ok()?;
        replies.recv().ok()
    }
}

/// The work's own handle, which says that it has ended even if it panics.
struct Working(Caller);

impl Drop for Working {
    fn drop(&mut self) {
        self.0.messages.send(Message::Finished).ok();
    }
}

/// Runs `work`, and calls `poll` now and then while it lasts. After Ctrl-C or an error from `poll`
/// this returns at once, and the work ends when it next sees that it is cancelled.
pub fn in_background<T: Send + 'static>(
    py: Python,
    poll: impl Fn() -> PyResult<()>,
    work: impl FnOnce(&Caller) -> jacobid::Result<T> + Send + 'static,
) -> PyResult<T> {
    let (messages, inbox) = mpsc::channel();
    let is_cancelled = Arc::new(AtomicBool::new(false));
    let working = Working(Caller {
        messages,
        is_cancelled: is_cancelled.clone(),
    });
    let worker = std::thread::Builder::new().spawn(move || {
        let working = working;
        work(&working.0)
    });
    let worker = worker
        .map_err(|error| InternalError::new_err(format!("cannot start a thread: {error}")))?;

    serve(py, inbox, poll).inspect_err(|_| is_cancelled.store(true, Relaxed))?;
    let result = py.detach(|| worker.join());
    result
        .map_err(|panic| from_panic(&*panic))?
        .map_err(from_error)
}

/// Runs a call into the core that Ctrl-C need not wait for.
pub fn interruptible<T: Send + 'static>(
    py: Python,
    work: impl FnOnce() -> jacobid::Result<T> + Send + 'static,
) -> PyResult<T> {
    let pool = pool(py)?;
    in_background(py, || Ok(()), move |_| pool.install(work))
}

/// Runs errands until the work has ended.
fn serve(
    py: Python,
    mut inbox: Receiver<Message>,
    poll: impl Fn() -> PyResult<()>,
) -> PyResult<()> {
    let mut polled = Instant::now();
    loop {
        // Only an exclusive reference to a receiver may leave the GIL behind.
        let waiting = &mut inbox;
        match py.detach(move || waiting.recv_timeout(POLL_INTERVAL)) {
            Ok(Message::Callback(callback)) => callback(py)?,
            Ok(Message::Finished) | Err(RecvTimeoutError::Disconnected) => return poll(),
            Err(RecvTimeoutError::Timeout) => {}
        }
        py.check_signals()?;
        if polled.elapsed() >= POLL_INTERVAL {
            polled = Instant::now();
            poll()?;
        }
    }
}
