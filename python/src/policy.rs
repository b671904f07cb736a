//! A policy that is written in Python, and the context that it is shown.

use std::sync::Arc;

use jacobid::{Error, Policy, PolicyResult};
use numpy::{IntoPyArray, PyReadonlyArray1};
use pyo3::prelude::*;

use crate::background::Caller;
use crate::convert::{Floats, Seconds, seconds, to_vec};
use crate::errors::guarded;
use crate::forecasts::{Ensemble, PriceScenarios};
use crate::threads::pooled;
use crate::trading::{Order, unwrap, wrap};

/// A `Running` of `_policy.py`, in a form that can go to another thread.
#[derive(Clone)]
pub struct PythonPolicy {
    running: Arc<Py<PyAny>>,
    runs_batteries: bool,
}

impl PythonPolicy {
    pub fn of(running: Bound<PyAny>) -> PyResult<Self> {
        Ok(Self {
            runs_batteries: running.getattr("runs_batteries")?.extract()?,
            running: running.unbind().into(),
        })
    }

    /// The policy as the core takes it. Its methods run on the caller's thread.
    pub fn called_through(self, caller: &Caller) -> impl Policy + Clone + 'static {
        RemotePolicy {
            policy: self,
            caller: caller.clone(),
        }
    }
}

#[derive(Clone)]
struct RemotePolicy {
    policy: PythonPolicy,
    caller: Caller,
}

impl RemotePolicy {
    /// An exception becomes the source of the core's error, where `from_error` finds it again.
    fn ask<T: Send + 'static>(
        &self,
        question: impl FnOnce(&Bound<PyAny>) -> PyResult<T> + Send + 'static,
    ) -> PolicyResult<T> {
        let running = self.policy.running.clone();
        let answer = self.caller.ask(move |py| question(running.bind(py)));
        Ok(answer.ok_or(Error::Cancelled)??)
    }
}

impl Policy for RemotePolicy {
    fn bid(&mut self, context: &jacobid::BidContext) -> PolicyResult<Vec<jacobid::Order>> {
        let context = BidContext(context.clone());
        self.ask(|running| {
            let orders: Vec<Bound<Order>> = running.call_method1("bid", (context,))?.extract()?;
            Ok(unwrap(&orders))
        })
    }

    fn runs_batteries(&self) -> bool {
        self.policy.runs_batteries
    }
}

#[pyclass(frozen, module = "jacobid._core")]
pub struct BidContext(jacobid::BidContext);

#[pymethods]
impl BidContext {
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

    /// Each battery's site, and its MWh now and as the first product starts.
    fn batteries(&self) -> Vec<(Option<&str>, f64, f64)> {
        let batteries = self.0.batteries().iter();
        batteries
            .map(|battery| (battery.site(), battery.stored().0, battery.expected().0))
            .collect()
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
