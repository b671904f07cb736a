//! The files that a command writes beside its summary and its page.

use std::path::Path;

use super::csv::{self, Dialect};
use crate::base::draft::Draft;
use crate::base::error::Result;
use crate::base::table::LongTable;

/// An output file that has not been written yet.
pub enum File {
    /// A CSV file. Its name lacks the `.csv`.
    Table {
        name: &'static str,
        table: LongTable,
        dialect: Dialect,
    },
    Text {
        name: &'static str,
        content: String,
    },
}

impl File {
    /// A CSV file in the standard dialect.
    pub fn table(name: &'static str, table: LongTable) -> Self {
        Self::Table {
            name,
            table,
            dialect: Dialect::Standard,
        }
    }

    /// Writes the file into a folder, under a temporary name.
    pub fn draft(&self, folder: &Path) -> Result<Draft> {
        match self {
            Self::Table {
                name,
                table,
                dialect,
            } => Draft::write(folder, &format!("{name}.csv"), |out| {
                csv::write(table, *dialect, out)
            }),
            Self::Text { name, content } => {
                Draft::write(folder, name, |out| out.write_all(content.as_bytes()))
            }
        }
    }
}
