//! The CSV files.

use std::io::{self, Write};

use crate::calendar::{Calendar, Period};
use crate::scoring::{LEVELS, Outlook};

/// Writes rows field by field.
pub struct Csv<'a> {
    writer: csv::Writer<&'a mut dyn Write>,
    is_local: bool,
    buffer: String,
}

impl<'a> Csv<'a> {
    /// `is_local` asks for semicolons and decimal commas.
    pub fn new(
        out: &'a mut dyn Write,
        is_local: bool,
        header: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> io::Result<Self> {
        let writer = csv::WriterBuilder::new().delimiter(if is_local { b';' } else { b',' }).from_writer(out);
        let mut csv = Self { writer, is_local, buffer: String::new() };
        header.into_iter().try_for_each(|name| csv.text(name.as_ref()).map(drop))?;
        csv.end_row()?;
        Ok(csv)
    }

    /// A spreadsheet would run text that starts like a formula, so that gets a leading apostrophe.
    pub fn text(&mut self, text: &str) -> io::Result<&mut Self> {
        if text.trim_start().starts_with(['=', '+', '-', '@']) || text.starts_with(['\t', '\r']) {
            self.writer.write_field(format!("'{text}"))?;
        } else {
            self.writer.write_field(text)?;
        }
        Ok(self)
    }

    pub fn span(&mut self, calendar: &Calendar, period: Period) -> io::Result<&mut Self> {
        self.text(&calendar.label(period))?.text(&calendar.label(period + 1))
    }

    /// Rounded to so many decimals, without trailing zeros. Missing is empty.
    pub fn number(&mut self, value: impl Into<Option<f64>>, decimals: i32) -> io::Result<&mut Self> {
        use std::fmt::Write;
        self.buffer.clear();
        if let Some(value) = value.into().filter(|value| value.is_finite()) {
            let scale = 10_f64.powi(decimals);
            write!(self.buffer, "{}", (value * scale).round() / scale + 0.0).map_err(io::Error::other)?;
        }
        if self.is_local {
            self.buffer = self.buffer.replace('.', ",");
        }
        self.writer.write_field(&self.buffer)?;
        Ok(self)
    }

    pub fn end_row(&mut self) -> io::Result<()> {
        Ok(self.writer.write_record(None::<&[u8]>)?)
    }

    pub fn finish(mut self) -> io::Result<()> {
        self.writer.flush()
    }
}

/// Quantile rows. `names` are the columns that label a row, the point forecast's and the outcome's.
pub fn quantiles<'a>(
    out: &mut dyn Write,
    calendar: &Calendar,
    names: (&[&str], &str, &str),
    rows: impl Iterator<Item = (Vec<String>, &'a [Outlook])>,
) -> io::Result<()> {
    let levels = LEVELS.map(|level| format!("q{:02.0}", 100.0 * level));
    let header = ["time", "end"]
        .into_iter()
        .chain(names.0.iter().copied())
        .chain([names.1])
        .chain(levels.iter().map(String::as_str))
        .chain([names.2]);
    let mut csv = Csv::new(out, false, header)?;
    for (labels, outlooks) in rows {
        for outlook in outlooks {
            csv.span(calendar, outlook.period)?;
            labels.iter().try_for_each(|label| csv.text(label).map(drop))?;
            csv.number(outlook.mean, 4)?;
            (0..LEVELS.len()).try_for_each(|level| csv.number(outlook.quantiles.get(level).copied(), 4).map(drop))?;
            csv.number(outlook.actual, 6)?.end_row()?;
        }
    }
    csv.finish()
}
