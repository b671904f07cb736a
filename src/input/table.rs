//! Carries out a plan: a sheet's rows become tracks.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::clock::{Reader, Span, Timed};
use super::file::Content;
use super::grid::Row;
use super::header::{Header, Scale};
use super::number::{self, Evidence};
use super::options::Options;
use super::plan::{Plan, Sheet};
use super::track::{Reading, Track};
use crate::calendar::HOUR;
use crate::error::Result;
use crate::series::column;
use crate::settings::{Decimal, Unit};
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

pub fn read(sheet: &Sheet, plan: &Plan, options: &Options) -> Result<Content> {
    let sources = plan.outputs.iter().flat_map(|(_, sources)| sources.clone()).collect();
    let table = Table { sheet, plan, options, sources };
    let reader = Reader { sheet, clock: &plan.clock, options };
    let mut notes = Vec::new();
    let rows = table.timed_rows(&reader, &mut notes)?;
    let order = reader.date_order(&rows)?;
    let marks = table.decimal_marks(&rows)?;

    let mut groups: BTreeMap<(Option<&str>, Vec<&str>), Vec<Timed>> = BTreeMap::new();
    for timed in rows {
        let site = plan.site.map(|column| timed.row.cell(column));
        if let (Some(""), Some(column)) = (site, plan.site) {
            return Err(sheet.place(timed.row, column).error("the name is empty", "fill it in"));
        }
        groups.entry((site, plan.parts.iter().map(|&part| timed.row.cell(part)).collect())).or_default().push(timed);
    }
    let mut groups: Vec<_> = groups.into_iter().collect();
    groups.iter_mut().for_each(|(_, rows)| reader.settle_midnights(rows));
    let zone = reader.describe(&groups[0].1[0]);
    let read_group = |((site, _), rows): &((Option<&str>, Vec<&str>), Vec<Timed>)| {
        let spans = reader.spans(rows, order, &|row| table.has_values(row))?;
        let outputs = plan.outputs.iter().enumerate();
        let pairs =
            outputs.flat_map(|(output, (name, sources))| sources.iter().map(move |&source| (output, name, source)));
        let track = |((output, name, source), &mark): ((usize, &String, usize), &Decimal)| {
            let site = site.map(String::from).or(options.site.clone());
            Ok((output, Track { site, ..table.track(name, source, mark, rows, &spans)? }))
        };
        pairs.zip(&marks).map(track).collect::<Result<Vec<_>>>()
    };
    let mut parts: BTreeMap<(Option<String>, usize), Vec<Track>> = BTreeMap::new();
    for group in groups.par_iter().map(read_group).collect::<Vec<_>>() {
        for (output, track) in group? {
            parts.entry((track.site.clone(), output)).or_default().push(track);
        }
    }
    let tracks = parts.into_values().map(Track::sum).collect::<Result<_>>()?;
    Ok(Content { layout: plan.layout, zone, tracks, two_sided: plan.two_sided, ignored: table.ignored(), notes })
}

impl<'a> Table<'a> {
    fn has_values(&self, row: Row) -> bool {
        self.sources.iter().any(|&column| !number::is_missing(row.cell(column)))
    }

    fn ignored(&self) -> Vec<String> {
        let mut used = vec![false; self.sheet.headers.len()];
        let filters = self.plan.filters.iter().flat_map(|(columns, _)| columns);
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
        let is_number = |cell| [Decimal::Point, Decimal::Comma].iter().any(|&mark| number::parse(cell, mark).is_some());
        let timeless = self.plan.clock.columns().iter().all(|&column| row.cell(column).is_empty());
        !self.sources.iter().any(|&column| is_number(row.cell(column)))
            || row.cell(0).starts_with('#')
            || row.cells().take(3).any(|cell| Header::new(cell).has(SUMMARY_WORDS))
            || (timeless && is_last)
    }

    fn timed_rows(&self, reader: &Reader<'a>, notes: &mut Vec<String>) -> Result<Vec<Timed<'a>>> {
        let sheet = self.sheet;
        let passes = |row: &Row| {
            let holds = |&column: &usize, values: &[String]| values.iter().any(|value| value == row.cell(column));
            self.plan.filters.iter().all(|(columns, values)| columns.iter().any(|column| holds(column, values)))
        };
        let rows: Vec<Row> = sheet.rows().filter(passes).collect();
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
        let shown = |column: usize| {
            let mut doubt = None;
            for timed in rows {
                match number::evidence(timed.row.cell(column)) {
                    Evidence::Mark(mark) => return (Some(mark), None),
                    Evidence::Doubt(mark) => doubt = doubt.or(Some((mark, timed.row))),
                    Evidence::Nothing => {}
                }
            }
            (None, doubt)
        };
        let shown: Vec<_> = self.sources.iter().map(|&column| shown(column)).collect();
        let mut marks = shown.iter().filter_map(|(mark, _)| *mark);
        let shared = marks.next().filter(|first| marks.all(|mark| mark == *first));
        let decide = |(&column, &(mark, doubt)): (&usize, &(Option<Decimal>, Option<(_, Row)>))| match (
            mark.or(shared),
            doubt,
        ) {
            (Some(mark), _) => Ok(mark),
            (None, None) => Ok(Decimal::Point),
            (None, Some((Decimal::Point, _))) if self.sheet.grid.delimiter != Some(b';') => Ok(Decimal::Point),
            (None, Some((_, row))) => {
                let problem = format!("the mark in `{}` could be a decimal or a thousands mark", row.cell(column));
                Err(self.sheet.place(row, column).error(problem, "say which with --decimal point or comma"))
            }
        };
        self.sources.iter().zip(&shown).map(decide).collect()
    }

    fn track(&self, name: &str, source: usize, mark: Decimal, rows: &[Timed], spans: &[Option<Span>]) -> Result<Track> {
        let header = &self.sheet.headers[source];
        let is_power = column::POWER.contains(&name) || self.options.holds_forecasts;
        let is_rating = [column::CAPACITY, column::AVAILABLE].contains(&name);
        let is_flag = name == column::CURTAILED;
        if column::POWER.contains(&name) && header.is_relative() {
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
