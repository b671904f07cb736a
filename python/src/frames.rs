//! DataFrames, which `_frames.py` has taken apart into arrays.

use std::collections::BTreeMap;
use std::path::PathBuf;

use jacobid::binding::{Cells, Frame, InMemory};
use numpy::PyReadonlyArray1;
use pyo3::prelude::*;

use crate::convert::to_vec;
use crate::errors::guarded;

/// One column. Each variant's shape tells it from the others.
#[derive(FromPyObject)]
pub enum Values<'py> {
    Numbers(PyReadonlyArray1<'py, f64>),
    ShortNumbers(PyReadonlyArray1<'py, f32>),
    Integers(PyReadonlyArray1<'py, i64>),
    /// Seconds since 1970, and whether they are in UTC.
    Times(PyReadonlyArray1<'py, i64>, bool),
    /// The different texts, and each row's index among them.
    Texts(Vec<String>, PyReadonlyArray1<'py, i64>),
}

/// What stands in for a file.
#[derive(FromPyObject)]
pub enum Content<'py> {
    Text(String),
    Columns(Vec<(String, Values<'py>)>),
}

/// Copies the frames, so that Python may change them while a run goes on.
pub fn in_memory(contents: BTreeMap<String, Content>) -> PyResult<BTreeMap<PathBuf, InMemory>> {
    let mut in_memory = BTreeMap::new();
    for (name, content) in contents {
        let content = match content {
            Content::Text(text) => InMemory::Text(text.into()),
            Content::Columns(columns) => {
                let columns = columns
                    .into_iter()
                    .map(|(header, values)| (header, cells(values)))
                    .collect();
                InMemory::Frame(guarded(|| Frame::new(&name, columns))?.into())
            }
        };
        in_memory.insert(name.into(), content);
    }
    Ok(in_memory)
}

fn cells(values: Values) -> Cells {
    match values {
        Values::Numbers(numbers) => Cells::Numbers(to_vec(&numbers)),
        Values::ShortNumbers(numbers) => {
            Cells::Numbers(numbers.as_array().iter().copied().map(widen).collect())
        }
        Values::Integers(integers) => Cells::Integers(to_vec(&integers)),
        Values::Times(seconds, is_utc) => Cells::Times {
            seconds: to_vec(&seconds),
            is_utc,
        },
        Values::Texts(texts, codes) => Cells::Texts {
            texts,
            codes: to_vec(&codes),
        },
    }
}

/// The number as it is printed. A plain cast would make 0.100000001 of a float32's 0.1, and a
/// price would then miss the limit price that it equals.
fn widen(number: f32) -> f64 {
    number.to_string().parse().unwrap_or(f64::NAN)
}
