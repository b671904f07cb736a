//! Sums that lack a part, such as wind without its offshore farms.
//!
//! The readers take a part that a file lacks to be one that does not exist. A download knows better, from the
//! service's documents or from its other replies, and stores no such sum.

use std::collections::BTreeMap;

use jiff::civil::Date;

use super::feed::{Page, Part};
use crate::base::calendar::{Calendar, HOUR};
use crate::data::input::{Reading, Track};

/// Parts are reported at different speeds, so the newest hours often lack one.
const SHORTEST_TOLD_SECONDS: i64 = 6 * HOUR;

/// The Unix second from which each part is known to have values.
pub type KnownParts = BTreeMap<String, i64>;

/// A column's period for which some parts have a value.
struct Period {
    column: String,
    reading: Reading,
    parts: usize,
}

/// Judges the sums of one run.
#[derive(Default)]
pub struct SumCheck {
    /// Those that have passed. An older reply may yet show that they lack a part.
    passed: Vec<Period>,
    /// By day and column, the seconds for which a sum lacks a part.
    short_seconds: BTreeMap<(Date, String), i64>,
}

impl SumCheck {
    /// Takes the short sums out of a page. Gives those that passed earlier in the run and now prove short.
    pub fn check(
        &mut self,
        page: &mut Page,
        known: &mut KnownParts,
        calendar: &Calendar,
    ) -> Vec<(String, Reading)> {
        if page.part_count.is_none() {
            learn(known, &page.parts);
        }
        let part_count = page.part_count;
        let needed = |second| {
            part_count.unwrap_or_else(|| known.values().filter(|&&since| since <= second).count())
        };
        let is_short = |period: &Period| period.parts < needed(period.reading.start);

        let disproved: Vec<Period> = self
            .passed
            .extract_if(.., |period| is_short(period))
            .collect();
        let (short, whole): (Vec<Period>, Vec<Period>) =
            periods(&page.parts).into_iter().partition(is_short);
        if part_count.is_none() {
            self.passed.extend(whole);
        }
        for Period {
            column, reading, ..
        } in short.iter().chain(&disproved)
        {
            let day = calendar.date_at(reading.start);
            *self.short_seconds.entry((day, column.clone())).or_default() +=
                i64::from(reading.seconds);
        }
        if !page.parts.is_empty() {
            for track in &mut page.tracks {
                track.readings.retain(|reading| {
                    covering(&page.parts, &track.column, reading) >= needed(reading.start)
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
            .filter(|&(_, &seconds)| seconds >= SHORTEST_TOLD_SECONDS)
            .map(|((day, _), _)| *day)
    }
}

fn learn(known: &mut KnownParts, parts: &[Part]) {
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

fn periods(parts: &[Part]) -> Vec<Period> {
    let mut readings: BTreeMap<(&str, i64), Reading> = BTreeMap::new();
    for track in parts.iter().flat_map(|part| &part.tracks) {
        readings.extend(
            track
                .present()
                .map(|reading| ((track.column.as_str(), reading.start), *reading)),
        );
    }
    let period = |((column, _), reading): ((&str, i64), Reading)| Period {
        column: column.into(),
        parts: covering(parts, column, &reading),
        reading,
    };
    readings.into_iter().map(period).collect()
}

/// How many parts have a value for all of a reading's period.
fn covering(parts: &[Part], column: &str, reading: &Reading) -> usize {
    let tracks = parts
        .iter()
        .flat_map(|part| &part.tracks)
        .filter(|track| track.column == column);
    tracks
        .filter_map(|track| track.mean(reading.start..reading.end()))
        .filter(|mean| !mean.is_nan())
        .count()
}
