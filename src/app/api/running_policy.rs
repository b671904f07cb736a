//! A user's policy during a backtest: its state, and its failure if it has one.

use std::any::Any;
use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Mutex, MutexGuard, PoisonError};

use jiff::civil::Date;

use super::policy::{Policy, PolicyResult};
use crate::base::error::Error;
use crate::trading::policy::RunData;

/// A user's policy in one backtest.
pub struct RunningPolicy {
    pub name: String,
    pub runs_batteries: bool,
    pub data: RunData,
    state: Mutex<State>,
}

enum State {
    /// It could not be started. The error waits for the first day, which it must name.
    Unstarted(String),
    Trading(Box<dyn Policy>),
    /// It is not called again. The error is kept until the loop asks for it.
    Failed(Option<Error>),
}

impl RunningPolicy {
    /// `start` makes the user's policy.
    pub fn new(name: &str, start: impl FnOnce() -> Box<dyn Policy>, data: RunData) -> Self {
        let started = without_panic(|| {
            let policy = start();
            Ok((policy.runs_batteries(), policy))
        });
        let (runs_batteries, state) = match started {
            Ok((runs_batteries, policy)) => (runs_batteries, State::Trading(policy)),
            Err(source) => (false, State::Unstarted(source.to_string())),
        };
        Self {
            name: name.into(),
            runs_batteries,
            data,
            state: Mutex::new(state),
        }
    }

    /// Why it has failed, if it has.
    pub fn take_error(&self) -> Option<Error> {
        match &mut *lock(&self.state) {
            State::Failed(error) => error.take(),
            State::Unstarted(_) | State::Trading(_) => None,
        }
    }

    /// Calls the policy. The answer is missing if it fails, or has failed before.
    pub fn call<T>(
        &self,
        day: Date,
        question: impl FnOnce(&mut dyn Policy) -> PolicyResult<T>,
    ) -> Option<T> {
        let mut state = lock(&self.state);
        let answer = match &mut *state {
            State::Unstarted(problem) => Err(problem.clone().into()),
            State::Trading(policy) => without_panic(|| question(policy.as_mut())),
            State::Failed(_) => return None,
        };
        match answer {
            Ok(answer) => Some(answer),
            Err(source) => {
                *state = State::Failed(Some(Error::Policy {
                    policy: self.name.clone(),
                    day,
                    source,
                }));
                None
            }
        }
    }
}

impl fmt::Debug for RunningPolicy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name)
    }
}

/// A panic in the user's code leaves nothing half-changed that is used again.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Runs the user's code, and makes an error of its panic.
fn without_panic<T>(work: impl FnOnce() -> PolicyResult<T>) -> PolicyResult<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| Err(panic_message(&*panic).into()))
}

fn panic_message(panic: &(dyn Any + Send)) -> String {
    let literal = panic.downcast_ref::<&str>().copied();
    match literal.or(panic.downcast_ref::<String>().map(String::as_str)) {
        Some(message) => format!("it panicked: {message}"),
        None => "it panicked".into(),
    }
}
