//! Writes a table as CSV.

use std::borrow::Cow;
use std::fmt::Write as _;
use std::io::{self, Write};

use crate::base::calendar::label;
use crate::base::table::{Column, LongTable, Table};

/// A float holds any number of this many decimal digits, and prints as those digits again.
const EXACT_DIGITS: usize = 15;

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
        let names = batch.names().into_iter();
        writer.write_record(names.map(|name| escape_formula(name).into_owned()))?;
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
            write_number(field, values[row], *decimals)?;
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

/// Writes a rounded number from the digits of an integer, which is several times quicker than
/// formatting a float.
fn write_number(field: &mut String, value: f64, decimals: i32) -> std::fmt::Result {
    let scale = 10_f64.powi(decimals);
    let scaled = (value * scale).round();
    let is_short = scaled.abs() < 10_f64.powi(EXACT_DIGITS as i32);
    if !is_short || !(0..EXACT_DIGITS as i32).contains(&decimals) {
        // Adding zero turns -0 into 0.
        return write!(field, "{}", scaled / scale + 0.0);
    }
    let mut digits = [b'0'; EXACT_DIGITS];
    let mut first = EXACT_DIGITS;
    let mut rest = scaled.abs() as u64;
    while rest > 0 {
        first -= 1;
        digits[first] += (rest % 10) as u8;
        rest /= 10;
    }
    let (whole, mut fraction) = digits.split_at(EXACT_DIGITS - decimals as usize);
    let whole = &whole[first.min(whole.len() - 1)..];
    while let [leading @ .., b'0'] = fraction {
        fraction = leading;
    }

    if scaled < 0.0 {
        field.push('-');
    }
    field.extend(whole.iter().copied().map(char::from));
    if !fraction.is_empty() {
        field.push('.');
        field.extend(fraction.iter().copied().map(char::from));
    }
    Ok(())
}

/// A spreadsheet would run text that starts like a formula, so that gets a leading apostrophe.
fn escape_formula(text: &str) -> Cow<'_, str> {
    let is_formula =
        text.trim_start().starts_with(['=', '+', '-', '@']) || text.starts_with(['\t', '\r']);
    if is_formula {
        format!("'{text}").into()
    } else {
        text.into()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(2000))]

        #[test]
        fn a_number_reads_as_its_rounded_float_does(
            mantissa in -1.0..1.0_f64,
            magnitude in -12..20,
            decimals in 0..17,
        ) {
            let value = mantissa * 10_f64.powi(magnitude);
            let scale = 10_f64.powi(decimals);
            let mut field = String::new();
            write_number(&mut field, value, decimals).unwrap();
            prop_assert_eq!(field, ((value * scale).round() / scale + 0.0).to_string());
        }
    }
}
