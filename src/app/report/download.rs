//! The report of `download`. It has no page and no files.

use std::path::Path;

use jiff::civil::Date;

use super::outcome::Report;
use super::provenance::{findings_summary, summary_head};
use super::render::Format::{Fixed, Text};
use super::render::folder::Origin;
use super::render::{Document, Listing, Section};
use crate::base::calendar::Calendar;
use crate::base::findings::Finding;
use crate::base::table::Table;
use crate::base::text::{counted, distinct, listed};
use crate::data::download::Outcome;

/// What `download` fetched.
pub struct DownloadReport<'a> {
    pub folder: &'a Path,
    pub calendar: &'a Calendar,
    pub first: Date,
    pub last: Date,
    /// One for each source.
    pub outcomes: &'a [Outcome],
    pub findings: Vec<Finding>,
}

impl DownloadReport<'_> {
    pub fn report(mut self) -> Report {
        self.findings.sort_by_key(|finding| !finding.is_alert());
        let sources = table(self.outcomes);
        let document = Document {
            title: "Downloads".into(),
            headline: self.headline(),
            sections: vec![section(&sources)],
            ..Document::default()
        };
        let summary = summary_head("download")
            .figure("from", self.first)
            .figure("to", self.last)
            .table("sources", sources)
            .followed_by(findings_summary(&self.findings, self.calendar));
        Report {
            document,
            summary,
            files: Vec::new(),
            findings: self.findings,
            colophon: None,
            bids: Vec::new(),
            origin: Origin::default(),
            pending: None,
        }
    }

    /// The notes are part of the headline. There is no page to hold them, and on standard error
    /// they would make cron send a mail.
    fn headline(&self) -> Vec<String> {
        let outcomes = self.outcomes;
        let mut sentences = distinct(outcomes.iter().flat_map(|outcome| outcome.notices.clone()));
        let fetched = outcomes
            .iter()
            .filter(|outcome| outcome.failures.is_empty())
            .count();
        sentences.push(format!(
            "Fetched {fetched} of {} into {}.",
            counted(outcomes.len(), "source"),
            self.folder.display()
        ));

        let stale: Vec<&str> = outcomes
            .iter()
            .filter(|outcome| outcome.is_stale())
            .map(|outcome| outcome.name.as_str())
            .collect();
        if !stale.is_empty() {
            sentences.push(format!("Out of date: {}.", listed(stale, 5)));
        }
        for note in self.findings.iter().filter(|finding| !finding.is_alert()) {
            sentences.push(format!("Note: {note}."));
        }
        sentences
    }
}

fn table(outcomes: &[Outcome]) -> Table {
    Table::of(outcomes)
        .text("source", |outcome| &outcome.name)
        .count("days_asked", |outcome| outcome.days_asked)
        .count("new_values", |outcome| outcome.new_values)
        .count("revised_values", |outcome| outcome.revised_values)
        .optional_text("last_day", |outcome| outcome.last_day)
        .flag("failed", |outcome| !outcome.failures.is_empty())
        .flag("stale", |outcome| outcome.is_stale())
        .finish()
}

fn section(sources: &Table) -> Section {
    let columns = [
        ("Source", "source", Text),
        ("Days", "days_asked", Fixed(0)),
        ("New", "new_values", Fixed(0)),
        ("Revised", "revised_values", Fixed(0)),
        ("Through", "last_day", Text),
        ("Failed", "failed", Text),
        ("Out of date", "stale", Text),
    ];
    Section::new("Sources", "").key_table(Listing::new(sources, "/sources", &columns))
}
