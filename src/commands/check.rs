//! `check`: what was understood of the data.

use std::collections::{BTreeMap, BTreeSet};

use jiff::tz::TimeZone;

use super::run::{Request, Run};
use crate::error::Result;
use crate::findings::Finding;
use crate::input::{ColumnAccount, FileAccount, Track, suspects};
use crate::report::Format::{Fixed, Text};
use crate::report::{Document, File, Listing, Report, Section};
use crate::series::column;
use crate::table::{LongTable, Summary, Table};
use crate::text::{counted, listed};

/// A batch of `data.csv` holds the readings of one site that start within so many seconds.
const BATCH_SECONDS: i64 = 366 * crate::calendar::DAY;

pub fn run(request: Request) -> Result<Report> {
    let mut run = Run::load(request, &[])?;
    run.findings.extend(suspects(&run.panel).into_iter().map(Finding::note));
    let accounts = &run.dataset.accounts;
    let sites = Table::of(&run.panel.sites).text("name", |site| &site.name).text("technology", |site| site.technology);
    let summary = Summary::default().table("files", file_table(accounts)).table("sites", sites.finish());

    let headline = format!(
        "Read {} onto periods of {} minutes, with {}.",
        counted(run.fingerprints.len(), "file"),
        run.panel.calendar.step_minutes(),
        counted(run.findings.len(), "warning")
    );
    let sections = accounts.iter().enumerate().map(|(place, file)| file_section(place, file)).collect();
    let document = Document { title: "Data".into(), headline: vec![headline], sections };

    let tracks = std::mem::take(&mut run.dataset.to_mut().tracks);
    let data = File::table("data", data_table(tracks, run.panel.calendar.zone().clone()));
    Ok(Report { colophon: None, ..run.report("check", summary, document, vec![data]) })
}

fn file_table(files: &[FileAccount]) -> Table {
    Table::of(files)
        .text("file", |file| &file.file)
        .text("layout", |file| file.layout)
        .text("zone", |file| &file.zone)
        .count("sites", |file| file.sites)
        .table("columns", |file| column_table(&file.columns))
        .detail("ignored", |file| &file.ignored)
        .detail("notes", |file| &file.notes)
        .finish()
}

fn column_table(columns: &[ColumnAccount]) -> Table {
    Table::of(columns)
        .text("column", |column| &column.column)
        .text("header", |column| &column.header)
        .text("unit", |column| &column.unit)
        .detail("step_minutes", |column| &column.step_minutes)
        .optional_text("first", |column| column.first.as_ref())
        .optional_text("end", |column| column.end.as_ref())
        .count("values", |column| column.values)
        .count("missing", |column| column.missing)
        .count("gaps", |column| column.gaps)
        .finish()
}

fn file_section(place: usize, file: &FileAccount) -> Section {
    let mut note = format!("Layout: {}. Times: {}.", file.layout, file.zone);
    if file.sites > 1 {
        note += &format!(" {}.", counted(file.sites, "site"));
    }
    if !file.ignored.is_empty() {
        note += &format!(" Ignored: {}.", listed(&file.ignored, 12));
    }
    let columns = [
        ("Column", "column", Text),
        ("From header", "header", Text),
        ("Unit", "unit", Text),
        ("Minutes", "step_minutes", Text),
        ("From", "first", Text),
        ("Until", "end", Text),
        ("Values", "values", Fixed(0)),
        ("Missing", "missing", Fixed(0)),
        ("Gaps", "gaps", Fixed(0)),
    ];
    let listing = Listing::new(&column_table(&file.columns), &format!("/files/{place}/columns"), &columns);
    Section { is_note_key: true, ..Section::new(&file.file, note).key_table(listing) }
}

/// Each value keeps its own period, so columns of different steps have rows of their own.
fn data_table(mut tracks: Vec<Track>, zone: TimeZone) -> LongTable {
    let present: BTreeSet<&str> = tracks.iter().map(|track| track.column.as_str()).collect();
    let canonical = column::names().filter(|name| present.contains(name));
    let others = present.iter().copied().filter(|name| !column::is_canonical(name));
    let columns: Vec<String> = canonical.chain(others).map(String::from).collect();

    // Prices belong to no site, and stand once, in the first one's rows.
    let first_site = tracks.iter().filter_map(|track| track.site.clone()).min();
    let mut batches = BTreeSet::new();
    for track in &mut tracks {
        track.site = track.site.take().or(first_site.clone());
        let years =
            track.readings.chunk_by(|a, b| a.start.div_euclid(BATCH_SECONDS) == b.start.div_euclid(BATCH_SECONDS));
        batches.extend(years.map(|year| (track.site.clone(), year[0].start.div_euclid(BATCH_SECONDS))));
    }
    let batches: Vec<(Option<String>, i64)> = batches.into_iter().collect();

    LongTable::new(batches.len(), move |batch| {
        let (site, year) = &batches[batch];
        let rows = rows(tracks.iter().filter(|track| track.site == *site), &columns, *year);
        let mut table =
            Table::of(&rows).time("time", &zone, |row| row.start).time("end", &zone, |row| row.end).decimals(9);
        if let Some(site) = site {
            table = table.text("site", |_| site);
        }
        for (place, name) in columns.iter().enumerate() {
            table = table.number(name, |row| row.values[place]);
        }
        table.finish()
    })
}

struct Row {
    start: i64,
    end: i64,
    values: Vec<f64>,
}

fn rows<'a>(tracks: impl Iterator<Item = &'a Track>, columns: &[String], year: i64) -> Vec<Row> {
    let mut rows: BTreeMap<(i64, i64), Vec<f64>> = BTreeMap::new();
    for track in tracks {
        let place = columns.iter().position(|name| *name == track.column).unwrap_or(0);
        let [from, to] =
            [year, year + 1].map(|year| track.readings.partition_point(|reading| reading.start < year * BATCH_SECONDS));
        for reading in &track.readings[from..to] {
            rows.entry((reading.start, reading.end())).or_insert_with(|| vec![f64::NAN; columns.len()])[place] =
                reading.value;
        }
    }
    rows.into_iter().map(|((start, end), values)| Row { start, end, values }).collect()
}
