//! Carries out a plan: a sheet's rows become tracks.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::clock::{Reader, Timed};
use super::steps::Span;
use crate::calendar::HOUR;
use crate::choices::{Decimal, Unit};
use crate::error::Result;
use crate::input::bytes::grid::Row;
use crate::input::cells::header::{Header, Scale};
use crate::input::cells::number::{self, Evidence};
use crate::input::layout::plan::Plan;
use crate::input::layout::sheet::Sheet;
use crate::input::options::Options;
use crate::input::tracks::account::Content;
use crate::input::tracks::track::{Reading, Track};
use crate::series::column::{self, Quantity};
use crate::text::{counted, listed, starts_with_digit};

const SUMMARY_WORDS: &str =
    "total totals sum subtotal average avg mean min max minimum maximum count summe gesamt mittelwert";
const YES: [&str; 5] = ["true", "yes", "y", "x", "ja"];
const NO: [&str; 4] = ["false", "no", "n", "nein"];

struct Table<'a> {
    sheet: &'a Sheet<'a>,
    plan: &'a Plan,
    options: &'a Options,
    /// The columns that values come from.
    sources: Vec<usize>,
}

/// The rows of one site, and of one part of a sum.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Group<'a> {
    site: Option<&'a str>,
    part: Vec<&'a str>,
}

pub fn read(sheet: &Sheet, plan: &Plan, options: &Options) -> Result<Content> {
    let sources = plan.outputs.iter().flat_map(|output| output.sources.clone()).collect();
    let table = Table { sheet, plan, options, sources };
    let reader = Reader { sheet, clock: &plan.clock, options };
    let mut notes = Vec::new();
    let rows = table.timed_rows(&reader, &mut notes)?;
    let order = reader.date_order(&rows)?;
    let marks = table.decimal_marks(&rows)?;

    let mut groups = table.groups(rows)?;
    for (_, rows) in &mut groups {
        reader.settle_midnights(rows);
    }
    let zone = reader.describe(&groups[0].1[0]);

    let by_group: Vec<Result<Vec<Track>>> = groups
        .par_iter()
        .map(|(group, rows)| {
            table.tracks(group, rows, &reader.spans(rows, order, &|row| table.has_values(row))?, &marks)
        })
        .collect();
    let outputs: Vec<usize> =
        plan.outputs.iter().enumerate().flat_map(|(index, output)| vec![index; output.sources.len()]).collect();
    let mut parts: BTreeMap<(Option<String>, usize), Vec<Track>> = BTreeMap::new();
    for tracks in by_group {
        for (track, &output) in tracks?.into_iter().zip(&outputs) {
            parts.entry((track.site.clone(), output)).or_default().push(track);
        }
    }
    let tracks = parts.into_values().map(Track::sum).collect::<Result<_>>()?;
    Ok(Content { layout: plan.layout, zone, tracks, two_sided: plan.two_sided, ignored: table.ignored(), notes })
}

impl<'a> Table<'a> {
    fn passes(&self, row: Row) -> bool {
        self.plan.filters.iter().all(|filter| {
            filter.columns.iter().any(|&column| filter.values.iter().any(|value| value == row.cell(column)))
        })
    }

    fn groups(&self, rows: Vec<Timed<'a>>) -> Result<Vec<(Group<'a>, Vec<Timed<'a>>)>> {
        let mut groups: BTreeMap<Group, Vec<Timed>> = BTreeMap::new();
        for timed in rows {
            let site = self.plan.site.map(|column| timed.row.cell(column));
            if let (Some(""), Some(column)) = (site, self.plan.site) {
                return Err(self.sheet.place(timed.row, column).error("the name is empty", "fill it in"));
            }
            let part = self.plan.parts.iter().map(|&column| timed.row.cell(column)).collect();
            groups.entry(Group { site, part }).or_default().push(timed);
        }
        Ok(groups.into_iter().collect())
    }

    /// A group's tracks, one for each source.
    fn tracks(&self, group: &Group, rows: &[Timed], spans: &[Option<Span>], marks: &[Decimal]) -> Result<Vec<Track>> {
        let site = group.site.map(String::from).or(self.options.site.clone());
        let mut tracks = Vec::new();
        for output in &self.plan.outputs {
            for &source in &output.sources {
                let track = self.track(&output.name, source, marks[tracks.len()], rows, spans)?;
                tracks.push(Track { site: site.clone(), ..track });
            }
        }
        Ok(tracks)
    }

    fn has_values(&self, row: Row) -> bool {
        self.sources.iter().any(|&column| !number::is_missing(row.cell(column)))
    }

    fn ignored(&self) -> Vec<String> {
        let mut used = vec![false; self.sheet.headers.len()];
        let filters = self.plan.filters.iter().flat_map(|filter| &filter.columns);
        for &column in self
            .sources
            .iter()
            .chain(&self.plan.clock.columns())
            .chain(&self.plan.site)
            .chain(&self.plan.parts)
            .chain(filters)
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
        let rows: Vec<Row> = sheet.rows().filter(|&row| self.passes(row)).collect();
        let parsed: Vec<_> = rows.par_iter().map(|&row| reader.parse(row)).collect();
        let last_timed = parsed.iter().rposition(Result::is_ok).unwrap_or(0);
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

    /// Each source's decimal mark: its own cells decide, or else the other columns do.
    fn decimal_marks(&self, rows: &[Timed]) -> Result<Vec<Decimal>> {
        if let Some(mark) = self.options.decimal.or(self.plan.decimal) {
            return Ok(vec![mark; self.sources.len()]);
        }
        let shown: Vec<Shown> = self.sources.iter().map(|&column| Shown::by(rows, column)).collect();
        let mut sure = shown.iter().filter_map(|shown| if let Shown::Mark(mark) = shown { Some(*mark) } else { None });
        let shared = sure.next().filter(|first| sure.all(|mark| mark == *first));

        let mut marks = Vec::new();
        for (&column, shown) in self.sources.iter().zip(shown) {
            marks.push(match (shown, shared) {
                (Shown::Mark(mark), _) | (_, Some(mark)) => mark,
                (Shown::Nothing, None) => Decimal::Point,
                (Shown::Doubt(Decimal::Point, _), None) if self.sheet.grid.delimiter != Some(b';') => Decimal::Point,
                (Shown::Doubt(_, row), None) => {
                    let problem = format!("the mark in `{}` could be a decimal or a thousands mark", row.cell(column));
                    return Err(self
                        .sheet
                        .place(row, column)
                        .error(problem, "say which with --decimal point or comma"));
                }
            });
        }
        Ok(marks)
    }

    fn track(&self, name: &str, source: usize, mark: Decimal, rows: &[Timed], spans: &[Option<Span>]) -> Result<Track> {
        let header = &self.sheet.headers[source];
        let is_power = column::is_power(name) || self.options.holds_forecasts;
        let is_rating = column::quantity(name) == Some(Quantity::Rating);
        let is_flag = column::quantity(name) == Some(Quantity::Flag);
        if column::is_power(name) && header.is_relative() {
            let place = self.sheet.header_place().column(&header.text);
            return Err(place.error(format!("{name} cannot be a share or a ratio"), "convert the column to MW"));
        }
        let scale = if is_power {
            let given = self.plan.units.power.unwrap_or(Scale::of(self.options.unit.unwrap_or(Unit::Mw)));
            let given = if is_rating { given.as_power() } else { given };
            header.power_scale().unwrap_or(given)
        } else if column::is_price(name) {
            self.plan.units.price.filter(|_| !header.has("kwh mwh")).unwrap_or(header.price_scale())
        } else {
            Scale::AS_GIVEN
        };
        let mut readings = Vec::with_capacity(rows.len());
        for (timed, span) in rows.iter().zip(spans) {
            let (Some((start, seconds)), cell) = (*span, timed.row.cell(source)) else { continue };
            let is = |words: &[&str]| words.iter().any(|word| word.eq_ignore_ascii_case(cell));
            let value = match number::parse(cell, mark) {
                Some((value, own)) if own.is_none() || !column::is_price(name) => {
                    let scale = own.filter(|_| is_power).unwrap_or(scale);
                    value * scale.factor * if scale.is_energy { HOUR as f64 / seconds as f64 } else { 1.0 }
                }
                _ if number::is_missing(cell) => f64::NAN,
                _ if is_flag && (is(&YES) || is(&NO)) => f64::from(is(&YES)),
                _ => {
                    let remedy = format!(
                        "this column has a decimal {mark}; correct the cell, or leave it empty if it is unknown"
                    );
                    return Err(self.sheet.place(timed.row, source).error(format!("`{cell}` is not a number"), remedy));
                }
            };
            readings.push(Reading { start, seconds: seconds.min(u32::MAX.into()) as u32, line: timed.row.line, value });
        }
        Ok(Track {
            column: name.into(),
            site: None,
            file: self.sheet.name().into(),
            header: header.text.clone(),
            unit: scale.name,
            currency: header.currency().or(self.plan.currency.clone()).filter(|_| column::is_price(name)),
            readings,
        })
    }
}

/// What a whole column shows of its decimal mark.
enum Shown<'a> {
    Nothing,
    Mark(Decimal),
    /// With the first row that is in doubt.
    Doubt(Decimal, Row<'a>),
}

impl<'a> Shown<'a> {
    fn by(rows: &[Timed<'a>], column: usize) -> Self {
        let mut shown = Self::Nothing;
        for timed in rows {
            match (number::evidence(timed.row.cell(column)), &shown) {
                (Evidence::Mark(mark), _) => return Self::Mark(mark),
                (Evidence::Doubt(mark), Self::Nothing) => shown = Self::Doubt(mark, timed.row),
                _ => {}
            }
        }
        shown
    }
}
