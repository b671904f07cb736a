//! What one table or document holds, and an account of how it was understood.

use std::collections::{BTreeMap, BTreeSet};

use jiff::tz::TimeZone;

use super::overlap::tidy;
use super::track::{Reading, Track};
use crate::base::calendar::label;
use crate::base::error::Result;
use crate::data::series::column;

/// What one table or document holds.
#[derive(Default)]
pub struct Content {
    pub layout: &'static str,
    pub zone: String,
    pub tracks: Vec<Track>,
    /// Where the up and down prices are equal, they are a single imbalance price.
    pub two_sided: bool,
    /// Its rows have no dates of their own.
    pub has_title_day: bool,
    /// Why it could not be read, if it has known columns and the run goes on without them.
    pub fault: Option<String>,
    /// Some issue has a date and no time of day.
    pub has_untimed_issues: bool,
    pub ignored: Vec<String>,
    /// The pairs in `--map` whose headers it has.
    pub mapped: Vec<(String, String)>,
    /// The pairs in `--where` that some row of it meets.
    pub conditions: Vec<(String, String)>,
    pub notes: Vec<String>,
}

impl Content {
    /// A sound file that holds no values, with the reason.
    pub fn none(reason: &str) -> Self {
        Self {
            notes: vec![format!("{reason}, and is passed over")],
            ..Self::default()
        }
    }
}

#[derive(Debug, Clone)]
pub struct FileAccount {
    pub file: String,
    pub layout: &'static str,
    pub zone: String,
    pub sites: usize,
    pub issues: usize,
    pub has_untimed_issues: bool,
    pub fault: Option<String>,
    pub columns: Vec<ColumnAccount>,
    pub mapped: Vec<(String, String)>,
    pub conditions: Vec<(String, String)>,
    pub ignored: Vec<String>,
    pub notes: Vec<String>,
}

#[derive(Debug, Clone, Default)]
pub struct ColumnAccount {
    pub column: String,
    pub header: String,
    pub unit: String,
    pub step_minutes: Vec<u32>,
    pub first: Option<String>,
    pub end: Option<String>,
    pub values: usize,
    /// Cells that say they are missing.
    pub missing: usize,
    /// Stretches without a value between the first and the last.
    pub gaps: usize,
}

pub fn account(file: String, mut content: Content) -> Result<(FileAccount, Vec<Track>)> {
    let side = |name| {
        content
            .tracks
            .iter()
            .find(|track| track.column == name && content.two_sided)
    };
    if let (Some(up), Some(down)) = (side(column::UP), side(column::DOWN)) {
        let down = tidy(down.clone())?;
        let equal =
            |reading: &&Reading| down.mean(reading.start..reading.end()) == Some(reading.value);
        let readings: Vec<Reading> = up.present().filter(equal).copied().collect();
        if !readings.is_empty() {
            content.tracks.push(Track {
                column: column::IMBALANCE.into(),
                ..up.with(readings)
            });
        }
    }
    let mut by_column: BTreeMap<&str, Vec<&Track>> = BTreeMap::new();
    for track in &content.tracks {
        by_column.entry(&track.column).or_default().push(track);
    }
    let sites = content
        .tracks
        .iter()
        .map(|track| &track.site)
        .collect::<BTreeSet<_>>()
        .len();
    let issues = content
        .tracks
        .iter()
        .filter_map(|track| track.issued)
        .collect::<BTreeSet<_>>()
        .len();
    let columns = by_column
        .into_values()
        .map(|tracks| column_account(&tracks))
        .collect();
    let Content {
        layout,
        has_untimed_issues,
        fault,
        zone,
        ignored,
        mapped,
        conditions,
        notes,
        tracks,
        ..
    } = content;
    Ok((
        FileAccount {
            file,
            layout,
            zone,
            sites,
            issues,
            has_untimed_issues,
            fault,
            columns,
            mapped,
            conditions,
            ignored,
            notes,
        },
        tracks,
    ))
}

fn column_account(tracks: &[&Track]) -> ColumnAccount {
    let first = tracks[0];
    let unit = format!("{} {}", first.currency.as_deref().unwrap_or(""), first.unit)
        .trim()
        .into();
    let mut account = ColumnAccount {
        column: first.column.clone(),
        header: first.header.clone(),
        unit,
        ..Default::default()
    };
    let (mut start, mut end) = (None::<i64>, None::<i64>);
    for issues in tracks.chunk_by(|a, b| a.site == b.site) {
        let present = issues.iter().flat_map(|track| track.present());
        let mut periods: Vec<(i64, i64)> = present
            .map(|reading| (reading.start, reading.end()))
            .collect();
        account.missing += issues
            .iter()
            .map(|track| track.readings.len())
            .sum::<usize>()
            - periods.len();
        periods.sort_unstable();
        periods.dedup();
        account.values += periods.len();
        account.gaps += periods
            .windows(2)
            .filter(|pair| pair[0].1 < pair[1].0)
            .count();
        start = start
            .into_iter()
            .chain(periods.first().map(|period| period.0))
            .min();
        end = end.max(periods.last().map(|period| period.1));
        for minutes in periods
            .iter()
            .map(|(start, end)| ((end - start) / 60) as u32)
        {
            if account.step_minutes.len() < 8 && !account.step_minutes.contains(&minutes) {
                account.step_minutes.push(minutes);
            }
        }
    }
    let utc = |second| label(&TimeZone::UTC, second).replace(":00+00:00", "Z");
    ColumnAccount {
        first: start.map(utc),
        end: end.map(utc),
        ..account
    }
}
