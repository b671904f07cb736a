//! `check`: what was understood of the data.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, Write};

use jiff::tz::TimeZone;
use serde_json::json;

use super::run::{Run, report};
use crate::calendar::label;
use crate::error::Result;
use crate::input::{Track, suspects};
use crate::report::Format::{Fixed, Text};
use crate::report::files::Csv;
use crate::report::{Document, Report, Section, Table, Writer};
use crate::series::column;
use crate::settings::Settings;
use crate::text::{counted, listed};

pub fn run(settings: &Settings) -> Result<Report> {
    let mut run = Run::load(settings, &[])?;
    let found = suspects(&run.data);
    run.warnings.extend(found);
    let sites: Vec<_> =
        run.data.sites.iter().map(|site| json!({ "name": site.name, "technology": site.technology })).collect();
    let summary = run.summary("check", json!({ "files": run.inputs.accounts, "sites": sites }));
    let section = |(index, file): (usize, &crate::input::FileAccount)| {
        let mut note = format!("Layout: {}. Times: {}.", file.layout, file.zone);
        if file.sites > 1 {
            note += &format!(" {}.", counted(file.sites, "site"));
        }
        if !file.ignored.is_empty() {
            note += &format!(" Ignored: {}.", listed(&file.ignored, 12));
        }
        let table = Table::of(
            &summary,
            &format!("/files/{index}/columns"),
            &[
                ("Column", "column", Text),
                ("From header", "header", Text),
                ("Unit", "unit", Text),
                ("Minutes", "step_minutes", Text),
                ("From", "first", Text),
                ("Until", "end", Text),
                ("Values", "values", Fixed(0)),
                ("Missing", "missing", Fixed(0)),
                ("Gaps", "gaps", Fixed(0)),
            ],
        );
        Section { is_note_key: true, ..Section::new(&file.file, note).key_table(table) }
    };
    let headline = format!(
        "Read {} onto periods of {} minutes, with {}.",
        counted(run.inputs.fingerprints.len(), "file"),
        run.data.calendar.step_minutes(),
        counted(run.warnings.len(), "warning")
    );
    let document = Document {
        title: "Data".into(),
        headline: vec![headline],
        sections: run.inputs.accounts.iter().enumerate().map(section).collect(),
    };
    let (tracks, zone) = (run.inputs.tracks, run.data.calendar.zone().clone());
    let file: Writer = Box::new(move |out| write_data(out, &tracks, &zone));
    Ok(Report { has_page: false, ..report(document, summary, vec![("data.csv", file)]) })
}

/// Each value keeps its own period, so columns of different steps have rows of their own.
fn write_data(out: &mut dyn Write, tracks: &[Track], zone: &TimeZone) -> io::Result<()> {
    let present: BTreeSet<&str> = tracks.iter().map(|track| track.column.as_str()).collect();
    let columns: Vec<&str> = column::ALL
        .into_iter()
        .filter(|name| present.contains(name))
        .chain(present.iter().copied().filter(|name| !column::ALL.contains(name)))
        .collect();
    let mut by_site: BTreeMap<Option<&str>, Vec<&Track>> = BTreeMap::new();
    let sites: BTreeSet<Option<&str>> = tracks.iter().map(|track| track.site.as_deref()).collect();
    let first_site = sites.into_iter().flatten().next();
    for track in tracks {
        // Prices belong to no site, and stand once, in the first one's rows.
        by_site.entry(track.site.as_deref().or(first_site)).or_default().push(track);
    }
    let mut csv = Csv::new(
        out,
        false,
        ["time", "end"].into_iter().chain(first_site.map(|_| "site")).chain(columns.iter().copied()),
    )?;
    for (site, tracks) in by_site {
        let mut rows: BTreeMap<(i64, i64), Vec<f64>> = BTreeMap::new();
        for track in tracks {
            let place = columns.iter().position(|name| *name == track.column).unwrap_or(0);
            for reading in &track.readings {
                rows.entry((reading.start, reading.end())).or_insert_with(|| vec![f64::NAN; columns.len()])[place] =
                    reading.value;
            }
        }
        for ((start, end), values) in rows {
            csv.text(&label(zone, start))?.text(&label(zone, end))?;
            site.iter().try_for_each(|site| csv.text(site).map(drop))?;
            values.into_iter().try_for_each(|value| csv.number(value, 9).map(drop))?;
            csv.end_row()?;
        }
    }
    csv.finish()
}
