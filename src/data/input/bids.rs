//! Reads the user's own orders, in the layout of `bids.csv`.

use std::collections::BTreeMap;
use std::ops::Range;

use super::cells::header::key;
use super::dataset::{Dataset, Fingerprint};
use super::load::{Source, read_given};
use super::options::{BATTERY_MW, BID_MW, BID_MWH, GivenFile, LIMIT_PRICE, SOURCE_HEADERS};
use super::tracks::issues::Deadlines;
use super::tracks::track::{Reading, Track};
use crate::base::error::{Place, Result};
use crate::base::findings::Finding;
use crate::base::text::{counted, listed};
use crate::base::units::{Mw, Price, ROUNDING};
use crate::market::{Auction, PriceStep};

/// The headers of columns that cannot change what an order means.
const REMARKS: [&str; 5] = ["", "comment", "note", "remark", "issued"];

/// One step of one product's curve.
#[derive(Debug, Clone)]
pub struct BidRow {
    /// In Unix seconds.
    pub delivery: Range<i64>,
    pub step: PriceStep,
    /// The part of the step that is the batteries', if the file says.
    pub battery: Option<Mw>,
    /// Whether its `bid_mwh` says something else than its `bid_mw`.
    pub has_other_energy: bool,
    pub location: Place,
}

/// The orders of a file that met their gate closure.
pub struct BidFile {
    pub name: String,
    /// At least one, in order of time.
    pub rows: Vec<BidRow>,
    pub fingerprints: Vec<Fingerprint>,
    pub findings: Vec<Finding>,
}

impl BidFile {
    /// For a portfolio without a battery. Its trades must not pass for those of the plants.
    pub fn refuse_battery_trades(&self) -> Result<()> {
        let trades = |row: &&BidRow| row.battery.is_some_and(|power| power != Mw::ZERO);
        let Some(row) = self.rows.iter().find(trades) else {
            return Ok(());
        };
        let remedy = "describe the battery in the settings, or give the plants' bids alone";
        Err(row
            .location
            .clone()
            .error("a battery trades, but the run has none", remedy))
    }
}

/// A row with the Unix second of its issue, if it states one.
type IssuedRow = (Option<i64>, BidRow);

/// Each product gets the rows of its last issue that met the deadline.
pub fn load_bids(source: Source, auction: Auction, deadlines: &Deadlines) -> Result<BidFile> {
    let name = source.path.display().to_string();
    let files = read_given(source, GivenFile::Bids(auction))?;
    refuse_unread_columns(&files)?;
    let mut findings = files.findings;
    let mut by_issue: BTreeMap<(&str, Option<i64>), Vec<&Track>> = BTreeMap::new();
    for track in &files.tracks {
        by_issue
            .entry((&track.file, track.issued))
            .or_default()
            .push(track);
    }
    let mut issued_rows = Vec::new();
    for ((_, issued), tracks) in by_issue {
        let rows = rows(&tracks, &mut findings)?;
        issued_rows.extend(rows.into_iter().map(|row| (issued, row)));
    }
    if issued_rows.iter().any(|(issued, _)| issued.is_none()) {
        findings.push(Finding::unvouched_timing(&name, "these bids were"));
    }

    let rows = in_time(issued_rows, deadlines, &name, &mut findings);
    if rows.is_empty() {
        let remedy = "give earlier issues, or correct --gate-closure";
        return Err(Place::file(name).error("every bid was issued after gate closure", remedy));
    }
    Ok(BidFile {
        name,
        rows,
        fingerprints: files.fingerprints,
        findings,
    })
}

/// A column such as `side` or `min_price` changes what an order means, and must not be passed over.
fn refuse_unread_columns(files: &Dataset) -> Result<()> {
    let is_harmless = |header: &str| {
        let mut known = SOURCE_HEADERS.iter().chain(&REMARKS);
        known.any(|known| key(known) == key(header))
    };
    for summary in &files.summaries {
        if let Some(header) = summary.ignored.iter().find(|header| !is_harmless(header)) {
            let problem = "this column is not understood, and may change what the orders mean";
            let remedy = "give limits as limit_price and purchases as a negative bid_mw; remove any \
                          other column, or call it `comment`";
            return Err(Place::file(&summary.file)
                .column(header)
                .error(problem, remedy));
        }
    }
    Ok(())
}

/// Joins the columns of one file and issue, whose readings stand in the same order.
fn rows(tracks: &[&Track], findings: &mut Vec<Finding>) -> Result<Vec<BidRow>> {
    let column = |name: &str| tracks.iter().copied().find(|track| track.column == name);
    let Some(volumes) = column(BID_MW).or(column(BID_MWH)) else {
        return Ok(Vec::new());
    };
    let cell = |name: &str, index: usize| {
        let value = column(name)?.readings.get(index)?.value;
        (!value.is_nan()).then_some(value)
    };
    let mut rows = Vec::new();
    let mut disagreeing_lines = Vec::new();
    for (index, reading) in volumes.readings.iter().enumerate() {
        let Reading { value, line, .. } = *reading;
        let location = volumes.place(reading);
        if value.is_nan() {
            return Err(location.error("the volume is missing", "give 0 where nothing is bid"));
        }
        let has_other_energy =
            cell(BID_MWH, index).is_some_and(|power| (power - value).abs() > ROUNDING.0);
        if has_other_energy {
            disagreeing_lines.push(line);
        }
        rows.push(BidRow {
            delivery: reading.start..reading.end(),
            step: PriceStep {
                limit: cell(LIMIT_PRICE, index).map(Price),
                power: Mw(value),
            },
            battery: column(BATTERY_MW).map(|_| Mw(cell(BATTERY_MW, index).unwrap_or(0.0))),
            has_other_energy,
            location,
        });
    }
    if !disagreeing_lines.is_empty() {
        findings.push(Finding::note(format!(
            "{}: bid_mwh does not match bid_mw in {} ({}); bid_mw counts",
            volumes.file,
            counted(disagreeing_lines.len(), "line"),
            listed(&disagreeing_lines, 5)
        )));
    }
    Ok(rows)
}

/// The rows that were in force at gate closure, in order of time.
fn in_time(
    mut rows: Vec<IssuedRow>,
    deadlines: &Deadlines,
    file: &str,
    findings: &mut Vec<Finding>,
) -> Vec<BidRow> {
    let is_late = |(issued, row): &mut IssuedRow| {
        let day = deadlines.calendar.date_at(row.delivery.start);
        issued.is_some_and(|issued| issued > deadlines.of(day))
    };
    let late = rows.extract_if(.., is_late).count();
    if late > 0 {
        let rows = counted(late, "row");
        let note = format!("{file}: {rows} came after gate closure, and cannot have been sent");
        findings.push(Finding::note(note));
    }
    let mut chosen = newest_parts(&rows);
    chosen.sort_by_key(|row| row.delivery.start);
    chosen
}

/// The parts of each row for which there is no later issue. A later issue replaces the whole curve
/// wherever it has a row, since it may have dropped one of the steps.
fn newest_parts(rows: &[IssuedRow]) -> Vec<BidRow> {
    // The newest issue from each second at which a row starts or ends, up to the next such second.
    let edges = rows
        .iter()
        .flat_map(|(_, row)| [row.delivery.start, row.delivery.end]);
    let mut newest_from: BTreeMap<i64, Option<i64>> = edges.map(|edge| (edge, None)).collect();
    for (issued, row) in rows {
        for (_, newest) in newest_from.range_mut(row.delivery.clone()) {
            *newest = (*newest).max(*issued);
        }
    }

    let mut parts = Vec::new();
    for (issued, row) in rows {
        let mut part_start = None;
        for (&edge, newest) in newest_from.range(row.delivery.start..=row.delivery.end) {
            if edge < row.delivery.end && newest == issued {
                part_start.get_or_insert(edge);
            } else if let Some(start) = part_start.take() {
                parts.push(BidRow {
                    delivery: start..edge,
                    ..row.clone()
                });
            }
        }
    }
    parts
}
