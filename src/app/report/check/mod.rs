//! The report of `check`.

mod data;
mod files;
mod meters;

use super::content::Content;
use super::render::{Document, File};
use crate::base::calendar::Calendar;
use crate::base::findings::Finding;
use crate::base::table::{Summary, Table};
use crate::base::text::counted;
use crate::data::input::{Dataset, Track};
use crate::data::series::{Panel, View};

/// Everything but `data.csv`. `view` has all the data that was screened.
pub fn content(dataset: &Dataset, panel: &Panel, view: &View, findings: &[Finding]) -> Content {
    let left_out = meters::left_out(view);
    let kinds = files::kinds(&dataset.summaries);
    let mut sections = files::sections(&kinds);
    sections.extend(meters::sections(view, &left_out));
    let alerts = findings.iter().filter(|finding| finding.is_alert()).count();
    let headline = format!(
        "Read {} onto periods of {} minutes, with {} and {}.",
        counted(dataset.fingerprints.len(), "file"),
        panel.calendar.step_minutes(),
        counted(alerts, "alert"),
        counted(findings.len() - alerts, "note")
    );

    let sites = Table::of(&panel.sites)
        .text("name", |site| &site.name)
        .text("technology", |site| {
            if site.has_plant {
                site.technology.to_string()
            } else {
                "battery".into()
            }
        })
        .finish();
    Content {
        summary: Summary::default()
            .table("files", files::file_table(&dataset.summaries))
            .table("file_kinds", files::kind_table(&kinds))
            .table("sites", sites)
            .table("left_out", left_out),
        document: Document {
            title: "Data".into(),
            headline: vec![headline],
            sections,
            ..Document::default()
        },
        files: Vec::new(),
    }
}

/// `data.csv`. It takes the tracks over, because its rows are made only while it is written.
pub fn data_file(tracks: Vec<Track>, calendar: &Calendar) -> File {
    File::table("data", data::table(tracks, calendar.zone().clone()))
}
