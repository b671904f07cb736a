//! A report, with its tables as NumPy arrays and lists.

use std::path::PathBuf;

use jacobid::Table;
use jacobid::binding::{self, Column, RenderedFile};
use numpy::IntoPyArray;
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;

use crate::convert::seconds;
use crate::threads::pooled;

/// A column as the tuple that Python receives: its name, its kind and its values.
pub type PyColumn = (String, &'static str, Py<PyAny>);

#[pyclass(frozen, module = "jacobid._core")]
pub struct Report(pub jacobid::Report);

#[pymethods]
impl Report {
    fn table_names(&self) -> Vec<&str> {
        self.0.table_names()
    }

    fn table(&self, py: Python, name: &str) -> PyResult<Option<Vec<PyColumn>>> {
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

    /// The arguments with which `write_rendered` does what `write` does.
    fn render(&self, py: Python) -> PyResult<(String, Vec<RenderedFile>)> {
        pooled(py, || binding::render(&self.0))
    }
}

/// Writes the files of a report that was pickled.
#[pyfunction]
pub fn write_rendered(
    py: Python,
    folder: PathBuf,
    origin: &str,
    files: Vec<RenderedFile>,
) -> PyResult<Vec<PathBuf>> {
    pooled(py, || binding::write_rendered(&folder, origin, &files))
}

pub fn columns(py: Python, table: Table) -> PyResult<Vec<PyColumn>> {
    let mut columns = Vec::new();
    for (name, column) in binding::columns(table) {
        let (kind, values) = convert(py, column)?;
        columns.push((name, kind, values));
    }
    Ok(columns)
}

/// A column's values as a Python object, after the kind that tells `_report.py` how to read them.
fn convert(py: Python, column: Column) -> PyResult<(&'static str, Py<PyAny>)> {
    Ok(match column {
        Column::Numbers { values, .. } => ("plain", values.into_pyarray(py).into_py_any(py)?),
        Column::Flags(values) => ("plain", values.into_pyarray(py).into_py_any(py)?),
        Column::Texts(values) => ("objects", values.into_py_any(py)?),
        Column::Times { values, zone } => {
            let zone = zone.iana_name().unwrap_or("UTC");
            ("times", (seconds(py, values), zone).into_py_any(py)?)
        }
        Column::Days(days) => ("days", to_strings(&days).into_py_any(py)?),
        Column::Intervals(intervals) => {
            let pairs: Vec<Option<(f64, f64)>> = intervals
                .into_iter()
                .map(|ends| ends.map(Into::into))
                .collect();
            ("objects", pairs.into_py_any(py)?)
        }
        Column::Tables(tables) => {
            let tables: PyResult<Vec<_>> =
                tables.into_iter().map(|table| columns(py, table)).collect();
            ("tables", tables?.into_py_any(py)?)
        }
        Column::Details(details) => ("json", to_strings(&details).into_py_any(py)?),
    })
}

fn to_strings(values: &[impl ToString]) -> Vec<String> {
    values.iter().map(ToString::to_string).collect()
}
