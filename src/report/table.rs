//! Tables are cut from the summary, so their figures cannot differ from `summary.json`.

use serde::Serialize;
use serde_json::Value;

use crate::text::{grouped, listed};

#[derive(Debug, Clone, Copy)]
pub enum Format {
    Text,
    /// With this many decimals. A pair is shown as a range.
    Fixed(usize),
    /// With about four significant digits in the column's largest value.
    Sized,
}

#[derive(Debug, Clone, Serialize)]
pub struct Table {
    pub columns: Vec<Column>,
    pub rows: Vec<Vec<Cell>>,
}

#[derive(Debug, Clone, Serialize)]
pub struct Column {
    pub label: String,
    pub is_numeric: bool,
}

#[derive(Debug, Clone, Serialize)]
pub struct Cell {
    pub text: String,
    /// Where the figure stands in the summary.
    pub pointer: Option<String>,
}

impl Table {
    /// A row for each element of the summary's `array`. Columns are label, field and format; one
    /// with no value in any row is left out.
    pub fn of(summary: &Value, array: &str, columns: &[(&str, &str, Format)]) -> Self {
        let count = summary.pointer(array).and_then(Value::as_array).map_or(0, Vec::len);
        let mut table = Self { columns: Vec::new(), rows: vec![Vec::new(); count] };
        for &(label, field, format) in columns {
            let pointers: Vec<String> = (0..count).map(|row| format!("{array}/{row}/{field}")).collect();
            let values: Vec<&Value> =
                pointers.iter().map(|pointer| summary.pointer(pointer).unwrap_or(&Value::Null)).collect();
            if values.iter().all(|value| value.is_null()) {
                continue;
            }
            let decimals = match format {
                Format::Fixed(decimals) => decimals,
                _ => decimals_for(
                    values.iter().filter_map(|value| value.as_f64()).fold(0.0, |most, value| value.abs().max(most)),
                ),
            };
            let is_numeric = !matches!(format, Format::Text);
            table.columns.push(Column { label: label.into(), is_numeric });
            for ((row, value), pointer) in table.rows.iter_mut().zip(values).zip(pointers) {
                row.push(Cell {
                    text: text(value, is_numeric.then_some(decimals)),
                    pointer: (is_numeric && !value.is_null()).then_some(pointer),
                });
            }
        }
        table
    }
}

pub fn decimals_for(largest: f64) -> usize {
    if largest > 0.0 { (3.0 - largest.log10().floor()).clamp(0.0, 8.0) as usize } else { 0 }
}

fn text(value: &Value, decimals: Option<usize>) -> String {
    match (value, decimals) {
        (Value::Null, _) => "–".into(),
        (Value::Bool(yes), _) => if *yes { "yes" } else { "no" }.into(),
        (Value::String(text), _) => text.clone(),
        (Value::Number(number), Some(decimals)) => grouped(number.as_f64().unwrap_or(f64::NAN), decimals),
        (Value::Array(ends), Some(_)) => ends.iter().map(|end| text(end, decimals)).collect::<Vec<_>>().join(" to "),
        (Value::Array(items), None) => listed(items.iter().map(|item| text(item, None)), 8),
        (other, _) => other.to_string(),
    }
}
