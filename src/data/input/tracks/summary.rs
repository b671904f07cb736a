//! What one table or document holds, and the summary of how it was read that `check` shows.

use std::collections::{BTreeMap, BTreeSet};

use jiff::tz::TimeZone;

use super::overlap::normalise;
use super::track::{Reading, Track};
use crate::base::calendar::label;
use crate::base::error::Result;
use crate::data::series::column;

/// A column's summary lists at most this many different steps.
const MAX_LISTED_STEPS: usize = 8;

/// What a reader has found in one table or document.
#[derive(Default)]
pub struct Content {
    /// The name of the file's layout, for `check`.
    pub layout: &'static str,
    /// The time zone that its times were read in.
    pub zone: String,
    pub tracks: Vec<Track>,
    /// Whether its up and down prices also count as a single imbalance price where they are equal.
    pub two_sided: bool,
    /// Whether its rows have no dates, and take their day from its title.
    pub has_title_day: bool,
    /// Why it could not be read, if it has known columns and the run goes on without them.
    pub fault: Option<String>,
    /// Whether some issue has a date and no time of day.
    pub has_untimed_issues: bool,
    /// The headers that nothing was read from.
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

/// How one table or document was read. A field that [`Content`] has too means the same here.
#[derive(Debug, Clone)]
pub struct FileSummary {
    pub file: String,
    pub layout: &'static str,
    pub zone: String,
    /// The number of sites.
    pub sites: usize,
    /// The number of different issue times.
    pub issues: usize,
    pub has_untimed_issues: bool,
    pub fault: Option<String>,
    pub columns: Vec<ColumnSummary>,
    pub mapped: Vec<(String, String)>,
    pub conditions: Vec<(String, String)>,
    pub ignored: Vec<String>,
    pub notes: Vec<String>,
}

/// How one column of a file was read, over all its sites and issues.
#[derive(Debug, Clone, Default)]
pub struct ColumnSummary {
    pub column: String,
    pub header: String,
    pub unit: String,
    pub step_minutes: Vec<u32>,
    /// The start of its first period, in UTC.
    pub first: Option<String>,
    /// The end of its last period, in UTC.
    pub end: Option<String>,
    pub values: usize,
    /// Cells that say they are missing.
    pub missing: usize,
    /// Stretches without a value between the first and the last.
    pub gaps: usize,
}

/// Splits a file's content into its summary and its tracks.
pub fn summarise(file: String, content: Content) -> Result<(FileSummary, Vec<Track>)> {
    let mut tracks = content.tracks;
    if content.two_sided {
        tracks.extend(single_imbalance_price(&tracks)?);
    }
    let mut by_column: BTreeMap<&str, Vec<&Track>> = BTreeMap::new();
    for track in &tracks {
        by_column.entry(&track.column).or_default().push(track);
    }
    let sites: BTreeSet<_> = tracks.iter().map(|track| &track.site).collect();
    let issues: BTreeSet<_> = tracks.iter().filter_map(|track| track.issued).collect();
    let summary = FileSummary {
        file,
        layout: content.layout,
        zone: content.zone,
        sites: sites.len(),
        issues: issues.len(),
        has_untimed_issues: content.has_untimed_issues,
        fault: content.fault,
        columns: by_column
            .values()
            .map(|tracks| column_summary(tracks))
            .collect(),
        mapped: content.mapped,
        conditions: content.conditions,
        ignored: content.ignored,
        notes: content.notes,
    };
    Ok((summary, tracks))
}

/// A track of the periods in which the up and down prices are equal, if there are any.
fn single_imbalance_price(tracks: &[Track]) -> Result<Option<Track>> {
    let named = |name| tracks.iter().find(|track| track.column == name);
    let Some((up, down)) = named(column::UP).zip(named(column::DOWN)) else {
        return Ok(None);
    };
    let down = normalise(down.clone())?;
    let is_equal = |up: &&Reading| down.mean(up.start..up.end()) == Some(up.value);
    let readings: Vec<Reading> = up.present().filter(is_equal).copied().collect();
    Ok((!readings.is_empty()).then(|| Track {
        column: column::IMBALANCE.into(),
        ..up.with(readings)
    }))
}

/// `tracks` are those of one column, with each site's next to one another.
fn column_summary(tracks: &[&Track]) -> ColumnSummary {
    let first = tracks[0];
    let unit = format!("{} {}", first.currency.as_deref().unwrap_or(""), first.unit);
    let mut summary = ColumnSummary {
        column: first.column.clone(),
        header: first.header.clone(),
        unit: unit.trim().into(),
        ..Default::default()
    };
    let mut starts = Vec::new();
    let mut ends = Vec::new();
    for of_site in tracks.chunk_by(|left, right| left.site == right.site) {
        let mut periods: Vec<(i64, i64)> = of_site
            .iter()
            .flat_map(|track| track.present())
            .map(|reading| (reading.start, reading.end()))
            .collect();
        let cells: usize = of_site.iter().map(|track| track.readings.len()).sum();
        summary.missing += cells - periods.len();

        // Several issues may cover one period, which counts once.
        periods.sort_unstable();
        periods.dedup();
        summary.add_periods(&periods);
        starts.extend(periods.first().map(|&(start, _)| start));
        ends.extend(periods.last().map(|&(_, end)| end));
    }
    let utc = |second| label(&TimeZone::UTC, second).replace(":00+00:00", "Z");
    summary.first = starts.into_iter().min().map(utc);
    summary.end = ends.into_iter().max().map(utc);
    summary
}

impl ColumnSummary {
    /// Counts one site's periods, given as ascending starts and ends in Unix seconds.
    fn add_periods(&mut self, periods: &[(i64, i64)]) {
        self.values += periods.len();
        let mut previous_end = i64::MAX;
        for &(start, end) in periods {
            self.gaps += usize::from(previous_end < start);
            previous_end = end;
            let minutes = ((end - start) / 60) as u32;
            if self.step_minutes.len() < MAX_LISTED_STEPS && !self.step_minutes.contains(&minutes) {
                self.step_minutes.push(minutes);
            }
        }
    }
}
