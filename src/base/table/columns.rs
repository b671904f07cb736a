//! A table and its columns.

use jiff::Timestamp;
use jiff::civil::Date;
use jiff::tz::TimeZone;
use rayon::prelude::*;
use serde::{Serialize, Serializer};
use serde_json::{Value, json};

use crate::base::calendar::label;

/// Named columns of one length. [`Report::table`](crate::Report::table) has an example.
///
/// Each reader gives `None` if there is no such column, or if it is of another type.
#[derive(Debug, Clone, Default)]
pub struct Table {
    pub(crate) rows: usize,
    pub(crate) columns: Vec<(String, Column)>,
}

/// The values of one column, by type.
#[derive(Debug, Clone)]
#[allow(missing_docs, reason = "no part of the public API")]
pub enum Column {
    /// NaN is missing. CSV rounds to `decimals`; with none, they are counts.
    Numbers {
        values: Vec<f64>,
        decimals: i32,
    },
    Texts(Vec<Option<String>>),
    /// Shown on the clock of `zone`.
    Times {
        values: Vec<Timestamp>,
        zone: TimeZone,
    },
    Days(Vec<Date>),
    Flags(Vec<bool>),
    Intervals(Vec<Option<[f64; 2]>>),
    Tables(Vec<Table>),
    /// A list or a map in each row.
    Details(Vec<Value>),
}

impl Table {
    /// The number of rows.
    pub fn len(&self) -> usize {
        self.rows
    }

    /// Whether it has no rows.
    pub fn is_empty(&self) -> bool {
        self.rows == 0
    }

    /// The columns' names, which are those of the output files.
    pub fn names(&self) -> Vec<&str> {
        self.columns.iter().map(|(name, _)| name.as_str()).collect()
    }

    /// A column of numbers, unrounded. NaN marks a missing one.
    pub fn numbers(&self, name: &str) -> Option<&[f64]> {
        if let Column::Numbers { values, .. } = self.column(name)? {
            Some(values)
        } else {
            None
        }
    }

    /// A column of text, such as `model`.
    pub fn texts(&self, name: &str) -> Option<&[Option<String>]> {
        if let Column::Texts(values) = self.column(name)? {
            Some(values)
        } else {
            None
        }
    }

    /// A column of instants, such as `time` and `end`.
    pub fn times(&self, name: &str) -> Option<&[Timestamp]> {
        if let Column::Times { values, .. } = self.column(name)? {
            Some(values)
        } else {
            None
        }
    }

    /// A column of delivery days.
    pub fn days(&self, name: &str) -> Option<&[Date]> {
        if let Column::Days(values) = self.column(name)? {
            Some(values)
        } else {
            None
        }
    }

    /// A column of yes and no.
    pub fn flags(&self, name: &str) -> Option<&[bool]> {
        if let Column::Flags(values) = self.column(name)? {
            Some(values)
        } else {
            None
        }
    }

    /// A column of lower and upper ends, such as `gain_interval`.
    pub fn intervals(&self, name: &str) -> Option<&[Option<[f64; 2]>]> {
        if let Column::Intervals(values) = self.column(name)? {
            Some(values)
        } else {
            None
        }
    }

    /// A column that holds a table in each row, such as a strategy's `months`.
    pub fn tables(&self, name: &str) -> Option<&[Table]> {
        if let Column::Tables(values) = self.column(name)? {
            Some(values)
        } else {
            None
        }
    }

    pub(crate) fn column(&self, name: &str) -> Option<&Column> {
        self.columns
            .iter()
            .find(|(header, _)| header == name)
            .map(|(_, column)| column)
    }

    /// Adds the rows of a table that has the same columns.
    fn append(&mut self, other: Self) {
        self.rows += other.rows;
        for ((_, column), (_, more)) in self.columns.iter_mut().zip(other.columns) {
            match (column, more) {
                (Column::Numbers { values, .. }, Column::Numbers { values: more, .. }) => {
                    values.extend(more)
                }
                (Column::Times { values, .. }, Column::Times { values: more, .. }) => {
                    values.extend(more)
                }
                (Column::Texts(values), Column::Texts(more)) => values.extend(more),
                (Column::Days(values), Column::Days(more)) => values.extend(more),
                (Column::Flags(values), Column::Flags(more)) => values.extend(more),
                (Column::Intervals(values), Column::Intervals(more)) => values.extend(more),
                (Column::Tables(values), Column::Tables(more)) => values.extend(more),
                (Column::Details(values), Column::Details(more)) => values.extend(more),
                _ => unreachable!("the batches of a table have the same columns"),
            }
        }
    }
}

/// A table as a list of objects. It is a type of its own so that `Table` promises no `Serialize`.
pub(super) struct Records<'a>(pub &'a Table);

impl Serialize for Records<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq((0..self.0.rows).map(|row| {
            self.0
                .columns
                .iter()
                .map(|(name, column)| (name.clone(), column.json(row)))
                .collect::<Value>()
        }))
    }
}

impl Column {
    fn json(&self, row: usize) -> Value {
        match self {
            Self::Numbers {
                values,
                decimals: 0,
            } => json!(values[row].is_finite().then_some(values[row] as i64)),
            Self::Numbers { values, .. } => json!(values[row]),
            Self::Texts(values) => json!(values[row]),
            Self::Times { values, zone } => json!(label(zone, values[row].as_second())),
            Self::Days(values) => json!(values[row]),
            Self::Flags(values) => json!(values[row]),
            Self::Intervals(values) => json!(values[row]),
            Self::Tables(values) => json!(Records(&values[row])),
            Self::Details(values) => values[row].clone(),
        }
    }
}

/// A table that is made on demand, batch by batch, so that a file of any length takes little
/// memory.
pub struct LongTable {
    batches: usize,
    batch: Box<dyn Fn(usize) -> Table + Send + Sync>,
}

impl LongTable {
    /// `batch` makes the rows of the batch with a given index. Batch 0 is made even if `batches` is
    /// 0, so that an empty table still has its columns.
    pub fn new(batches: usize, batch: impl Fn(usize) -> Table + Send + Sync + 'static) -> Self {
        Self {
            batches: batches.max(1),
            batch: Box::new(batch),
        }
    }

    /// Appends the rows of a table with the same columns.
    pub fn append(&mut self, other: Self) {
        let first = std::mem::replace(self, Self::new(0, |_| Table::default()));
        *self = Self::new(first.batches + other.batches, move |index| {
            match index.checked_sub(first.batches) {
                Some(index) => (other.batch)(index),
                None => (first.batch)(index),
            }
        });
    }

    /// Calls `render` with the index and the rows of each batch, and yields the results in order. A
    /// few batches at a time are made in parallel.
    pub fn rendered<T: Send>(
        &self,
        render: impl Fn(usize, Table) -> T + Sync,
    ) -> impl Iterator<Item = T> {
        let batches_at_once = 4 * rayon::current_num_threads();
        (0..self.batches)
            .step_by(batches_at_once)
            .flat_map(move |first| {
                let indices = (first..self.batches.min(first + batches_at_once)).into_par_iter();
                indices
                    .map(|index| render(index, (self.batch)(index)))
                    .collect::<Vec<T>>()
            })
    }

    /// All batches joined into one table.
    pub fn whole(&self) -> Table {
        let mut batches = self.rendered(|_, batch| batch);
        let mut whole = batches.next().unwrap_or_default();
        batches.for_each(|batch| whole.append(batch));
        whole
    }
}
