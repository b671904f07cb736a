//! The files that a command writes beside its summary and its page.

use std::io::{self, Write};

use jiff::civil::Date;

use super::csv::{self, Dialect};
use crate::base::table::{LongTable, Table};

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
    /// A file under another name, such as one day's of several that would share theirs.
    Renamed {
        name: String,
        file: Box<Self>,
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

    /// Likewise, for a table that is already made.
    pub fn whole(name: &'static str, table: Table) -> Self {
        Self::table(name, LongTable::new(1, move |_| table.clone()))
    }

    /// The same file with a day in its name, as in `schedule-2025-06-01.xml`.
    pub fn dated(self, day: Date) -> Self {
        let name = match self.name().rsplit_once('.') {
            Some((stem, ending)) => format!("{stem}-{day}.{ending}"),
            None => format!("{}-{day}", self.name()),
        };
        Self::Renamed {
            name,
            file: Box::new(self),
        }
    }

    /// Its name, which for a table lacks the `.csv`.
    pub fn name(&self) -> &str {
        match self {
            Self::Table { name, .. } | Self::Text { name, .. } => name,
            Self::Renamed { name, .. } => name,
        }
    }

    /// Its rows, if it is a table.
    pub fn rows(&self) -> Option<&LongTable> {
        match self {
            Self::Table { table, .. } => Some(table),
            Self::Text { .. } => None,
            Self::Renamed { file, .. } => file.rows(),
        }
    }

    /// Its name in the output folder.
    pub fn full_name(&self) -> String {
        let ending = if self.rows().is_some() { ".csv" } else { "" };
        format!("{}{ending}", self.name())
    }

    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        match self {
            Self::Table { table, dialect, .. } => csv::write(table, *dialect, out),
            Self::Text { content, .. } => out.write_all(content.as_bytes()),
            Self::Renamed { file, .. } => file.write(out),
        }
    }
}
