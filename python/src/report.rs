//! A report, with its tables as NumPy arrays and lists.

use std::path::PathBuf;

use jacobid::Table;
use jacobid::binding::{self, Column};
use numpy::IntoPyArray;
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;

use crate::threads::pooled;

/// A column's name, its kind, and its values.
type Typed = (String, &'static str, Py<PyAny>);

#[pyclass(frozen, module = "jacobid._core")]
pub struct Report(pub jacobid::Report);

#[pymethods]
impl Report {
    fn table_names(&self) -> Vec<&str> {
        self.0.table_names()
    }

    fn table(&self, py: Python, name: &str) -> PyResult<Option<Vec<Typed>>> {
        pooled(py, || Ok(self.0.table(name)))?
            .map(|table| columns(py, table))
            .transpose()
    }

    fn alerts(&self) -> Vec<&str> {
        self.0.alerts()
    }

    fn warnings(&self) -> Vec<&str> {
        self.0.warnings()
    }

    fn json(&self, py: Python) -> PyResult<String> {
        pooled(py, || Ok(self.0.json()))
    }

    fn text(&self, py: Python) -> PyResult<String> {
        pooled(py, || Ok(self.0.brief(100)))
    }

    fn html(&self, py: Python) -> PyResult<Option<String>> {
        pooled(py, || Ok(binding::page(&self.0)))
    }

    fn model(&self) -> Option<&str> {
        binding::model(&self.0)
    }

    fn write(&self, py: Python, folder: PathBuf) -> PyResult<Vec<PathBuf>> {
        pooled(py, || self.0.write(&folder))
    }
}

fn columns(py: Python, table: Table) -> PyResult<Vec<Typed>> {
    let typed = |(name, column)| {
        let (kind, values) = match column {
            Column::Numbers { values, .. } => ("plain", values.into_pyarray(py).into_py_any(py)),
            Column::Flags(values) => ("plain", values.into_pyarray(py).into_py_any(py)),
            Column::Texts(values) => ("objects", values.into_py_any(py)),
            Column::Times { values, zone } => {
                let seconds: Vec<i64> = values.iter().map(|time| time.as_second()).collect();
                (
                    "times",
                    (seconds.into_pyarray(py), zone.iana_name().unwrap_or("UTC")).into_py_any(py),
                )
            }
            Column::Days(values) => (
                "days",
                values
                    .iter()
                    .map(ToString::to_string)
                    .collect::<Vec<_>>()
                    .into_py_any(py),
            ),
            Column::Intervals(values) => (
                "objects",
                values
                    .into_iter()
                    .map(|ends| ends.map(|[low, high]| (low, high)))
                    .collect::<Vec<_>>()
                    .into_py_any(py),
            ),
            Column::Tables(values) => (
                "tables",
                values
                    .into_iter()
                    .map(|own| columns(py, own))
                    .collect::<PyResult<Vec<_>>>()?
                    .into_py_any(py),
            ),
            Column::Details(values) => (
                "json",
                values
                    .iter()
                    .map(ToString::to_string)
                    .collect::<Vec<_>>()
                    .into_py_any(py),
            ),
        };
        Ok((name, kind, values?))
    };
    binding::columns(table).into_iter().map(typed).collect()
}
