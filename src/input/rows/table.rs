//! Carries out a plan: a sheet's rows become tracks.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::clock::{Reader, Timed};
use super::values::Values;
use crate::choices::{DateOrder, Decimal};
use crate::error::Result;
use crate::input::bytes::grid::Row;
use crate::input::cells::header::Header;
use crate::input::cells::number;
use crate::input::layout::plan::Plan;
use crate::input::layout::sheet::Sheet;
use crate::input::options::{Options, position};
use crate::input::tracks::account::Content;
use crate::input::tracks::sum::sum;
use crate::input::tracks::track::Track;
use crate::series::column;
use crate::text::{counted, distinct, listed, starts_with_digit};

const SUMMARY_WORDS: &str =
    "total totals sum subtotal average avg mean min max minimum maximum count summe gesamt mittelwert";
/// An issue with fewer rows cannot show its own step, and shares that of the other small ones.
const FEWEST_ISSUE_ROWS: usize = 12;

/// Rows are worked on so many at a time, so that a large table is never held twice.
const BATCH_ROWS: usize = 1 << 16;

struct Table<'a> {
    sheet: &'a Sheet<'a>,
    plan: &'a Plan,
    options: &'a Options,
    /// The columns that values come from.
    sources: Vec<usize>,
}

/// The rows of one site, of one part of a sum, and of one issue.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Group<'a> {
    site: Option<&'a str>,
    part: Vec<&'a str>,
    issued: Option<i64>,
}

/// One source column's readings within a group.
struct Piece<'a> {
    /// Places in the plan's outputs, and in the table.
    output: usize,
    source: usize,
    part: &'a [&'a str],
    track: Track,
}

pub fn read(sheet: &Sheet, plan: &Plan, options: &Options) -> Result<Content> {
    let sources = plan.outputs.iter().flat_map(|output| output.sources.clone()).collect();
    let table = Table { sheet, plan, options, sources };
    let reader = Reader { sheet, clock: &plan.clock, options };
    let mut notes = plan.notes.clone();
    let mut rows = table.timed_rows(&reader, &mut notes)?;
    let order = reader.date_order(&rows, &mut notes)?;
    let marks = table.values().decimal_marks(&rows)?;
    let has_issues = plan.outputs.iter().any(|output| options.has_issues(&output.name));
    let has_untimed_issues = has_issues && reader.mark_issues(&mut rows, order)?;

    let mut groups = table.groups(rows)?;
    for (group, rows) in &mut groups {
        reader.settle_midnights(rows);
        notes.extend(group.issued.is_none().then(|| reader.settle_ends(rows, order)).flatten());
    }
    let zone = reader.describe(&groups[0].1[0]);
    let pieces: Vec<Result<Vec<Piece>>> = groups
        .par_iter_mut()
        .map(|(group, rows)| table.pieces(&reader, group, &std::mem::take(rows), order, &marks))
        .collect();
    let mut tracks = add_up(pieces.into_iter().collect::<Result<Vec<_>>>()?.into_iter().flatten(), &mut notes)?;
    if let Some(from) = plan.single_priced_from {
        notes.extend(drop_dual_prices(&mut tracks, from));
    }

    let conditions = options.conditions.iter().map(|(text, _)| text.clone());
    Ok(Content {
        layout: plan.layout,
        zone,
        two_sided: plan.two_sided,
        has_untimed_issues,
        ignored: table.ignored(tracks.iter().any(|track| track.issued.is_some())),
        conditions: conditions.filter(|text| position(&sheet.headers, text).is_some()).collect(),
        notes: distinct(notes),
        tracks,
    })
}

/// One track for each site, output and issue.
fn add_up<'a>(pieces: impl Iterator<Item = Piece<'a>>, notes: &mut Vec<String>) -> Result<Vec<Track>> {
    let mut sums: BTreeMap<_, BTreeMap<_, Track>> = BTreeMap::new();
    for Piece { output, source, part, track } in pieces {
        let parts = sums.entry((track.site.clone(), output, track.issued)).or_default();
        match parts.get_mut(&(part, source)) {
            Some(begun) => begun.readings.extend(track.readings),
            None => drop(parts.insert((part, source), track)),
        }
    }
    sums.into_values().map(|parts| sum(parts.into_values().collect(), notes)).collect()
}

/// Gives a note if there were any from that Unix second on.
fn drop_dual_prices(tracks: &mut Vec<Track>, from: i64) -> Option<String> {
    let is_dual = |track: &Track| [column::UP, column::DOWN].contains(&track.column.as_str());
    let mut dropped = 0;
    for track in tracks.iter_mut().filter(|track| is_dual(track)) {
        dropped += track.readings.extract_if(.., |reading| reading.start >= from).count();
    }
    if tracks.iter().any(|track| !is_dual(track)) {
        tracks.retain(|track| !is_dual(track) || !track.readings.is_empty());
    }
    (dropped > 0).then(|| "its up and down prices are left out from the day when imbalances got a single price".into())
}

/// `issues` has one entry for each reading.
fn by_issue(track: &Track, issues: &[Option<i64>]) -> Vec<Track> {
    let mut readings: BTreeMap<Option<i64>, Vec<_>> = BTreeMap::new();
    for (&reading, &issued) in track.readings.iter().zip(issues) {
        readings.entry(issued).or_default().push(reading);
    }
    readings.into_iter().map(|(issued, readings)| Track { issued, ..track.with(readings) }).collect()
}

impl<'a> Table<'a> {
    fn values(&self) -> Values<'_> {
        Values { sheet: self.sheet, plan: self.plan, options: self.options, sources: &self.sources }
    }

    fn groups(&self, mut rows: Vec<Timed<'a>>) -> Result<Vec<(Group<'a>, Vec<Timed<'a>>)>> {
        let mut groups: BTreeMap<Group, Vec<Timed>> = BTreeMap::new();
        if let Some(column) = self.plan.site
            && let Some(timed) = rows.iter().find(|timed| timed.row.cell(column).is_empty())
        {
            return Err(self.sheet.place(timed.row, column).error("the name is empty", "fill it in"));
        }
        // From the end, so that the list can shrink as the groups grow.
        while let Some(timed) = rows.pop() {
            if rows.len().is_multiple_of(BATCH_ROWS) {
                rows.shrink_to_fit();
            }
            let site = self.plan.site.map(|column| timed.row.cell(column));
            let part = self.plan.parts.iter().map(|&column| timed.row.cell(column)).collect();
            groups.entry(Group { site, part, issued: timed.issued }).or_default().push(timed);
        }
        groups.values_mut().for_each(|rows| rows.reverse());
        let is_small = |group: &Group, rows: &mut Vec<Timed>| group.issued.is_some() && rows.len() < FEWEST_ISSUE_ROWS;
        for (group, rows) in groups.extract_if(.., is_small).collect::<Vec<_>>() {
            groups.entry(Group { issued: None, ..group }).or_default().extend(rows);
        }
        Ok(groups.into_iter().collect())
    }

    fn pieces<'g>(
        &self,
        reader: &Reader,
        group: &'g Group,
        rows: &[Timed],
        order: DateOrder,
        marks: &[Decimal],
    ) -> Result<Vec<Piece<'g>>> {
        let spans = reader.spans(rows, order, &|row| self.has_values(row))?;
        let issues: Vec<Option<i64>> =
            rows.iter().zip(&spans).filter_map(|(timed, span)| span.map(|_| timed.issued)).collect();
        let is_issued = issues.iter().any(Option::is_some);
        let site = group.site.map(String::from).or(self.options.site.clone());

        let (mut pieces, outputs) = (Vec::new(), self.plan.outputs.iter().enumerate());
        let sources = outputs.flat_map(|(place, output)| output.sources.iter().map(move |&source| (place, source)));
        for ((output, source), &mark) in sources.zip(marks) {
            let name = &self.plan.outputs[output].name;
            let track = Track { site: site.clone(), ..self.values().track(name, source, mark, rows, &spans)? };
            let tracks =
                if is_issued && self.options.has_issues(name) { by_issue(&track, &issues) } else { vec![track] };
            pieces.extend(tracks.into_iter().map(|track| Piece { output, source, part: &group.part, track }));
        }
        Ok(pieces)
    }

    fn has_values(&self, row: Row) -> bool {
        self.sources.iter().any(|&column| !number::is_missing(row.cell(column)))
    }

    fn ignored(&self, has_issues: bool) -> Vec<String> {
        let (mut used, times) = (vec![false; self.sheet.headers.len()], self.plan.clock.columns());
        let filters = self.plan.filters.iter().chain(&self.sheet.conditions).flat_map(|filter| &filter.columns);
        let issue = self.plan.clock.issue.iter().filter(|_| has_issues);
        let issue = issue.flat_map(|issue| [&issue.date].into_iter().chain(&issue.time));
        for &column in
            self.sources.iter().chain(&times).chain(&self.plan.site).chain(&self.plan.parts).chain(filters).chain(issue)
        {
            used[column] = true;
        }
        let unused = self.sheet.headers.iter().zip(used).filter(|(header, used)| !used && !header.text.is_empty());
        unused.map(|(header, _)| header.text.clone()).collect()
    }

    /// Whether a row without a time is a comment, a total or the like, rather than damaged data.
    fn is_aside(&self, row: Row, is_last: bool) -> bool {
        let timeless = self.plan.clock.columns().iter().all(|&column| row.cell(column).is_empty());
        !self.sources.iter().any(|&column| number::is_number(row.cell(column)))
            || row.cell(0).starts_with('#')
            || row.cells().take(3).any(|cell| Header::new(cell).has(SUMMARY_WORDS))
            || (timeless && is_last)
    }

    fn timed_rows(&self, reader: &Reader<'a>, notes: &mut Vec<String>) -> Result<Vec<Timed<'a>>> {
        let sheet = self.sheet;
        let rows: Vec<Row> =
            sheet.rows().filter(|&row| self.plan.filters.iter().all(|filter| filter.passes(row))).collect();
        let parsed =
            rows.chunks(BATCH_ROWS).flat_map(|rows| rows.par_iter().map(|&row| reader.parse(row)).collect::<Vec<_>>());
        let last_timed = rows.iter().rposition(|&row| reader.parse(row).is_ok()).unwrap_or(0);
        let named_width = sheet.grid.row(sheet.header_row).width();
        let needed_width = self.sources.iter().max().map_or(0, |last| last + 1);
        let (mut timed, mut asides, mut short) = (Vec::with_capacity(rows.len()), Vec::new(), Vec::new());
        for (index, (&row, parsed)) in rows.iter().zip(parsed).enumerate() {
            match parsed {
                Ok(_)
                    if sheet.grid.delimiter.is_some() && row.cells().skip(named_width).any(|cell| !cell.is_empty()) =>
                {
                    let problem = format!("{} where the header has {named_width}", counted(row.width(), "cell"));
                    return Err(sheet
                        .header_place()
                        .line(row.line)
                        .error(problem, "quote any number or text that holds the separator"));
                }
                Ok(parsed) => {
                    short.extend((sheet.grid.delimiter.is_some() && row.width() < needed_width).then_some(row.line));
                    timed.push(parsed);
                }
                Err(_) if self.is_aside(row, index > last_timed) => {
                    let looks_timed = starts_with_digit(row.cell(self.plan.clock.date[0]));
                    asides.extend(looks_timed.then_some(row.line));
                }
                Err(column) => {
                    let problem = format!("`{}` is not a time", row.cell(column));
                    return Err(sheet.place(row, column).error(problem, "write it as in 2024-03-31T13:00+02:00"));
                }
            }
        }
        if !asides.is_empty() {
            notes.push(format!("no readable time on line {}; left out", listed(asides, 5)));
        }
        if !short.is_empty() {
            notes.push(format!(
                "fewer cells than the header on line {}; the last columns count as missing",
                listed(short, 5)
            ));
        }
        if timed.is_empty() {
            return Err(sheet.header_place().error("there are no rows under the header", "export the data again"));
        }
        Ok(timed)
    }
}
