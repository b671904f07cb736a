//! Carries out a plan: a sheet's rows become tracks.

use std::collections::{BTreeMap, BTreeSet};

use rayon::prelude::*;

use super::clock::{Reader, Timed};
use super::issued::Issuing;
use super::repeats::refuse_unchosen_rows;
use super::survey::Survey;
use super::turns;
use super::uneven::{RowPeriods, averaged};
use super::values::Values;
use crate::base::choices::{DateOrder, Decimal};
use crate::base::error::Result;
use crate::base::text::{distinct, listed};
use crate::data::input::bytes::grid::Row;
use crate::data::input::cells::number;
use crate::data::input::layout::plan::ReadPlan;
use crate::data::input::layout::sheet::Sheet;
use crate::data::input::layout::title_day;
use crate::data::input::options::{Options, position};
use crate::data::input::tracks::account::Content;
use crate::data::input::tracks::sum::sum;
use crate::data::input::tracks::track::{Ending, OutageVersion, Track};
use crate::data::series::column;

/// An issue with fewer rows cannot show its own step, and shares that of the other small ones.
const FEWEST_ISSUE_ROWS: usize = 12;

struct Table<'a> {
    sheet: &'a Sheet<'a>,
    plan: &'a ReadPlan,
    options: &'a Options,
    /// The columns that values come from.
    sources: Vec<usize>,
}

/// How a table writes its cells, which all its rows decide together.
struct Habits {
    order: DateOrder,
    /// One for each source.
    marks: Vec<Decimal>,
    issuing: Option<Issuing>,
}

/// What one site's rows hold.
struct SiteContent {
    tracks: Vec<Track>,
    /// How its times were read.
    zone: String,
    notes: Vec<String>,
}

/// A site's rows of one part of a sum, and of one issue.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Group<'a> {
    part: Vec<&'a str>,
    issued: Option<i64>,
    /// Where it joins parts that take turns, the lines that add to another's period.
    handovers: BTreeSet<u32>,
}

/// One source column's readings within a group.
struct Piece<'a> {
    /// Places in the plan's outputs, and in the table.
    output: usize,
    source: usize,
    part: &'a [&'a str],
    track: Track,
    note: Option<String>,
}

pub fn read(sheet: &Sheet, plan: &ReadPlan, options: &Options) -> Result<Content> {
    let sources = plan
        .outputs
        .iter()
        .flat_map(|output| output.sources.clone())
        .collect();
    let table = Table {
        sheet,
        plan,
        options,
        sources,
    };
    let reader = Reader {
        sheet,
        clock: &plan.clock,
        options,
    };
    let mut notes = plan.notes.clone();
    let survey = Survey::new(&reader, plan, &table.sources, &mut notes)?;
    let habits = table.habits(&reader, &survey, &mut notes)?;

    let sites: Vec<Result<SiteContent>> = survey
        .into_sites()
        .into_par_iter()
        .map(|(site, places)| table.site(&reader, site, places, &habits))
        .collect();
    let (mut tracks, mut zone) = (Vec::new(), None);
    for site in sites {
        let site = site?;
        tracks.extend(site.tracks);
        notes.extend(site.notes);
        zone.get_or_insert(site.zone);
    }
    if let Some(from) = plan.single_priced_from {
        notes.extend(drop_dual_prices(&mut tracks, from));
    }

    for (text, value) in &sheet.unmet {
        let whole = Sheet::new(
            sheet.grid,
            sheet.headers.clone(),
            sheet.header_row..sheet.first_row,
        );
        let values = position(&sheet.headers, text)
            .map(|column| whole.distinct(column))
            .unwrap_or_default();
        notes.push(format!(
            "no row has `{value}` under `{text}`, only {}",
            listed(values, 12)
        ));
    }

    let has_title_day = plan.clock.title_day.is_some();
    let is_found = |(name, text): &&(String, String)| {
        position(&sheet.headers, text).is_some()
            || name == "date" && has_title_day && title_day::is_named(sheet, text)
    };
    let is_met = |condition: &&(String, String)| {
        position(&sheet.headers, &condition.0).is_some() && !sheet.unmet.contains(condition)
    };
    Ok(Content {
        layout: plan.layout,
        zone: zone.unwrap_or_default(),
        two_sided: plan.two_sided,
        has_title_day,
        fault: None,
        has_untimed_issues: habits
            .issuing
            .is_some_and(|issuing| issuing.is_untimed && options.issue_time.is_none()),
        ignored: table.ignored(tracks.iter().any(|track| track.issued.is_some())),
        mapped: options.map.iter().filter(is_found).cloned().collect(),
        conditions: options.conditions.iter().filter(is_met).cloned().collect(),
        notes: distinct(notes),
        tracks,
    })
}

/// One track for each output and issue.
fn add_up<'a>(
    pieces: impl Iterator<Item = Piece<'a>>,
    notes: &mut Vec<String>,
) -> Result<Vec<Track>> {
    let mut sums: BTreeMap<_, BTreeMap<_, Track>> = BTreeMap::new();
    for Piece {
        output,
        source,
        part,
        track,
        note,
    } in pieces
    {
        notes.extend(note);
        let parts = sums
            .entry((output, track.issued, track.ending, track.version))
            .or_default();
        match parts.get_mut(&(part, source)) {
            Some(begun) => begun.readings.extend(track.readings),
            None => drop(parts.insert((part, source), track)),
        }
    }
    sums.into_values()
        .map(|parts| sum(parts.into_values().collect(), notes))
        .collect()
}

/// Gives a note if there were any from that Unix second on.
fn drop_dual_prices(tracks: &mut Vec<Track>, from: i64) -> Option<String> {
    let is_dual = |track: &Track| [column::UP, column::DOWN].contains(&track.column.as_str());
    let mut dropped = 0;
    for track in tracks.iter_mut().filter(|track| is_dual(track)) {
        dropped += track
            .readings
            .extract_if(.., |reading| reading.start >= from)
            .count();
    }
    if tracks.iter().any(|track| !is_dual(track)) {
        tracks.retain(|track| !is_dual(track) || !track.readings.is_empty());
    }
    (dropped > 0).then(|| {
        "its up and down prices are left out from the day when imbalances got a single price".into()
    })
}

/// What the readings of one track have in common.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct TrackKey {
    issued: Option<i64>,
    ending: Ending,
    version: OutageVersion,
}

/// `keys` has one entry for each reading.
fn split_by_key(track: &Track, keys: &[TrackKey]) -> Vec<Track> {
    let mut readings: BTreeMap<TrackKey, Vec<_>> = BTreeMap::new();
    for (&reading, &key) in track.readings.iter().zip(keys) {
        readings.entry(key).or_default().push(reading);
    }
    let tracks = readings.into_iter();
    tracks
        .map(
            |(
                TrackKey {
                    issued,
                    ending,
                    version,
                },
                readings,
            )| Track {
                issued,
                ending,
                version,
                ..track.with(readings)
            },
        )
        .collect()
}

/// The installed capacity beside overlapping outages. It holds until the next value, so each needs only its start.
/// It gives way to a capacity from any other file.
fn capacity_as_steps(mut track: Track) -> Track {
    track.is_provisional = true;
    track.readings.retain(|reading| !reading.value.is_nan());
    track.readings.sort_by_key(|reading| reading.start);
    track.readings.dedup_by_key(|reading| reading.start);
    for index in 1..track.readings.len() {
        let until_next = track.readings[index].start - track.readings[index - 1].start;
        let before = &mut track.readings[index - 1];
        before.seconds = i64::from(before.seconds).min(until_next) as u32;
    }
    track
}

impl<'a> Table<'a> {
    fn values(&self) -> Values<'_> {
        Values {
            sheet: self.sheet,
            plan: self.plan,
            options: self.options,
            sources: &self.sources,
        }
    }

    fn habits(
        &self,
        reader: &Reader<'a>,
        survey: &Survey<'a>,
        notes: &mut Vec<String>,
    ) -> Result<Habits> {
        let order = reader.date_order(&survey.dated, survey.rows().count(), notes)?;
        let has_issues = self
            .plan
            .outputs
            .iter()
            .any(|output| self.options.has_issues(&output.name));
        Ok(Habits {
            order,
            marks: self.values().decimal_marks(&survey.rows())?,
            issuing: has_issues
                .then(|| reader.issuing(survey.rows(), order))
                .flatten(),
        })
    }

    fn site(
        &self,
        reader: &Reader<'a>,
        site: Option<&str>,
        places: Vec<u32>,
        habits: &Habits,
    ) -> Result<SiteContent> {
        let rows = places
            .into_iter()
            .filter_map(|place| reader.parse(self.sheet.grid.row(place as usize)).ok());
        let mut notes = Vec::new();
        let mut groups =
            self.join_turns(self.groups(reader, rows, habits)?, habits.order, &mut notes);
        for (group, rows) in &mut groups {
            reader.settle_midnights(rows);
            reader.refuse_second_day(rows)?;
            notes.extend(
                group
                    .issued
                    .is_none()
                    .then(|| reader.settle_ends(rows, habits.order))
                    .flatten(),
            );
        }

        let pieces: Vec<Result<Vec<Piece>>> = groups
            .par_iter()
            .map(|(group, rows)| self.pieces(reader, group, rows, habits))
            .collect();
        let mut tracks = add_up(
            pieces
                .into_iter()
                .collect::<Result<Vec<_>>>()?
                .into_iter()
                .flatten(),
            &mut notes,
        )?;
        for track in &mut tracks {
            refuse_unchosen_rows(self.sheet, self.plan, track)?;
            track.site = site.map(String::from).or(self.options.site.clone());
        }
        Ok(SiteContent {
            tracks,
            zone: reader.describe(&groups[0].1[0]),
            notes,
        })
    }

    fn groups(
        &self,
        reader: &Reader,
        rows: impl Iterator<Item = Timed<'a>>,
        habits: &Habits,
    ) -> Result<BTreeMap<Group<'a>, Vec<Timed<'a>>>> {
        let mut groups: BTreeMap<Group, Vec<Timed>> = BTreeMap::new();
        for timed in rows {
            let issued = habits.issuing.as_ref().map_or(Ok(None), |issuing| {
                reader.issued(&timed, issuing, habits.order)
            })?;
            let part = self
                .plan
                .parts
                .iter()
                .map(|&column| timed.row.cell(column))
                .collect();
            groups
                .entry(Group {
                    part,
                    issued,
                    handovers: BTreeSet::new(),
                })
                .or_default()
                .push(Timed { issued, ..timed });
        }
        let is_small = |group: &Group, rows: &mut Vec<Timed>| {
            group.issued.is_some() && rows.len() < FEWEST_ISSUE_ROWS
        };
        for (group, rows) in groups.extract_if(.., is_small).collect::<Vec<_>>() {
            groups
                .entry(Group {
                    issued: None,
                    ..group
                })
                .or_default()
                .extend(rows);
        }
        Ok(groups)
    }

    /// Chosen rows that take turns are one series, and not parts of a sum.
    fn join_turns(
        &self,
        groups: BTreeMap<Group<'a>, Vec<Timed<'a>>>,
        order: DateOrder,
        notes: &mut Vec<String>,
    ) -> Vec<(Group<'a>, Vec<Timed<'a>>)> {
        let is_chosen = |column: &usize| {
            self.sheet
                .conditions
                .iter()
                .any(|filter| filter.columns == [*column])
        };
        if self.plan.parts.is_empty() || !self.plan.parts.iter().all(is_chosen) {
            return groups.into_iter().collect();
        }
        let mut joined: Vec<(Group, Vec<Timed>)> = Vec::new();
        for (group, rows) in groups {
            let mut of_same_issue = joined
                .iter_mut()
                .filter(|(other, _)| other.issued == group.issued);
            let partner = of_same_issue.find_map(|other| {
                Some((
                    turns::interleaved(&other.1, &rows, order, &|row| self.has_values(row))?,
                    other,
                ))
            });
            match partner {
                Some((both, (other, other_rows))) => {
                    other.handovers.extend(both.handovers);
                    *other_rows = both.rows;
                    notes.push(
                        "rows that --where chooses take turns, and are joined into one series"
                            .into(),
                    );
                }
                None => joined.push((group, rows)),
            }
        }
        joined
    }

    fn pieces<'g>(
        &self,
        reader: &Reader,
        group: &'g Group,
        rows: &[Timed],
        habits: &Habits,
    ) -> Result<Vec<Piece<'g>>> {
        let (
            RowPeriods {
                spans,
                even_step,
                mut note,
            },
            endings,
        ) = self.periods(reader, rows, habits.order)?;
        let keys: Vec<TrackKey> = (rows.iter().zip(endings).zip(&spans))
            .filter_map(|((timed, ending), span)| {
                span.map(|_| TrackKey {
                    issued: timed.issued,
                    ending,
                    version: reader.outage_version(timed),
                })
            })
            .collect();
        let is_issued = keys.iter().any(|key| key.issued.is_some());

        let (mut pieces, outputs) = (Vec::new(), self.plan.outputs.iter().enumerate());
        let sources = outputs
            .flat_map(|(place, output)| output.sources.iter().map(move |&source| (place, source)));
        for ((output, source), &mark) in sources.zip(&habits.marks) {
            let name = &self.plan.outputs[output].name;
            let track = self.values().track(name, source, mark, rows, &spans)?;
            let tracks = if name == column::AVAILABLE || is_issued && self.options.has_issues(name)
            {
                split_by_key(&track, &keys)
            } else if self.plan.clock.outage.is_some() {
                vec![capacity_as_steps(track)]
            } else {
                vec![track]
            };
            for mut track in tracks {
                turns::add_handovers(&mut track, &group.handovers);
                let track = if let Some(step) = even_step {
                    averaged(track, step)?
                } else {
                    track
                };
                pieces.push(Piece {
                    output,
                    source,
                    part: &group.part,
                    track,
                    note: note.take(),
                });
            }
        }
        Ok(pieces)
    }

    /// Each row's period, and what the row says of its end.
    fn periods(
        &self,
        reader: &Reader,
        rows: &[Timed],
        order: DateOrder,
    ) -> Result<(RowPeriods, Vec<Ending>)> {
        let by_end = reader.marks_end(&rows[0]);
        if let Some(columns) = self.plan.clock.outage.as_ref().filter(|_| !by_end) {
            let outages = reader.outages(rows, columns, order)?;
            let (spans, endings) = outages
                .into_iter()
                .map(|outage| (Some(outage.span), outage.ending))
                .unzip();
            return Ok((
                RowPeriods {
                    spans,
                    even_step: None,
                    note: None,
                },
                endings,
            ));
        }
        let has_ends = by_end || rows[0].end.is_some() || self.plan.clock.length.is_some();
        let ending = if has_ends {
            Ending::Stated
        } else {
            Ending::NoColumn
        };
        Ok((
            reader.spans(rows, order, &|row| self.has_values(row))?,
            vec![ending; rows.len()],
        ))
    }

    fn has_values(&self, row: Row) -> bool {
        self.sources
            .iter()
            .any(|&column| !number::is_missing(row.cell(column)))
    }

    fn ignored(&self, has_issues: bool) -> Vec<String> {
        let (mut used, times) = (
            vec![false; self.sheet.headers.len()],
            self.plan.clock.columns(),
        );
        let filters = self
            .plan
            .filters
            .iter()
            .chain(&self.sheet.conditions)
            .flat_map(|filter| &filter.columns);
        let issue = self.plan.clock.issue.iter().filter(|_| has_issues);
        let issue = issue.flat_map(|issue| [&issue.date].into_iter().chain(&issue.time));
        for &column in self
            .sources
            .iter()
            .chain(&times)
            .chain(&self.plan.site)
            .chain(&self.plan.parts)
            .chain(filters)
            .chain(issue)
        {
            used[column] = true;
        }
        for unit_column in &self.sheet.unit_columns {
            used[unit_column.column] = unit_column.owners.is_empty()
                || unit_column.owners.iter().any(|&owner| used[owner]);
        }
        let unused = self
            .sheet
            .headers
            .iter()
            .zip(used)
            .filter(|(header, used)| !used && !header.text.is_empty());
        unused.map(|(header, _)| header.text.clone()).collect()
    }
}
