//! A column's cells to readings in MW, or in prices per MWh.

use super::clock::Timed;
use super::steps::Span;
use crate::base::calendar::HOUR;
use crate::base::choices::{Decimal, Unit};
use crate::base::error::Result;
use crate::data::input::bytes::grid::Row;
use crate::data::input::cells::header::{Header, Scale};
use crate::data::input::cells::number::{self, Evidence};
use crate::data::input::layout::plan::{ReadPlan, UnitColumn};
use crate::data::input::layout::sheet::Sheet;
use crate::data::input::layout::unit_columns;
use crate::data::input::options::Options;
use crate::data::input::tracks::track::{Reading, Track};
use crate::data::series::column::{self, Quantity};

const YES: [&str; 5] = ["true", "yes", "y", "x", "ja"];
const NO: [&str; 4] = ["false", "no", "n", "nein"];

pub struct Values<'a> {
    pub sheet: &'a Sheet<'a>,
    pub plan: &'a ReadPlan,
    pub options: &'a Options,
    /// The columns that values come from.
    pub sources: &'a [usize],
}

impl Values<'_> {
    /// Each source's decimal mark: its own cells decide, or else the other columns do.
    pub fn decimal_marks<'a>(
        &self,
        rows: &(impl Iterator<Item = Row<'a>> + Clone),
    ) -> Result<Vec<Decimal>> {
        if let Some(mark) = self.options.decimal.or(self.plan.decimal) {
            return Ok(vec![mark; self.sources.len()]);
        }
        let shown: Vec<Shown> = self
            .sources
            .iter()
            .map(|&column| Shown::by(rows.clone(), column))
            .collect();
        let mut sure = shown.iter().filter_map(|shown| {
            if let Shown::Mark(mark) = shown {
                Some(*mark)
            } else {
                None
            }
        });
        let shared = sure.next().filter(|first| sure.all(|mark| mark == *first));

        let mut marks = Vec::new();
        for (&column, shown) in self.sources.iter().zip(shown) {
            marks.push(match (shown, shared) {
                (Shown::Mark(mark), _) | (_, Some(mark)) => mark,
                (Shown::Nothing, None) => Decimal::Point,
                (Shown::Doubt(Decimal::Point, _), None)
                    if self.sheet.grid.delimiter != Some(b';') =>
                {
                    Decimal::Point
                }
                (Shown::Doubt(_, row), None) => {
                    let problem = format!(
                        "the mark in `{}` could be a decimal or a thousands mark",
                        row.cell(column)
                    );
                    return Err(self
                        .sheet
                        .place(row, column)
                        .error(problem, "say which with --decimal point or --decimal comma"));
                }
            });
        }
        Ok(marks)
    }

    /// One reading for each row that has a period.
    pub fn track(
        &self,
        name: &str,
        source: usize,
        mark: Decimal,
        rows: &[Timed],
        spans: &[Option<Span>],
    ) -> Result<Track> {
        let header = &self.sheet.headers[source];
        let is_output =
            column::is_power(name) || self.options.vendors.iter().any(|vendor| vendor == name);
        let is_power = is_output || self.options.holds_forecasts;
        let is_rating = column::quantity(name) == Some(Quantity::Rating);
        let is_flag = column::quantity(name) == Some(Quantity::Flag);
        if is_output && (header.is_relative() || header.has("kvar kvarh mvar mvarh")) {
            let place = self.sheet.header_place().column(&header.text);
            let problem = format!("{name} cannot be a share, a ratio or reactive power");
            return Err(place.error(problem, "convert the column to MW"));
        }
        let scale = if is_power {
            let given = self
                .plan
                .units
                .power
                .unwrap_or(Scale::of(self.options.unit.unwrap_or(Unit::Mw)));
            let given = if is_rating { given.as_power() } else { given };
            header.power_scale().unwrap_or(given)
        } else if column::is_price(name) {
            self.plan
                .units
                .price
                .filter(|_| !header.has("kwh mwh"))
                .unwrap_or(header.price_scale())
        } else {
            Scale::AS_GIVEN
        };
        let changing_units = self.changing_units(name, source, is_power);
        unit_columns::refuse_contradiction(self.sheet, source)?;
        let has_unit =
            header.power_scale().or(self.plan.units.power).is_some() || self.options.unit.is_some();
        if is_output && !has_unit && changing_units.is_none() {
            unit_columns::refuse_unstated(self.sheet, source)?;
        }
        let mut readings = Vec::with_capacity(rows.len());
        for (timed, span) in rows.iter().zip(spans) {
            let (Some((start, seconds)), cell) = (*span, timed.row.cell(source)) else {
                continue;
            };
            let is = |words: &[&str]| words.iter().any(|word| word.eq_ignore_ascii_case(cell));
            let value = match number::parse(cell, mark) {
                Some((value, _)) if Some(value) == self.plan.missing_mark => f64::NAN,
                Some((value, own)) if own.is_none() || !column::is_price(name) => {
                    // A zero needs no unit, and exports often leave it out at night.
                    let scale = match changing_units.filter(|_| value != 0.0) {
                        Some(units) => self.row_scale(units, timed.row, name, is_power)?,
                        None => scale,
                    };
                    let scale = own.filter(|_| is_power).unwrap_or(scale);
                    value
                        * scale.factor
                        * if scale.is_energy {
                            HOUR as f64 / seconds as f64
                        } else {
                            1.0
                        }
                }
                _ if number::is_missing(cell) => f64::NAN,
                _ if is_flag && (is(&YES) || is(&NO)) => f64::from(is(&YES)),
                _ => {
                    let mut remedy = format!(
                        "this column has a decimal {mark}; correct the cell, or leave it empty if it is unknown"
                    );
                    if column::is_canonical(name)
                        && self.options.mapped(name, &self.sheet.headers).is_none()
                    {
                        remedy += &format!(
                            "; if the column is not {name}, leave it out with --map {name}="
                        );
                    }
                    return Err(self
                        .sheet
                        .place(timed.row, source)
                        .error(format!("`{cell}` is not a number"), remedy));
                }
            };
            readings.push(Reading {
                start,
                seconds: seconds.min(u32::MAX.into()) as u32,
                line: timed.row.line,
                value,
            });
        }
        Ok(Track {
            column: name.into(),
            area: self.plan.area.clone(),
            file: self.sheet.name().into(),
            header: header.text.clone(),
            unit: if changing_units.is_some() {
                "by row"
            } else {
                scale.name
            },
            currency: header
                .currency()
                .or(self.plan.currency.clone())
                .filter(|_| column::is_price(name)),
            readings,
            ..Track::default()
        })
    }

    /// The column that gives each row of a source its own unit.
    fn changing_units(&self, name: &str, source: usize, is_power: bool) -> Option<&UnitColumn> {
        let relies_on_shared = |unit_column: &UnitColumn| {
            let has_prices = unit_column.units.iter().any(Header::is_price_unit);
            self.sheet.headers[source].power_scale().is_none()
                && (is_power || column::is_price(name) && has_prices)
        };
        self.sheet
            .unit_columns
            .iter()
            .filter(|unit_column| unit_column.units.len() > 1)
            .find(|unit_column| {
                unit_column.owners.contains(&source)
                    || unit_column.owners.is_empty() && relies_on_shared(unit_column)
            })
    }

    fn row_scale(
        &self,
        unit_column: &UnitColumn,
        row: Row,
        name: &str,
        is_power: bool,
    ) -> Result<Scale> {
        let cell = row.cell(unit_column.column);
        let unit = unit_column.units.iter().find(|unit| unit.text == cell);
        let scale = unit.and_then(|unit| match unit.is_price_unit() {
            true => column::is_price(name).then(|| unit.price_scale()),
            false => unit
                .power_scale()
                .filter(|_| is_power && !unit.is_relative()),
        });
        scale.ok_or_else(|| {
            let place = self.sheet.place(row, unit_column.column);
            if unit.is_none() {
                return place.error(
                    "the unit changes from row to row, and this row has none",
                    "fill it in",
                );
            }
            let problem = format!(
                "the unit changes from row to row, and {name} cannot be converted from `{cell}`"
            );
            place.error(problem, self.sheet.choice_of_rows(unit_column.column))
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
    fn by(rows: impl Iterator<Item = Row<'a>>, column: usize) -> Self {
        let mut shown = Self::Nothing;
        for row in rows {
            match (number::evidence(row.cell(column)), &shown) {
                (Evidence::Mark(mark), _) => return Self::Mark(mark),
                (Evidence::Doubt(mark), Self::Nothing) => shown = Self::Doubt(mark, row),
                _ => {}
            }
        }
        shown
    }
}
