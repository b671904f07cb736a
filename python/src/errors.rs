//! The core's errors and panics as Python's exceptions.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};

use jacobid::Error;
use pyo3::{PyErr, PyResult, Python, import_exception};

import_exception!(jacobid._errors, SettingError);
import_exception!(jacobid._errors, DataError);
import_exception!(jacobid._errors, FileError);
import_exception!(jacobid._errors, PolicyError);
import_exception!(jacobid._errors, InternalError);

/// The Python exception for an error of the core.
pub fn from_error(error: Error) -> PyErr {
    match error {
        Error::Policy { ref source, .. } => {
            let exception = PolicyError::new_err(error.to_string());
            if let Some(cause) = source.downcast_ref::<PyErr>() {
                Python::attach(|py| exception.set_cause(py, Some(cause.clone_ref(py))));
            }
            exception
        }
        _ if error.is_usage() => SettingError::new_err(error.to_string()),
        Error::Io { .. } => FileError::new_err(error.to_string()),
        _ => DataError::new_err(error.to_string()),
    }
}

/// The Python exception for a panic, which is always a bug in jacobid.
pub fn from_panic(panic: &(dyn Any + Send)) -> PyErr {
    let cause = panic
        .downcast_ref::<String>()
        .map(String::as_str)
        .or(panic.downcast_ref::<&str>().copied());
    InternalError::new_err(format!(
        "jacobid has a fault ({}); please report it",
        cause.unwrap_or("unknown")
    ))
}

/// Runs a call into the core, and turns its error or panic into an exception. Every call goes
/// through here, so that no panic unwinds into Python.
pub fn guarded<T>(work: impl FnOnce() -> jacobid::Result<T>) -> PyResult<T> {
    catch_unwind(AssertUnwindSafe(work))
        .map_err(|panic| from_panic(&*panic))?
        .map_err(from_error)
}
