//! Makes a table from rows of any type, column by column.

use jiff::civil::Date;
use jiff::tz::TimeZone;
use serde::Serialize;

use super::columns::{Column, Table};
use crate::base::calendar::{Calendar, Period, instant};
use crate::base::units::{Money, Mw, Mwh, Price};

/// A value of a numeric column.
pub trait Number {
    fn value(self) -> f64;
}

impl Number for f64 {
    fn value(self) -> f64 {
        self
    }
}

impl<N: Number> Number for Option<N> {
    fn value(self) -> f64 {
        self.map_or(f64::NAN, N::value)
    }
}

macro_rules! numbers {
    ($($quantity:ty),*) => {
        $(impl Number for $quantity {
            fn value(self) -> f64 {
                self.0
            }
        })*
    };
}
numbers!(Mw, Mwh, Price, Money);

/// Builds a table from a slice of rows. Each method adds one column, from a closure that reads its
/// value from a row.
pub struct Builder<'a, R> {
    rows: &'a [R],
    table: Table,
    decimals: i32,
}

impl Table {
    /// Starts a table with one row for each of `rows`.
    pub(crate) fn of<R>(rows: &[R]) -> Builder<'_, R> {
        Builder {
            rows,
            table: Table {
                rows: rows.len(),
                columns: Vec::new(),
            },
            decimals: 6,
        }
    }
}

impl<'a, R> Builder<'a, R> {
    /// Sets the decimals to which CSV rounds the numeric columns that are added after this call.
    pub fn decimals(self, decimals: i32) -> Self {
        Self { decimals, ..self }
    }

    pub fn number<N: Number>(self, name: &str, value: impl Fn(&'a R) -> N) -> Self {
        let values = self.map_rows(|row| value(row).value());
        let decimals = self.decimals;
        self.with_column(name, Column::Numbers { values, decimals })
    }

    /// A column of whole numbers.
    pub fn count<C: Into<Option<usize>>>(self, name: &str, value: impl Fn(&'a R) -> C) -> Self {
        let values = self.map_rows(|row| value(row).into().map(|count| count as f64).value());
        self.with_column(
            name,
            Column::Numbers {
                values,
                decimals: 0,
            },
        )
    }

    pub fn text<T: ToString>(self, name: &str, value: impl Fn(&'a R) -> T) -> Self {
        self.optional_text(name, |row| Some(value(row)))
    }

    pub fn optional_text<T: ToString>(
        self,
        name: &str,
        value: impl Fn(&'a R) -> Option<T>,
    ) -> Self {
        let values = self.map_rows(|row| value(row).map(|text| text.to_string()));
        self.with_column(name, Column::Texts(values))
    }

    /// A column of instants, given as Unix seconds and shown in `zone`.
    pub fn time(self, name: &str, zone: &TimeZone, second: impl Fn(&'a R) -> i64) -> Self {
        let values = self.map_rows(|row| instant(second(row)));
        self.with_column(
            name,
            Column::Times {
                values,
                zone: zone.clone(),
            },
        )
    }

    /// The columns `time` and `end`.
    pub fn period(self, calendar: &Calendar, period: impl Fn(&'a R) -> Period) -> Self {
        let start = self.time("time", calendar.zone(), |row| calendar.second(period(row)));
        start.time("end", calendar.zone(), |row| {
            calendar.second(period(row) + 1)
        })
    }

    pub fn day(self, name: &str, value: impl Fn(&'a R) -> Date) -> Self {
        let values = self.map_rows(value);
        self.with_column(name, Column::Days(values))
    }

    pub fn flag(self, name: &str, value: impl Fn(&'a R) -> bool) -> Self {
        let values = self.map_rows(value);
        self.with_column(name, Column::Flags(values))
    }

    /// A column of lower and upper bounds.
    pub fn interval(self, name: &str, value: impl Fn(&'a R) -> Option<[f64; 2]>) -> Self {
        let values = self.map_rows(value);
        self.with_column(name, Column::Intervals(values))
    }

    /// A column with a nested table in each row.
    pub fn table(self, name: &str, value: impl Fn(&'a R) -> Table) -> Self {
        let values = self.map_rows(value);
        self.with_column(name, Column::Tables(values))
    }

    /// A column with any JSON value in each row.
    pub fn detail<D: Serialize>(self, name: &str, value: impl Fn(&'a R) -> D) -> Self {
        let values = self.map_rows(|row| serde_json::json!(value(row)));
        self.with_column(name, Column::Details(values))
    }

    pub fn finish(self) -> Table {
        self.table
    }

    fn map_rows<T>(&self, value: impl Fn(&'a R) -> T) -> Vec<T> {
        self.rows.iter().map(value).collect()
    }

    fn with_column(mut self, name: &str, column: Column) -> Self {
        self.table.columns.push((name.into(), column));
        self
    }
}
