//! `data.csv`: all that was read, in canonical columns.

use std::collections::{BTreeMap, BTreeSet};

use jiff::tz::TimeZone;

use crate::base::table::{LongTable, Table};
use crate::data::input::Track;
use crate::data::series::column;

/// A batch of `data.csv` holds the readings of one site that start within so many seconds.
const BATCH_SECONDS: i64 = 366 * crate::base::calendar::DAY;

/// Each value keeps its own period, so columns of different steps have rows of their own.
pub fn table(mut tracks: Vec<Track>, zone: TimeZone) -> LongTable {
    let present: BTreeSet<&str> = tracks.iter().map(|track| track.column.as_str()).collect();
    let canonical = column::names().filter(|name| present.contains(name));
    let others = present
        .iter()
        .copied()
        .filter(|name| !column::is_canonical(name));
    let columns: Vec<String> = canonical.chain(others).map(String::from).collect();

    // Prices belong to no site, and stand once, in the first one's rows.
    let first_site = tracks.iter().filter_map(|track| track.site.clone()).min();
    let mut batches = BTreeSet::new();
    for track in &mut tracks {
        track.site = track.site.take().or(first_site.clone());
        let years = track.readings.chunk_by(|a, b| {
            a.start.div_euclid(BATCH_SECONDS) == b.start.div_euclid(BATCH_SECONDS)
        });
        batches.extend(
            years.map(|year| (track.site.clone(), year[0].start.div_euclid(BATCH_SECONDS))),
        );
    }
    let batches: Vec<(Option<String>, i64)> = batches.into_iter().collect();

    LongTable::new(batches.len(), move |batch| {
        let (site, year) = &batches[batch];
        let rows = rows(
            tracks.iter().filter(|track| track.site == *site),
            &columns,
            *year,
        );
        let mut table = Table::of(&rows)
            .time("time", &zone, |row| row.start)
            .time("end", &zone, |row| row.end)
            .decimals(9);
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
        let place = columns
            .iter()
            .position(|name| *name == track.column)
            .unwrap_or(0);
        let [from, to] = [year, year + 1].map(|year| {
            track
                .readings
                .partition_point(|reading| reading.start < year * BATCH_SECONDS)
        });
        for reading in &track.readings[from..to] {
            rows.entry((reading.start, reading.end()))
                .or_insert_with(|| vec![f64::NAN; columns.len()])[place] = reading.value;
        }
    }
    rows.into_iter()
        .map(|((start, end), values)| Row { start, end, values })
        .collect()
}
