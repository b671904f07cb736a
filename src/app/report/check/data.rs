//! `data.csv`: all that was read, in canonical columns.

use std::collections::{BTreeMap, BTreeSet};

use jiff::tz::TimeZone;

use crate::base::calendar::DAY;
use crate::base::table::{LongTable, Table};
use crate::data::input::Track;
use crate::data::series::column;

/// A batch of `data.csv` holds one site's readings within a window of about a year.
const WINDOW_SECONDS: i64 = 366 * DAY;

/// The values of all columns that have a reading for exactly this period.
struct Row {
    start: i64,
    end: i64,
    values: Vec<f64>,
}

/// Values are not resampled, so columns of different steps fill different rows.
pub fn table(mut tracks: Vec<Track>, zone: TimeZone) -> LongTable {
    let columns = column_names(&tracks);
    // Prices belong to no site. They are written once, in the rows of the first site.
    let first_site = tracks.iter().filter_map(|track| track.site.clone()).min();
    for track in tracks.iter_mut().filter(|track| track.site.is_none()) {
        track.site.clone_from(&first_site);
    }
    let batches = batches(&tracks);

    LongTable::new(batches.len(), move |batch| {
        let (site, window) = &batches[batch];
        let site_tracks = tracks.iter().filter(|track| track.site == *site);
        let rows = rows(site_tracks, &columns, *window);
        let mut table = Table::of(&rows)
            .time("time", &zone, |row| row.start)
            .time("end", &zone, |row| row.end)
            .decimals(9);
        if let Some(site) = site {
            table = table.text("site", |_| site);
        }
        for (index, name) in columns.iter().enumerate() {
            table = table.number(name, |row| row.values[index]);
        }
        table.finish()
    })
}

/// The canonical columns in their usual order, and then the others by name.
fn column_names(tracks: &[Track]) -> Vec<String> {
    let present: BTreeSet<&str> = tracks.iter().map(|track| track.column.as_str()).collect();
    let canonical = column::names().filter(|name| present.contains(name));
    let others = present
        .iter()
        .copied()
        .filter(|name| !column::is_canonical(name));
    canonical.chain(others).map(String::from).collect()
}

/// Each pair of a site and the number of a window in which it has readings, in order.
fn batches(tracks: &[Track]) -> Vec<(Option<String>, i64)> {
    let window_of = |second: i64| second.div_euclid(WINDOW_SECONDS);
    let mut batches = BTreeSet::new();
    for track in tracks {
        for readings in track
            .readings
            .chunk_by(|a, b| window_of(a.start) == window_of(b.start))
        {
            batches.insert((track.site.clone(), window_of(readings[0].start)));
        }
    }
    batches.into_iter().collect()
}

fn rows<'a>(tracks: impl Iterator<Item = &'a Track>, columns: &[String], window: i64) -> Vec<Row> {
    let mut by_period: BTreeMap<(i64, i64), Vec<f64>> = BTreeMap::new();
    for track in tracks {
        let column_index = columns
            .iter()
            .position(|name| *name == track.column)
            .unwrap_or(0);
        let readings = &track.readings;
        let from = readings.partition_point(|reading| reading.start < window * WINDOW_SECONDS);
        let to = readings.partition_point(|reading| reading.start < (window + 1) * WINDOW_SECONDS);
        for reading in &readings[from..to] {
            let values = by_period
                .entry((reading.start, reading.end()))
                .or_insert_with(|| vec![f64::NAN; columns.len()]);
            values[column_index] = reading.value;
        }
    }
    by_period
        .into_iter()
        .map(|((start, end), values)| Row { start, end, values })
        .collect()
}
