//! The native half of the Python package. `package/` has the half that users see.

mod arrays;
mod background;
mod contexts;
mod convert;
mod errors;
mod forecasts;
mod frames;
mod policy;
mod report;
mod run;
mod threads;
mod trading;

/// jacobid's core.
#[pyo3::pymodule]
mod _core {
    use std::ffi::OsString;

    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::arrays::{Jacobi, score_paths, score_rows};
    #[pymodule_export]
    use crate::contexts::{BidContext, SteerContext};
    #[pymodule_export]
    use crate::forecasts::{Ensemble, Forecaster, PriceScenarios};
    #[pymodule_export]
    use crate::report::{Report, write_rendered};
    #[pymodule_export]
    use crate::run::{Settings, can_be_strict, run};
    #[pymodule_export]
    use crate::trading::{Order, clear, optimise, plan_battery, settle};

    /// The command line. Gives its exit status.
    #[pyfunction]
    fn main(py: Python, words: Vec<OsString>) -> u8 {
        py.detach(|| jacobid::cli::main(words))
    }

    /// Each setting's name, type and meaning, as JSON.
    #[pyfunction]
    fn settings_reference() -> String {
        jacobid::binding::settings_reference().to_string()
    }
}
