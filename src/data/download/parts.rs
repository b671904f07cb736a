//! Detects sums that lack a part, such as wind without its offshore farms.
//!
//! The file readers assume that a part which is absent from a file does not exist. A download knows
//! better, from the service's documentation or from its other replies, and stores no such sum.

use std::collections::BTreeMap;

use jiff::civil::Date;

use super::feed::{Page, Part};
use crate::base::calendar::{Calendar, HOUR};
use crate::data::input::{Reading, Track};

/// A day is reported only if a part is missing for this long. Parts are published at different
/// speeds, so the newest hours often lack one.
const MIN_REPORTED_SECONDS: i64 = 6 * HOUR;

/// The Unix second from which each part is known to have values.
pub type KnownParts = BTreeMap<String, i64>;

/// A column's period for which some parts have a value.
struct SumPeriod {
    column: String,
    reading: Reading,
    /// How many parts cover the period.
    part_count: usize,
}

/// Checks that the sums of one download have all their parts.
#[derive(Default)]
pub struct SumCheck {
    /// The sums that seemed complete. A reply for earlier days may yet reveal a further part.
    passed: Vec<SumPeriod>,
    /// By day and column, the seconds for which a sum lacks a part.
    short_seconds: BTreeMap<(Date, String), i64>,
}

impl SumCheck {
    /// Removes the incomplete sums from a page. Returns the column and reading of each sum that
    /// passed earlier in the run and now proves incomplete.
    pub fn check(
        &mut self,
        page: &mut Page,
        known: &mut KnownParts,
        calendar: &Calendar,
    ) -> Vec<(String, Reading)> {
        if page.part_count.is_none() {
            record_first_values(known, &page.parts);
        }
        let part_count = page.part_count;
        let parts_needed = |second| {
            part_count.unwrap_or_else(|| known.values().filter(|&&since| since <= second).count())
        };
        let lacks_part =
            |period: &SumPeriod| period.part_count < parts_needed(period.reading.start);

        let disproved: Vec<SumPeriod> = self
            .passed
            .extract_if(.., |period| lacks_part(period))
            .collect();
        let (incomplete, complete): (Vec<SumPeriod>, Vec<SumPeriod>) =
            periods(&page.parts).into_iter().partition(lacks_part);
        if part_count.is_none() {
            self.passed.extend(complete);
        }
        for period in incomplete.iter().chain(&disproved) {
            let day = calendar.date_at(period.reading.start);
            let seconds = self
                .short_seconds
                .entry((day, period.column.clone()))
                .or_default();
            *seconds += i64::from(period.reading.seconds);
        }
        if !page.parts.is_empty() {
            for track in &mut page.tracks {
                track.readings.retain(|reading| {
                    count_covering_parts(&page.parts, &track.column, reading)
                        >= parts_needed(reading.start)
                });
            }
        }
        disproved
            .into_iter()
            .map(|period| (period.column, period.reading))
            .collect()
    }

    /// The days on which a part is lacking for longer than a slow report explains.
    pub fn short_days(&self) -> impl Iterator<Item = Date> {
        self.short_seconds
            .iter()
            .filter(|&(_, &seconds)| seconds >= MIN_REPORTED_SECONDS)
            .map(|((day, _), _)| *day)
    }
}

/// Records the earliest time at which each part has a value.
fn record_first_values(known: &mut KnownParts, parts: &[Part]) {
    for part in parts {
        let starts = part
            .tracks
            .iter()
            .flat_map(Track::present)
            .map(|reading| reading.start);
        if let Some(since) = starts.chain(known.get(&part.name).copied()).min() {
            known.insert(part.name.clone(), since);
        }
    }
}

/// Every column and period for which any part has a value.
fn periods(parts: &[Part]) -> Vec<SumPeriod> {
    let mut readings: BTreeMap<(&str, i64), Reading> = BTreeMap::new();
    for track in parts.iter().flat_map(|part| &part.tracks) {
        for reading in track.present() {
            readings.insert((&track.column, reading.start), *reading);
        }
    }
    let period = |((column, _), reading): ((&str, i64), Reading)| SumPeriod {
        column: column.into(),
        part_count: count_covering_parts(parts, column, &reading),
        reading,
    };
    readings.into_iter().map(period).collect()
}

/// How many parts have a value for all of a reading's period.
fn count_covering_parts(parts: &[Part], column: &str, reading: &Reading) -> usize {
    let tracks = parts
        .iter()
        .flat_map(|part| &part.tracks)
        .filter(|track| track.column == column);
    tracks
        .filter_map(|track| track.mean(reading.start..reading.end()))
        .filter(|mean| !mean.is_nan())
        .count()
}
