//! A first pass over a sheet: which rows hold data, and for which site.
//!
//! It keeps only the rows' indices, so that a large table is never held twice.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::clock::{TimeReader, TimedRow};
use crate::base::error::{Error, Result};
use crate::base::text::{counted, listed, starts_with_digit};
use crate::data::input::bytes::grid::{Grid, Row};
use crate::data::input::cells::header::Header;
use crate::data::input::cells::number;
use crate::data::input::layout::plan::{ReadPlan, WithinDay};
use crate::data::input::layout::sheet::Sheet;
use crate::data::input::layout::title_day;

/// Words that mark a row as a total or another summary.
const SUMMARY_WORDS: &str = "total totals sum subtotal average avg mean min max minimum maximum \
                             count summe gesamt mittelwert";
/// Such a word is looked for in this many cells at the start of a row.
const LABEL_CELLS: usize = 3;
/// Times are parsed in parallel in batches of this size, which bounds the memory that they take.
const BATCH_ROWS: usize = 1 << 14;

/// The data rows of a sheet.
pub struct Survey<'a> {
    grid: &'a Grid,
    /// Each site's rows, as indices in the grid.
    sites: BTreeMap<Option<&'a str>, Vec<u32>>,
    /// The first of each run of rows with the same dates. They suffice to decide the date order.
    pub date_samples: Vec<TimedRow<'a>>,
}

impl<'a> Survey<'a> {
    /// `sources` are the columns that values come from.
    pub fn new(
        reader: &TimeReader<'a>,
        plan: &ReadPlan,
        sources: &[usize],
        notes: &mut Vec<String>,
    ) -> Result<Self> {
        let sheet = reader.sheet;
        let chosen = sheet
            .rows()
            .filter(|&row| plan.filters.iter().all(|filter| filter.passes(row)));
        let indices: Vec<u32> = chosen.map(|row| row.index).collect();
        let row_at = |&index: &u32| sheet.grid.row(index as usize);
        let parsed = indices.chunks(BATCH_ROWS).flat_map(|batch| {
            batch
                .par_iter()
                .map(|index| reader.parse(row_at(index)))
                .collect::<Vec<_>>()
        });
        let last_timed = indices
            .iter()
            .map(row_at)
            .rposition(|row| reader.parse(row).is_ok())
            .unwrap_or(0);
        let needed_width = sources.iter().max().map_or(0, |last| last + 1);

        let mut survey = Self {
            grid: sheet.grid,
            sites: BTreeMap::new(),
            date_samples: Vec::new(),
        };
        let mut skipped_lines = Vec::new();
        let mut short_lines = Vec::new();
        for (index, (row, parsed)) in indices.iter().map(row_at).zip(parsed).enumerate() {
            match parsed {
                Ok(timed) => {
                    if sheet.grid.delimiter.is_some() && row.width() < needed_width {
                        short_lines.push(row.line);
                    }
                    survey.add(timed, reader, plan)?;
                }
                Err(_) if index < last_timed && title_day::is_contradicted(&plan.clock, row) => {
                    return Err(sheet.header_place().line(row.line).error(
                        "a second day's title stands among the rows",
                        "give each day its own file",
                    ));
                }
                Err(_) if is_comment_or_total(row, plan, sources, index > last_timed) => {
                    // Only a row that looks as if it had a date is worth a note.
                    if starts_with_digit(row.cell(plan.clock.date[0])) {
                        skipped_lines.push(row.line);
                    }
                }
                Err(column) => return Err(not_a_time(sheet, plan, row, column)),
            }
        }

        note_irregular_lines(skipped_lines, short_lines, notes);
        if survey.sites.is_empty() {
            return Err(sheet.header_place().error(
                "there are no rows under the header",
                "export the data again",
            ));
        }
        survey.sites.values_mut().for_each(Vec::shrink_to_fit);
        Ok(survey)
    }

    pub fn into_sites(self) -> BTreeMap<Option<&'a str>, Vec<u32>> {
        self.sites
    }

    /// All data rows, site by site.
    pub fn rows(&self) -> impl Iterator<Item = Row<'a>> + Clone {
        self.sites
            .values()
            .flatten()
            .map(|&index| self.grid.row(index as usize))
    }

    /// Validates a data row, and files it under its site.
    fn add(&mut self, timed: TimedRow<'a>, reader: &TimeReader, plan: &ReadPlan) -> Result<()> {
        let sheet = reader.sheet;
        let row = timed.row;
        let named_width = sheet.headers.len();
        if self.grid.delimiter.is_some()
            && (named_width..row.width()).any(|column| !row.cell(column).is_empty())
        {
            let problem = format!(
                "{} where the header has {named_width}",
                counted(row.width(), "cell")
            );
            let remedy = "quote any number or text that holds the separator";
            return Err(sheet.header_place().line(row.line).error(problem, remedy));
        }
        if let Some(column) = plan.site.filter(|&column| row.cell(column).is_empty()) {
            return Err(sheet.place(row, column).error(
                "the name is empty",
                "fill it in, or leave the column out with --map site=",
            ));
        }

        let site = plan.site.map(|column| row.cell(column));
        self.sites.entry(site).or_default().push(row.index);
        let issue = |row: Row<'a>| plan.clock.issue.map(|issue| row.cell(issue.date));
        let is_new_date = self
            .date_samples
            .last()
            .is_none_or(|last| last.day != timed.day || issue(last.row) != issue(row));
        if is_new_date {
            self.date_samples.push(timed);
        }
        Ok(())
    }
}

fn note_irregular_lines(skipped: Vec<u32>, short: Vec<u32>, notes: &mut Vec<String>) {
    if !skipped.is_empty() {
        let lines = listed(skipped, 5);
        notes.push(format!("no readable time on line {lines}; left out"));
    }
    if !short.is_empty() {
        let lines = listed(short, 5);
        notes.push(format!(
            "fewer cells than the header on line {lines}; the last columns count as missing"
        ));
    }
}

fn not_a_time(sheet: &Sheet, plan: &ReadPlan, row: Row, column: usize) -> Error {
    let remedy = match plan.clock.within_day {
        _ if plan.clock.end == Some(column) => "correct it, or leave the ends out with --map end=",
        WithinDay::Number(number, _) if number == column => "write the period's number, as in 7",
        WithinDay::Time(time) if time == column => "write it as in 13:00",
        _ => "write it as in 2024-03-31T13:00+02:00",
    };
    sheet
        .place(row, column)
        .error(format!("`{}` is not a time", row.cell(column)), remedy)
}

/// Whether a row without a time is a comment, a total or the like, rather than damaged data.
fn is_comment_or_total(row: Row, plan: &ReadPlan, sources: &[usize], is_below_data: bool) -> bool {
    // A day's report may close with indices, such as base and peak, under any name.
    let is_blank =
        |cell: &str| cell.is_empty() || plan.clock.title_day.is_some() && !starts_with_digit(cell);
    let timeless = plan
        .clock
        .columns()
        .iter()
        .all(|&column| is_blank(row.cell(column)));
    let has_numbers = sources
        .iter()
        .any(|&column| number::is_number(row.cell(column)));
    let is_comment = row.cell(0).starts_with('#');
    let has_summary_label = || {
        let mut labels = row.cells().take(LABEL_CELLS);
        labels.any(|cell| Header::new(cell).has(SUMMARY_WORDS))
    };
    !has_numbers || is_comment || has_summary_label() || (timeless && is_below_data)
}
