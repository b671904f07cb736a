//! Arrays and times between NumPy and the core. Times cross as Unix seconds.

use std::ops::Range;

use jacobid::Timestamp;
use numpy::{Element, IntoPyArray, PyArray1, PyArray2, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;

use crate::errors::SettingError;

pub type Floats<'py> = Bound<'py, PyArray1<f64>>;
pub type Rows<'py> = Bound<'py, PyArray2<f64>>;
pub type Seconds<'py> = Bound<'py, PyArray1<i64>>;

pub fn to_vec<T: Element + Copy>(array: &PyReadonlyArray1<T>) -> Vec<T> {
    array.as_array().to_vec()
}

pub fn to_rows(array: &PyReadonlyArray2<f64>) -> Vec<Vec<f64>> {
    array
        .as_array()
        .outer_iter()
        .map(|row| row.to_vec())
        .collect()
}

pub fn from_rows<'py>(py: Python<'py>, rows: &[Vec<f64>]) -> PyResult<Rows<'py>> {
    Ok(PyArray2::from_vec2(py, rows)?)
}

pub fn seconds(py: Python, times: impl IntoIterator<Item = Timestamp>) -> Seconds {
    let seconds: Vec<i64> = times.into_iter().map(|time| time.as_second()).collect();
    seconds.into_pyarray(py)
}

pub fn instant(second: i64) -> PyResult<Timestamp> {
    Timestamp::from_second(second).map_err(|error| SettingError::new_err(error.to_string()))
}

pub fn period(start: i64, end: i64) -> PyResult<Range<Timestamp>> {
    Ok(instant(start)?..instant(end)?)
}
