//! The result of a command.

use std::fmt;
use std::path::{Path, PathBuf};

use super::render::folder::{Origin, Published, publish};
use super::render::{Colophon, Document, File, html, terminal};
use crate::base::draft::Draft;
use crate::base::error::{Error, Result};
use crate::base::findings::Finding;
use crate::base::table::{Summary, Table};
use crate::base::units::{Mw, Mwh, Price};
use crate::trading::bidding::Strategy;

/// One row of `bids.csv`.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Bid {
    /// The product's start, in RFC 3339 on the market's clock.
    pub time: String,
    /// Its end.
    pub end: String,
    /// The production model, if the strategy uses one.
    pub model: Option<String>,
    /// The strategy.
    pub strategy: Strategy,
    /// The power offered.
    pub power: Mw,
    /// The energy offered.
    pub energy: Mwh,
    /// The lowest price at which it is sold; any price if missing.
    pub limit_price: Option<Price>,
}

/// What a command found. It displays as the short tables that the command line prints.
pub struct Report {
    pub(crate) document: Document,
    pub(crate) summary: Summary,
    pub(crate) files: Vec<File>,
    pub(crate) findings: Vec<Finding>,
    /// Missing for a command that writes no page.
    pub(crate) colophon: Option<Colophon>,
    pub(crate) bids: Vec<Bid>,
    pub(crate) origin: Origin,
}

impl Report {
    /// The bids of [`Command::Bid`](crate::Command::Bid); empty for other commands.
    pub fn bids(&self) -> &[Bid] {
        &self.bids
    }

    /// What bears on this result and needs a look. The table `alerts` adds each one's code, site and span.
    pub fn alerts(&self) -> Vec<&str> {
        self.messages(true)
    }

    fn messages(&self, of_alerts: bool) -> Vec<&str> {
        let chosen = self
            .findings
            .iter()
            .filter(|finding| finding.is_alert() == of_alerts);
        chosen.map(|finding| finding.message.as_str()).collect()
    }

    /// The alerts, and then the notes on what is old or harmless.
    pub fn warnings(&self) -> Vec<&str> {
        self.findings
            .iter()
            .map(|finding| finding.message.as_str())
            .collect()
    }

    /// The names that [`table`](Self::table) takes.
    pub fn table_names(&self) -> Vec<&str> {
        let of_files = self.files.iter().filter_map(|file| match file {
            File::Table { name, .. } => Some(*name),
            File::Text { .. } => None,
        });
        of_files
            .chain(self.summary_tables().map(|(name, _)| name))
            .collect()
    }

    /// A table by name: that of a CSV file less its ending, such as `bids`, or of a list in
    /// `summary.json`, such as `strategies`. Beside `battery.csv`, the list `battery` is called `battery_results`.
    ///
    /// ```
    /// use jacobid::{Array, Command, Dataset, Settings};
    ///
    /// let start = "2025-06-01T00:00Z".parse()?;
    /// let data = Dataset::from_arrays([
    ///     Array::new("actual_mw", start, 60, &[10.0, 20.0]),
    ///     Array::new("member_1", start, 60, &[1.0, 8.0]),
    ///     Array::new("member_2", start, 60, &[8.0, 1.0]),
    /// ])?;
    ///
    /// let report = Command::Score.run_on(&data, &Settings::default())?;
    /// assert!(report.table_names().contains(&"standings"));
    /// assert_eq!(report.table("standings").unwrap().numbers("crps").unwrap(), [8.75]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn table(&self, name: &str) -> Option<Table> {
        let of_file = self.files.iter().find_map(|file| match file {
            File::Table {
                name: own, table, ..
            } if *own == name => Some(table.whole()),
            _ => None,
        });
        of_file.or_else(|| {
            self.summary_tables()
                .find(|(known, _)| *known == name)
                .map(|(_, table)| table.clone())
        })
    }

    fn summary_tables(&self) -> impl Iterator<Item = (&'static str, &Table)> {
        // The name `battery` is that of `battery.csv`, which a run without a battery lacks.
        let tables = self.summary.tables().into_iter();
        let has_battery_file = self.files.iter().any(|file| {
            matches!(
                file,
                File::Table {
                    name: "battery",
                    ..
                }
            )
        });
        tables.map(move |(name, table)| {
            (
                if name == "battery" && has_battery_file {
                    "battery_results"
                } else {
                    name
                },
                table,
            )
        })
    }

    /// The content of `summary.json`.
    pub fn json(&self) -> String {
        format!("{:#}\n", serde_json::json!(self.summary))
    }

    /// Writes the command's files into a folder, and gives their paths. All are first written under
    /// temporary names, so none is ever seen half-written. Files that the same command wrote there before
    /// are replaced or removed, and all others stay.
    ///
    /// # Errors
    ///
    /// If the folder cannot be made, a file cannot be written, or one would overwrite an input of the run.
    pub fn write(&self, folder: &Path) -> Result<Vec<PathBuf>> {
        Ok(self.publish(folder)?.written)
    }

    pub(crate) fn publish(&self, folder: &Path) -> Result<Published> {
        std::fs::create_dir_all(folder).map_err(Error::io("create", folder))?;
        let mut drafts = Vec::new();
        for file in &self.files {
            drafts.push(file.draft(folder)?);
        }
        drafts.push(Draft::write(folder, "summary.json", |out| {
            out.write_all(self.json().as_bytes())
        })?);
        if let Some(page) = self.page() {
            drafts.push(Draft::write(folder, "report.html", |out| {
                out.write_all(page.as_bytes())
            })?);
        }
        publish(folder, &self.origin, drafts)
    }

    /// The tables cut to one screen of so many columns, with the headline last.
    pub fn brief(&self, columns: usize) -> String {
        terminal::brief(&self.document, columns)
    }

    /// For a command that writes no `report.html`.
    pub(crate) fn without_page(self) -> Self {
        Self {
            colophon: None,
            ..self
        }
    }

    pub(crate) fn page(&self) -> Option<String> {
        let run = self.colophon.as_ref()?;
        Some(
            html::Page {
                document: &self.document,
                alerts: self.alerts(),
                notes: self.messages(false),
                run,
            }
            .to_string(),
        )
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&terminal::render(&self.document))
    }
}

impl fmt::Debug for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Report")
            .field("summary", &self.summary)
            .finish_non_exhaustive()
    }
}
