//! The fitted model, its ensembles, and scenarios of prices.
//!
//! The settings name the data, frames included, so each call passes the core no dataset.

use std::path::PathBuf;

use jacobid::{Alert, Mw};
use numpy::{IntoPyArray, PyReadonlyArray2};
use pyo3::prelude::*;

use crate::background::interruptible;
use crate::convert::{Floats, Rows, Seconds, from_rows, instant, seconds, to_rows};
use crate::errors::guarded;
use crate::run::Settings;
use crate::threads::pooled;

#[pyclass(frozen, module = "jacobid._core")]
pub struct Forecaster(jacobid::Forecaster);

#[pymethods]
impl Forecaster {
    #[staticmethod]
    fn fit(py: Python, settings: &Settings) -> PyResult<Self> {
        let day = settings.day()?;
        let settings = settings.0.clone();
        interruptible(py, move || jacobid::Forecaster::fit(None, &settings, day)).map(Self)
    }

    fn predict(&self, py: Python, settings: &Settings) -> PyResult<Ensemble> {
        let day = settings.day()?;
        let settings = settings.0.clone();
        let forecaster = self.0.clone();
        interruptible(py, move || forecaster.predict(None, &settings, day)).map(Ensemble)
    }

    fn alerts(&self) -> Vec<(&str, &str)> {
        codes_and_messages(self.0.alerts())
    }

    fn json(&self) -> &str {
        self.0.json()
    }

    #[staticmethod]
    fn from_json(py: Python, json: &str) -> PyResult<Self> {
        pooled(py, || jacobid::Forecaster::from_json(json)).map(Self)
    }

    fn save(&self, py: Python, path: PathBuf) -> PyResult<()> {
        pooled(py, || self.0.save(path))
    }

    #[staticmethod]
    fn load(py: Python, path: PathBuf) -> PyResult<Self> {
        pooled(py, || jacobid::Forecaster::load(path)).map(Self)
    }
}

#[pyclass(frozen, module = "jacobid._core")]
pub struct Ensemble(pub jacobid::Ensemble);

#[pymethods]
impl Ensemble {
    #[staticmethod]
    fn from_paths(
        py: Python,
        start: i64,
        minutes: u32,
        capacity: f64,
        paths: PyReadonlyArray2<f64>,
    ) -> PyResult<Self> {
        let start = instant(start)?;
        let paths = to_rows(&paths);
        pooled(py, || {
            jacobid::Ensemble::from_paths(start, minutes, Mw(capacity), &paths)
        })
        .map(Self)
    }

    fn times<'py>(&self, py: Python<'py>) -> Seconds<'py> {
        seconds(py, self.0.times())
    }

    fn minutes(&self) -> u32 {
        self.0.minutes()
    }

    fn path_count(&self) -> usize {
        self.0.path_count()
    }

    fn quantile<'py>(&self, py: Python<'py>, level: f64) -> PyResult<Floats<'py>> {
        Ok(guarded(|| self.0.quantile(level))?.into_pyarray(py))
    }

    fn paths<'py>(&self, py: Python<'py>) -> PyResult<Rows<'py>> {
        from_rows(py, &pooled(py, || Ok(self.0.paths()))?)
    }

    fn alerts(&self) -> Vec<(&str, &str)> {
        codes_and_messages(self.0.alerts())
    }
}

#[pyclass(frozen, module = "jacobid._core")]
pub struct PriceScenarios(pub jacobid::PriceScenarios);

#[pymethods]
impl PriceScenarios {
    #[staticmethod]
    fn from_paths(
        py: Python,
        start: i64,
        minutes: u32,
        day_ahead: PyReadonlyArray2<f64>,
        surplus: PyReadonlyArray2<f64>,
        shortfall: PyReadonlyArray2<f64>,
    ) -> PyResult<Self> {
        let start = instant(start)?;
        let day_ahead = to_rows(&day_ahead);
        let surplus = to_rows(&surplus);
        let shortfall = to_rows(&shortfall);
        pooled(py, || {
            jacobid::PriceScenarios::from_paths(start, minutes, &day_ahead, &surplus, &shortfall)
        })
        .map(Self)
    }

    #[staticmethod]
    fn predict(py: Python, settings: &Settings) -> PyResult<Self> {
        let day = settings.day()?;
        let settings = settings.0.clone();
        interruptible(py, move || {
            jacobid::PriceScenarios::predict(None, &settings, day)
        })
        .map(Self)
    }

    fn times<'py>(&self, py: Python<'py>) -> Seconds<'py> {
        seconds(py, self.0.times())
    }

    fn minutes(&self) -> u32 {
        self.0.minutes()
    }

    fn scenario_count(&self) -> usize {
        self.0.scenario_count()
    }

    fn day_ahead<'py>(&self, py: Python<'py>) -> PyResult<Rows<'py>> {
        from_rows(py, &self.0.day_ahead())
    }

    fn surplus<'py>(&self, py: Python<'py>) -> PyResult<Rows<'py>> {
        from_rows(py, &self.0.surplus())
    }

    fn shortfall<'py>(&self, py: Python<'py>) -> PyResult<Rows<'py>> {
        from_rows(py, &self.0.shortfall())
    }

    fn alerts(&self) -> Vec<(&str, &str)> {
        codes_and_messages(self.0.alerts())
    }
}

fn codes_and_messages(alerts: &[Alert]) -> Vec<(&str, &str)> {
    alerts
        .iter()
        .map(|alert| (alert.code(), alert.message()))
        .collect()
}
