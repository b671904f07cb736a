//! One month's values of a series, and their CSV file.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, Write};
use std::ops::Range;

use jiff::Timestamp;

use crate::base::calendar::instant;
use crate::data::input::Reading;

#[derive(Clone, Copy, PartialEq)]
struct Entry {
    /// The Unix second at which its period ends.
    end: i64,
    value: f64,
}

/// The contents of one monthly file.
#[derive(Default)]
pub struct Month {
    /// By header, and then by the Unix second at which a period starts.
    columns: BTreeMap<String, BTreeMap<i64, Entry>>,
}

/// What a reading did to a month.
#[derive(PartialEq)]
pub enum Change {
    None,
    New,
    Revised,
}

impl Month {
    /// Returns `None` if the file is not in the form that `write` produces.
    pub fn parse(bytes: &[u8]) -> Option<Self> {
        let mut file = csv::Reader::from_reader(bytes);
        let headers = file.headers().ok()?.clone();
        let mut month = Self::default();
        for row in file.records() {
            let row = row.ok()?;
            let second = |column| Some(row.get(column)?.parse::<Timestamp>().ok()?.as_second());
            let start = second(0)?;
            let end = second(1)?;
            let cells = headers.iter().zip(&row).skip(2);
            for (header, cell) in
                cells.filter(|&(header, cell)| header != "site" && !cell.is_empty())
            {
                let value = cell.parse().ok()?;
                let column = month.columns.entry(header.into()).or_default();
                column.insert(start, Entry { end, value });
            }
        }
        Some(month)
    }

    /// Writes a row for each period. The site's name needs no escaping for spreadsheets, because
    /// the settings reject one that starts like a formula.
    pub fn write(&self, site: Option<&str>, out: &mut dyn Write) -> io::Result<()> {
        let mut file = csv::Writer::from_writer(out);
        let headers = self.columns.keys().map(String::as_str);
        file.write_record(
            ["time", "end"]
                .into_iter()
                .chain(site.map(|_| "site"))
                .chain(headers),
        )?;

        let periods: BTreeSet<(i64, i64)> = self
            .columns
            .values()
            .flatten()
            .map(|(&start, entry)| (start, entry.end))
            .collect();
        for (start, end) in periods {
            let times = [start, end].map(|second| instant(second).to_string());
            let entries = self
                .columns
                .values()
                .map(|column| column.get(&start).filter(|entry| entry.end == end));
            let cells =
                entries.map(|entry| entry.map_or(String::new(), |entry| entry.value.to_string()));
            file.write_record(times.into_iter().chain(site.map(String::from)).chain(cells))?;
        }
        file.flush()
    }

    /// Stores a reading, rounded to six decimals, and removes whatever it overlaps.
    pub fn put(&mut self, header: &str, reading: &Reading) -> Change {
        let column = self.columns.entry(header.into()).or_default();
        let new = Entry {
            end: reading.end(),
            value: (reading.value * 1e6).round() / 1e6,
        };
        if column.get(&reading.start) == Some(&new) {
            return Change::None;
        }
        let is_revised = remove_overlapping(column, reading.start..reading.end());
        column.insert(reading.start, new);
        if is_revised {
            Change::Revised
        } else {
            Change::New
        }
    }

    /// Removes a column's values within some Unix seconds.
    pub fn remove(&mut self, header: &str, within: Range<i64>) {
        if let Some(column) = self.columns.get_mut(header) {
            remove_overlapping(column, within);
        }
        self.columns.retain(|_, column| !column.is_empty());
    }

    /// The Unix seconds at which the periods of all columns start.
    pub fn starts(&self) -> impl Iterator<Item = i64> {
        self.columns
            .values()
            .flat_map(|column| column.keys().copied())
    }

    /// The total length of a column's periods that start within some Unix seconds.
    pub fn seconds_filled(&self, column: &str, within: Range<i64>) -> i64 {
        // A price's header also has its currency.
        let named = self
            .columns
            .iter()
            .filter(|(header, _)| header.split(' ').next() == Some(column));
        named
            .flat_map(|(_, entries)| entries.range(within.clone()))
            .map(|(start, entry)| entry.end - start)
            .sum()
    }
}

/// Removes the entries that overlap a range of Unix seconds. Returns whether there were any.
fn remove_overlapping(column: &mut BTreeMap<i64, Entry>, seconds: Range<i64>) -> bool {
    let overlapping = column
        .range(..seconds.end)
        .rev()
        .take_while(|(_, entry)| entry.end > seconds.start);
    let starts: Vec<i64> = overlapping.map(|(&start, _)| start).collect();
    for start in &starts {
        column.remove(start);
    }
    !starts.is_empty()
}
