//! Writes a table as CSV.

use std::fmt::Write as _;
use std::io::{self, Write};

use crate::base::calendar::label;
use crate::base::table::{Column, LongTable, Table};

/// How a CSV file spells its times and numbers.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Dialect {
    /// RFC 3339 times, commas and decimal points.
    Standard,
    /// Times without an offset, semicolons and decimal commas.
    Local,
}

pub fn write(table: &LongTable, dialect: Dialect, out: &mut dyn Write) -> io::Result<()> {
    for bytes in table.rendered(|batch_index, batch| lines(&batch, batch_index == 0, dialect)) {
        out.write_all(&bytes?)?;
    }
    Ok(())
}

fn lines(batch: &Table, has_header: bool, dialect: Dialect) -> io::Result<Vec<u8>> {
    let delimiter = match dialect {
        Dialect::Standard => b',',
        Dialect::Local => b';',
    };
    let mut writer = csv::WriterBuilder::new()
        .delimiter(delimiter)
        .from_writer(Vec::new());
    if has_header {
        writer.write_record(batch.names().into_iter().map(escape_formula))?;
    }
    let mut field = String::new();
    for row in 0..batch.len() {
        for (_, column) in &batch.columns {
            field.clear();
            write_field(&mut field, column, row, dialect).map_err(io::Error::other)?;
            writer.write_field(&field)?;
        }
        // An empty record ends the line.
        writer.write_record(None::<&[u8]>)?;
    }
    writer.into_inner().map_err(csv::IntoInnerError::into_error)
}

/// Numbers are rounded and have no trailing zeros. A missing value is empty.
fn write_field(
    field: &mut String,
    column: &Column,
    row: usize,
    dialect: Dialect,
) -> std::fmt::Result {
    match column {
        Column::Numbers { values, decimals } if values[row].is_finite() => {
            let scale = 10_f64.powi(*decimals);
            // Adding zero turns -0 into 0.
            let rounded = (values[row] * scale).round() / scale + 0.0;
            write!(field, "{rounded}")?;
            if dialect == Dialect::Local {
                *field = field.replace('.', ",");
            }
            Ok(())
        }
        Column::Numbers { .. } => Ok(()),
        Column::Texts(values) => {
            field.write_str(&escape_formula(values[row].as_deref().unwrap_or("")))
        }
        Column::Times { values, zone } => match dialect {
            Dialect::Standard => field.write_str(&label(zone, values[row].as_second())),
            Dialect::Local => {
                let local = zone.to_datetime(values[row]);
                write!(field, "{}", local.strftime("%Y-%m-%d %H:%M"))
            }
        },
        Column::Days(values) => write!(field, "{}", values[row]),
        Column::Flags(values) => write!(field, "{}", values[row]),
        // No file has columns of these kinds.
        Column::Intervals(_) | Column::Tables(_) | Column::Details(_) => Err(std::fmt::Error),
    }
}

/// A spreadsheet would run text that starts like a formula, so that gets a leading apostrophe.
fn escape_formula(text: &str) -> String {
    let is_formula =
        text.trim_start().starts_with(['=', '+', '-', '@']) || text.starts_with(['\t', '\r']);
    if is_formula {
        format!("'{text}")
    } else {
        text.into()
    }
}
