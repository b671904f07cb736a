//! Reads a sheet's rows into tracks, with the columns that its layout has chosen.

use rayon::prelude::*;

use super::alternating;
use super::clock::{TimeReader, TimedRow};
use super::groups::{Group, group_rows, join_alternating};
use super::issued::IssueFormat;
use super::pieces::{Piece, TrackKey, add_up, capacity_as_steps, split_by_key};
use super::repeats::refuse_unchosen_rows;
use super::survey::Survey;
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
use crate::data::input::tracks::summary::Content;
use crate::data::input::tracks::track::{Ending, Track};
use crate::data::series::column;

/// A sheet, with all that says how to read it.
struct Table<'a> {
    sheet: &'a Sheet<'a>,
    plan: &'a ReadPlan,
    options: &'a Options,
    /// The columns that values come from.
    sources: Vec<usize>,
}

/// How a table writes its cells, as inferred from all its rows together.
struct Conventions {
    order: DateOrder,
    /// The decimal mark of each source column.
    marks: Vec<Decimal>,
    issue_format: Option<IssueFormat>,
}

/// What one site's rows hold.
struct SiteContent {
    tracks: Vec<Track>,
    /// How its times were read, in words.
    zone: String,
    notes: Vec<String>,
}

/// Reads all sites of a sheet in parallel, and records which columns and settings were used.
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
    let reader = TimeReader {
        sheet,
        clock: &plan.clock,
        options,
    };
    let mut notes = plan.notes.clone();
    let survey = Survey::new(&reader, plan, &table.sources, &mut notes)?;
    let conventions = table.conventions(&reader, &survey, &mut notes)?;

    let sites: Vec<Result<SiteContent>> = survey
        .into_sites()
        .into_par_iter()
        .map(|(site, row_indices)| table.read_site(&reader, site, row_indices, &conventions))
        .collect();
    let mut tracks = Vec::new();
    let mut zone = None;
    for site in sites {
        let site = site?;
        tracks.extend(site.tracks);
        notes.extend(site.notes);
        zone.get_or_insert(site.zone);
    }
    if let Some(from) = plan.single_priced_from {
        notes.extend(drop_dual_prices(&mut tracks, from));
    }

    notes.extend(unmet_condition_notes(sheet));

    let has_title_day = plan.clock.title_day.is_some();
    let is_mapping_used = |(name, header): &&(String, String)| {
        position(&sheet.headers, header).is_some()
            || name == "date" && has_title_day && title_day::is_named(sheet, header)
    };
    let is_condition_met = |condition: &&(String, String)| {
        position(&sheet.headers, &condition.0).is_some() && !sheet.unmet.contains(condition)
    };
    Ok(Content {
        layout: plan.layout,
        zone: zone.unwrap_or_default(),
        two_sided: plan.two_sided,
        has_title_day,
        fault: None,
        has_untimed_issues: conventions
            .issue_format
            .is_some_and(|issue_format| issue_format.is_untimed && options.issue_time.is_none()),
        ignored: table.ignored_headers(tracks.iter().any(|track| track.issued.is_some())),
        mapped: options
            .map
            .iter()
            .filter(is_mapping_used)
            .cloned()
            .collect(),
        conditions: options
            .conditions
            .iter()
            .filter(is_condition_met)
            .cloned()
            .collect(),
        notes: distinct(notes),
        tracks,
    })
}

/// A note for each `--where` that no row meets, with the values that its column does hold.
fn unmet_condition_notes(sheet: &Sheet) -> Vec<String> {
    let mut notes = Vec::new();
    for (text, value) in &sheet.unmet {
        let unfiltered = Sheet::new(
            sheet.grid,
            sheet.headers.clone(),
            sheet.header_row..sheet.first_row,
        );
        let values = position(&sheet.headers, text)
            .map(|column| unfiltered.distinct(column))
            .unwrap_or_default();
        notes.push(format!(
            "no row has `{value}` under `{text}`, only {}",
            listed(values, 12)
        ));
    }
    notes
}

/// Drops up and down prices from the Unix second `from`, when single imbalance pricing began.
/// Returns a note if there were any.
fn drop_dual_prices(tracks: &mut Vec<Track>, from: i64) -> Option<String> {
    let is_dual = |track: &Track| [column::UP, column::DOWN].contains(&track.column.as_str());
    let mut dropped = 0;
    for track in tracks.iter_mut().filter(|track| is_dual(track)) {
        dropped += track
            .readings
            .extract_if(.., |reading| reading.start >= from)
            .count();
    }
    // Tracks that are now empty are removed, unless the table has no other kind.
    if tracks.iter().any(|track| !is_dual(track)) {
        tracks.retain(|track| !is_dual(track) || !track.readings.is_empty());
    }
    (dropped > 0).then(|| {
        "its up and down prices are left out from the day when imbalances got a single price".into()
    })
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

    fn conventions(
        &self,
        reader: &TimeReader<'a>,
        survey: &Survey<'a>,
        notes: &mut Vec<String>,
    ) -> Result<Conventions> {
        let order = reader.date_order(&survey.date_samples, survey.rows().count(), notes)?;
        let has_issues = self
            .plan
            .outputs
            .iter()
            .any(|output| self.options.has_issues(&output.name));
        Ok(Conventions {
            order,
            marks: self.values().decimal_marks(&survey.rows())?,
            issue_format: has_issues
                .then(|| reader.issue_format(survey.rows(), order))
                .flatten(),
        })
    }

    /// Reads the rows of one site, given as indices in the grid.
    fn read_site(
        &self,
        reader: &TimeReader<'a>,
        site: Option<&str>,
        row_indices: Vec<u32>,
        conventions: &Conventions,
    ) -> Result<SiteContent> {
        let rows = row_indices
            .into_iter()
            .filter_map(|index| reader.parse(self.sheet.grid.row(index as usize)).ok());
        let mut notes = Vec::new();
        let groups = group_rows(
            reader,
            rows,
            &self.plan.parts,
            conventions.issue_format.as_ref(),
            conventions.order,
        )?;
        let mut groups = if self.parts_are_chosen_by_user() {
            join_alternating(
                groups,
                conventions.order,
                &|row| self.has_values(row),
                &mut notes,
            )
        } else {
            groups.into_iter().collect()
        };
        for (group, rows) in &mut groups {
            reader.resolve_midnights(rows);
            reader.refuse_second_day(rows)?;
            if group.issued.is_none() {
                notes.extend(reader.infer_end_labels(rows, conventions.order));
            }
        }

        // The results are collected in order first, so that the same error is always reported.
        let pieces: Vec<Result<Vec<Piece>>> = groups
            .par_iter()
            .map(|(group, rows)| self.read_group(reader, group, rows, conventions))
            .collect();
        let pieces = pieces.into_iter().collect::<Result<Vec<_>>>()?;
        let mut tracks = add_up(pieces.into_iter().flatten(), &mut notes)?;
        for track in &mut tracks {
            if !self.options.holds_bids() {
                refuse_unchosen_rows(self.sheet, self.plan, track)?;
            }
            track.site = site.map(String::from).or(self.options.site.clone());
        }
        let (_, first_rows) = &groups[0];
        Ok(SiteContent {
            tracks,
            zone: reader.describe(&first_rows[0]),
            notes,
        })
    }

    /// Whether the table has parts, and `--where` chose all the columns that tell them apart.
    fn parts_are_chosen_by_user(&self) -> bool {
        let is_chosen = |column: &usize| {
            self.sheet
                .conditions
                .iter()
                .any(|filter| filter.columns == [*column])
        };
        !self.plan.parts.is_empty() && self.plan.parts.iter().all(is_chosen)
    }

    /// Reads every source column for one group of rows.
    fn read_group<'g>(
        &self,
        reader: &TimeReader,
        group: &'g Group,
        rows: &[TimedRow],
        conventions: &Conventions,
    ) -> Result<Vec<Piece<'g>>> {
        let (periods, endings) = self.periods(reader, rows, conventions.order)?;
        let RowPeriods {
            spans,
            even_step,
            mut note,
        } = periods;
        let keys: Vec<TrackKey> = rows
            .iter()
            .zip(endings)
            .zip(&spans)
            .filter_map(|((timed, ending), span)| {
                span.map(|_| TrackKey {
                    issued: timed.issued,
                    ending,
                    version: reader.outage_version(timed),
                })
            })
            .collect();
        let is_issued = keys.iter().any(|key| key.issued.is_some());

        let mut pieces = Vec::new();
        let outputs = self.plan.outputs.iter().enumerate();
        let sources = outputs
            .flat_map(|(index, output)| output.sources.iter().map(move |&source| (index, source)));
        for ((output, source), &mark) in sources.zip(&conventions.marks) {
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
                alternating::add_handovers(&mut track, &group.handovers);
                if let Some(step) = even_step {
                    track = averaged(track, step)?;
                }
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
        reader: &TimeReader,
        rows: &[TimedRow],
        order: DateOrder,
    ) -> Result<(RowPeriods, Vec<Ending>)> {
        let by_end = reader.marks_end(&rows[0]);
        if let Some(columns) = self.plan.clock.outage.as_ref().filter(|_| !by_end) {
            let outages = reader.outages(rows, columns, order)?;
            let (spans, endings) = outages
                .into_iter()
                .map(|outage| (Some(outage.span), outage.ending))
                .unzip();
            let periods = RowPeriods {
                spans,
                even_step: None,
                note: None,
            };
            return Ok((periods, endings));
        }
        let has_ends = by_end || rows[0].end.is_some() || self.plan.clock.length.is_some();
        let ending = if has_ends {
            Ending::Stated
        } else {
            Ending::NoColumn
        };
        let periods = reader.spans(rows, order, &|row| self.has_values(row))?;
        Ok((periods, vec![ending; rows.len()]))
    }

    fn has_values(&self, row: Row) -> bool {
        self.sources
            .iter()
            .any(|&column| !number::is_missing(row.cell(column)))
    }

    /// The headers of the columns that nothing was read from.
    fn ignored_headers(&self, has_issues: bool) -> Vec<String> {
        let mut used = vec![false; self.sheet.headers.len()];
        let times = self.plan.clock.columns();
        let filters = self
            .plan
            .filters
            .iter()
            .chain(&self.sheet.conditions)
            .flat_map(|filter| &filter.columns);
        let issue = self.plan.clock.issue.iter().filter(|_| has_issues);
        let issue = issue.flat_map(|issue| [&issue.date].into_iter().chain(&issue.time));
        let read = self.sources.iter().chain(&times).chain(issue);
        let labels = self.plan.site.iter().chain(&self.plan.parts).chain(filters);
        for &column in read.chain(labels) {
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
