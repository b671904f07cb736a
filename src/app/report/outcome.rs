//! The public result of a command: its tables, its alerts, and the files that it can write.

use std::fmt;
use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::render::folder::{Origin, Published, publish};
use super::render::{Colophon, Document, File, html, terminal};
use crate::app::record::Pending;
use crate::base::draft::Draft;
use crate::base::error::{Error, Result};
use crate::base::findings::Finding;
use crate::base::table::{LongTable, Summary, Table};
use crate::base::units::{Mw, Mwh, Price};
use crate::trading::policy::Strategy;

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
    /// What the run has yet to add to the desk's record.
    pub(crate) pending: Option<Pending>,
}

impl Report {
    /// The bids of [`Command::Bid`](crate::Command::Bid); empty for other commands.
    pub fn bids(&self) -> &[Bid] {
        &self.bids
    }

    /// What bears on this result and needs a look. The table `alerts` adds each one's code, site
    /// and span.
    pub fn alerts(&self) -> Vec<&str> {
        self.messages(true)
    }

    /// The messages of either the alerts or the notes.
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
        let mut names: Vec<&str> = self.file_tables().map(|(name, _)| name).collect();
        names.extend(self.summary_tables().map(|(name, _)| name));
        names
    }

    /// A table by name: that of a CSV file less its ending, such as `bids`, or of a list in
    /// `summary.json`, such as `strategies`. Beside `battery.csv`, the list `battery` is called
    /// `battery_results`.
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
        if let Some((_, table)) = self.file_tables().find(|(known, _)| *known == name) {
            return Some(table.whole());
        }
        let (_, table) = self.summary_tables().find(|(known, _)| *known == name)?;
        Some(table.clone())
    }

    fn file_tables(&self) -> impl Iterator<Item = (&str, &LongTable)> {
        self.files
            .iter()
            .filter_map(|file| Some((file.name(), file.rows()?)))
    }

    /// The summary's list `battery` gets another name if it would be hidden by `battery.csv`.
    fn summary_tables(&self) -> impl Iterator<Item = (&'static str, &Table)> {
        let has_battery_file = self.file_tables().any(|(name, _)| name == "battery");
        let tables = self.summary.tables().into_iter();
        tables.map(move |(name, table)| match name {
            "battery" if has_battery_file => ("battery_results", table),
            _ => (name, table),
        })
    }

    /// The content of `summary.json`.
    pub fn json(&self) -> String {
        format!("{:#}\n", serde_json::json!(self.summary))
    }

    /// Writes the command's files into a folder, and gives their paths. All are first written under
    /// temporary names, so none is ever seen half-written. Files that the same command wrote there
    /// before are replaced or removed, and all others stay.
    ///
    /// # Errors
    ///
    /// If the folder cannot be made, a file cannot be written, or one would overwrite an input of
    /// the run.
    pub fn write(&self, folder: &Path) -> Result<Vec<PathBuf>> {
        Ok(self.publish(folder)?.written)
    }

    pub(crate) fn publish(&self, folder: &Path) -> Result<Published> {
        std::fs::create_dir_all(folder).map_err(Error::io("create", folder))?;
        let summary_files = self.summary_files();
        let files: Vec<&File> = self.files.iter().chain(&summary_files).collect();
        let draft = |file: &File| Draft::write(folder, &file.full_name(), |out| file.write(out));
        // While one file waits for the disk, the others are rendered.
        let drafts: Vec<Result<Draft>> = files.into_par_iter().with_max_len(1).map(draft).collect();
        let drafts = drafts.into_iter().collect::<Result<_>>()?;
        publish(folder, &self.origin, drafts, self.pending.as_ref())
    }

    /// `summary.json`, and `report.html` if there is a page.
    pub(crate) fn summary_files(&self) -> Vec<File> {
        let contents = [
            ("summary.json", Some(self.json())),
            ("report.html", self.page()),
        ];
        let file = |(name, content): (_, Option<_>)| {
            Some(File::Text {
                name,
                content: content?,
            })
        };
        contents.into_iter().filter_map(file).collect()
    }

    /// Adds the run to the desk's record now, rather than together with its files.
    pub(crate) fn recorded(mut self) -> Result<Self> {
        if let Some(pending) = self.pending.take() {
            pending.commit(|| Ok(()))?;
        }
        Ok(self)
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

    /// The content of `model.json`, in the report of `fit`.
    pub(crate) fn model(&self) -> Option<&str> {
        self.files.iter().find_map(|file| match file {
            File::Text {
                name: "model.json",
                content,
            } => Some(content.as_str()),
            _ => None,
        })
    }

    /// The content of `report.html`.
    pub(crate) fn page(&self) -> Option<String> {
        let page = html::Page {
            document: &self.document,
            alerts: self.alerts(),
            notes: self.messages(false),
            colophon: self.colophon.as_ref()?,
        };
        Some(page.to_string())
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
