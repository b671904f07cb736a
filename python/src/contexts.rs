//! What a policy is shown at a gate closure, and as a settlement period starts.

use std::collections::BTreeMap;

use jacobid::{BatteryState, binding};
use numpy::{IntoPyArray, PyReadonlyArray1};
use pyo3::prelude::*;

use crate::convert::{Floats, Seconds, seconds, to_vec};
use crate::errors::guarded;
use crate::forecasts::{Ensemble, PriceScenarios};
use crate::threads::pooled;
use crate::trading::{Order, wrap};

/// A battery's site, its figures by the names of the fields in `_contexts.py`, and its position.
type Battery<'a, 'py> = (Option<&'a str>, BTreeMap<&'static str, f64>, Floats<'py>);

fn batteries<'a, 'py>(py: Python<'py>, states: &'a [BatteryState]) -> Vec<Battery<'a, 'py>> {
    let battery = |state: &'a BatteryState| {
        let figures = BTreeMap::from([
            ("power", state.power().0),
            ("energy", state.energy().0),
            ("efficiency", state.efficiency()),
            ("wear", state.wear().0),
            ("stored", state.stored().0),
            ("stored_at_start", state.stored_at_start().0),
        ]);
        (
            state.site(),
            figures,
            state.position().to_vec().into_pyarray(py),
        )
    };
    states.iter().map(battery).collect()
}

#[pyclass(frozen, module = "jacobid._core")]
pub struct BidContext(pub jacobid::BidContext);

#[pymethods]
impl BidContext {
    fn auction(&self) -> &'static str {
        binding::auction_name(self.0.auction())
    }

    fn day(&self) -> String {
        self.0.day().to_string()
    }

    fn now(&self) -> i64 {
        self.0.now().as_second()
    }

    /// The products' starts and ends.
    fn products<'py>(&self, py: Python<'py>) -> (Seconds<'py>, Seconds<'py>) {
        let products = self.0.products();
        let starts = products.iter().map(|product| product.start);
        let ends = products.iter().map(|product| product.end);
        (seconds(py, starts), seconds(py, ends))
    }

    fn lot(&self) -> Option<f64> {
        self.0.lot().map(|lot| lot.0)
    }

    fn tick(&self) -> Option<f64> {
        self.0.tick().map(|tick| tick.0)
    }

    fn point_forecast<'py>(&self, py: Python<'py>) -> Floats<'py> {
        self.0.point_forecast().into_pyarray(py)
    }

    fn capacity<'py>(&self, py: Python<'py>) -> Floats<'py> {
        self.0.capacity().into_pyarray(py)
    }

    fn quantile<'py>(&self, py: Python<'py>, level: f64) -> PyResult<Floats<'py>> {
        Ok(guarded(|| self.0.quantile(level))?.into_pyarray(py))
    }

    fn ensemble(&self) -> Ensemble {
        Ensemble(self.0.ensemble())
    }

    fn price_scenarios(&self, py: Python) -> PyResult<PriceScenarios> {
        pooled(py, || self.0.price_scenarios()).map(PriceScenarios)
    }

    fn position<'py>(&self, py: Python<'py>) -> Floats<'py> {
        self.0.position().to_vec().into_pyarray(py)
    }

    fn day_ahead_prices<'py>(&self, py: Python<'py>) -> Floats<'py> {
        self.0.day_ahead_prices().to_vec().into_pyarray(py)
    }

    fn batteries<'py>(&self, py: Python<'py>) -> Vec<Battery<'_, 'py>> {
        batteries(py, self.0.batteries())
    }

    fn orders(&self, quantities: PyReadonlyArray1<f64>) -> PyResult<Vec<Order>> {
        guarded(|| self.0.orders(&to_vec(&quantities))).map(wrap)
    }

    fn sites(&self) -> Vec<&str> {
        self.0.sites()
    }

    /// The periods' starts, and the column's values.
    fn history<'py>(
        &self,
        py: Python<'py>,
        column: &str,
        days: u32,
        site: Option<&str>,
    ) -> PyResult<(Seconds<'py>, Floats<'py>)> {
        let values = guarded(|| match site {
            Some(site) => self.0.site_history(site, column, days),
            None => self.0.history(column, days),
        })?;
        let times = guarded(|| self.0.history_times(days))?;
        Ok((seconds(py, times), values.into_pyarray(py)))
    }
}

#[pyclass(frozen, module = "jacobid._core")]
pub struct SteerContext(pub jacobid::SteerContext);

#[pymethods]
impl SteerContext {
    fn delivery(&self) -> (i64, i64) {
        (self.0.start().as_second(), self.0.end().as_second())
    }

    fn sites(&self) -> Vec<&str> {
        self.0.sites()
    }

    fn day_ahead_price(&self) -> Option<f64> {
        self.0.day_ahead_price().map(|price| price.0)
    }

    fn position(&self) -> f64 {
        self.0.position().0
    }

    fn point_forecast<'py>(&self, py: Python<'py>) -> Floats<'py> {
        self.0.point_forecast().into_pyarray(py)
    }

    fn batteries<'py>(&self, py: Python<'py>) -> Vec<Battery<'_, 'py>> {
        batteries(py, self.0.batteries())
    }

    fn recent<'py>(&self, py: Python<'py>, column: &str, periods: u32) -> PyResult<Floats<'py>> {
        Ok(guarded(|| self.0.recent(column, periods))?.into_pyarray(py))
    }
}
