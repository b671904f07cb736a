//! Scores and the diffusion on NumPy's own memory. The Python side has checked the shapes.

use jacobid::{Drift, binding, scores};
use numpy::ndarray::{ArrayView1, ArrayView2, Axis};
use numpy::{IntoPyArray, PyReadonlyArray1, PyReadonlyArray2, PyReadonlyArray3};
use pyo3::prelude::*;

use crate::convert::Floats;
use crate::errors::{SettingError, guarded};
use crate::threads::{pooled, score_each};

/// Lends a row to `work` as a slice. It is copied only if its values are not contiguous.
fn with_slice<T>(row: ArrayView1<f64>, work: impl FnOnce(&[f64]) -> T) -> T {
    match row.as_slice() {
        Some(values) => work(values),
        None => work(&row.to_vec()),
    }
}

/// One score for each row of members or quantiles. `extra` has the score's parameters: the quantile
/// levels, the capacity or the interval's alpha.
#[pyfunction]
pub fn score_rows<'py>(
    py: Python<'py>,
    name: &str,
    rows: PyReadonlyArray2<f64>,
    outcomes: PyReadonlyArray1<f64>,
    extra: Vec<f64>,
) -> PyResult<Floats<'py>> {
    let score: fn(&[f64], f64, &[f64]) -> f64 = match name {
        "crps" => |members, outcome, _| scores::crps(members, outcome),
        "fair_crps" => |members, outcome, _| scores::fair_crps(members, outcome),
        "log_score" => {
            |members, outcome, capacity| scores::log_score(members, outcome, capacity[0])
        }
        "quantile_crps" => {
            |quantiles, outcome, levels| scores::quantile_crps(levels, quantiles, outcome)
        }
        "pinball" => |pair, outcome, _| scores::pinball(pair[0], pair[1], outcome),
        "interval_score" => {
            |ends, outcome, alpha| scores::interval_score(alpha[0], ends[0], ends[1], outcome)
        }
        _ => return Err(SettingError::new_err(format!("unknown score `{name}`"))),
    };
    let rows = rows.as_array();
    let outcomes = outcomes.as_array();
    let score_one = |row| with_slice(rows.row(row), |values| score(values, outcomes[row], &extra));
    Ok(score_each(py, rows.nrows(), rows.ncols(), score_one)?.into_pyarray(py))
}

/// One score for each case, whose paths are its rows.
#[pyfunction]
pub fn score_paths<'py>(
    py: Python<'py>,
    name: &str,
    cases: PyReadonlyArray3<f64>,
    outcomes: PyReadonlyArray2<f64>,
) -> PyResult<Floats<'py>> {
    let score = |paths: ArrayView2<f64>, outcomes: &[f64]| {
        let paths: Vec<Vec<f64>> = paths.outer_iter().map(|path| path.to_vec()).collect();
        if name == "energy_score" {
            scores::energy_score(&paths, outcomes)
        } else {
            scores::variogram_score(&paths, outcomes)
        }
    };
    let cases = cases.as_array();
    let outcomes = outcomes.as_array();
    let score_one = |case| {
        with_slice(outcomes.row(case), |outcomes| {
            score(cases.index_axis(Axis(0), case), outcomes)
        })
    };
    // The cost of one case, which sizes the batches. Both scores run over pairs, of paths or of
    // periods, and a pair is taken to cost a sixteenth of a value.
    let (count, paths, periods) = cases.dim();
    let values = (paths * periods).saturating_mul(1 + paths.max(periods) / 16);
    Ok(score_each(py, count, values, score_one)?.into_pyarray(py))
}

#[pyclass(frozen, module = "jacobid._core")]
pub struct Jacobi(jacobid::Jacobi);

fn drift(is_tracking: bool) -> Drift {
    if is_tracking {
        Drift::Tracking
    } else {
        Drift::Reverting
    }
}

#[pymethods]
impl Jacobi {
    #[new]
    fn new(is_tracking: bool, theta: f64, alpha: f64) -> PyResult<Self> {
        guarded(|| jacobid::Jacobi::new(drift(is_tracking), theta, alpha)).map(Self)
    }

    /// Fits the diffusion, and returns θ₀ and α.
    #[staticmethod]
    fn fit(
        py: Python,
        is_tracking: bool,
        forecast: PyReadonlyArray1<f64>,
        actual: PyReadonlyArray1<f64>,
        minutes: u32,
    ) -> PyResult<(f64, f64)> {
        let forecast = forecast.as_slice()?;
        let actual = actual.as_slice()?;
        let fitted = pooled(py, || {
            jacobid::Jacobi::fit(drift(is_tracking), forecast, actual, minutes)
        })?;
        Ok((fitted.theta(), fitted.alpha()))
    }

    /// The simulated paths in one flat array, period after period.
    fn simulate<'py>(
        &self,
        py: Python<'py>,
        forecast: PyReadonlyArray1<f64>,
        minutes: u32,
        paths: usize,
        seed: u64,
    ) -> PyResult<Floats<'py>> {
        let forecast = forecast.as_slice()?;
        Ok(pooled(py, || {
            binding::simulate(&self.0, forecast, minutes, paths, seed)
        })?
        .into_pyarray(py))
    }
}
