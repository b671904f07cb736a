//! The result of a command.

use std::fmt;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use serde_json::Value;

use super::{Document, html, terminal};
use crate::error::{Error, Result};
use crate::units::{Mw, Mwh, Price};

/// Streams one file's content.
pub type Writer = Box<dyn Fn(&mut dyn Write) -> io::Result<()> + Send + Sync>;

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
    pub strategy: crate::Strategy,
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
    pub(crate) summary: Value,
    pub(crate) files: Vec<(&'static str, Writer)>,
    pub(crate) has_page: bool,
    pub(crate) bids: Vec<Bid>,
}

impl Report {
    /// The bids of [`Command::Bid`](crate::Command::Bid); empty for other commands.
    pub fn bids(&self) -> &[Bid] {
        &self.bids
    }

    /// Anything about the data or the run that a user should see.
    pub fn warnings(&self) -> Vec<&str> {
        self.summary["warnings"].as_array().into_iter().flatten().filter_map(Value::as_str).collect()
    }

    /// The content of `summary.json`.
    pub fn json(&self) -> String {
        format!("{:#}\n", self.summary)
    }

    /// Writes the command's files into a folder, and gives their paths. All are first written under
    /// temporary names, so none is ever seen half-written.
    ///
    /// # Errors
    ///
    /// If the folder cannot be made or a file cannot be written.
    pub fn write(&self, folder: &Path) -> Result<Vec<PathBuf>> {
        std::fs::create_dir_all(folder).map_err(Error::io("create", folder))?;
        let summary = |out: &mut dyn Write| out.write_all(self.json().as_bytes());
        let page = |out: &mut dyn Write| html::write(&self.document, &self.summary, out);
        type Borrowed<'a> = &'a dyn Fn(&mut dyn Write) -> io::Result<()>;
        let own = self.files.iter().map(|(name, writer)| (*name, writer as Borrowed));
        let files = own
            .chain([("summary.json", &summary as Borrowed)])
            .chain(self.has_page.then_some(("report.html", &page as Borrowed)));
        let draft = |(name, writer): (&str, Borrowed)| {
            let path = folder.join(name);
            let fill = || {
                let draft = tempfile::Builder::new()
                    .prefix(".jacobid")
                    .make_in(folder, |path| std::fs::File::create_new(path))?;
                let mut out = BufWriter::new(draft);
                writer(&mut out)?;
                let draft = out.into_inner().map_err(io::IntoInnerError::into_error)?;
                draft.as_file().sync_all().map(|()| draft)
            };
            Ok((fill().map_err(Error::io("write", &path))?, path))
        };
        let drafts = files.map(draft).collect::<Result<Vec<_>>>()?;
        drafts
            .into_iter()
            .map(|(draft, path)| {
                draft.persist(&path).map(|_| path.clone()).map_err(|error| Error::io("write", path)(error.error))
            })
            .collect()
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&terminal::render(&self.document))
    }
}

impl fmt::Debug for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Report").field("summary", &self.summary).finish_non_exhaustive()
    }
}
