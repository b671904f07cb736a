//! Parses a column's cells into readings in MW, or in prices per MWh.

use super::clock::TimedRow;
use super::steps::Span;
use crate::base::calendar::HOUR;
use crate::base::choices::{Decimal, Unit};
use crate::base::error::{Error, Result};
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

/// Reads the numbers of a sheet.
pub struct Values<'a> {
    pub sheet: &'a Sheet<'a>,
    pub plan: &'a ReadPlan,
    pub options: &'a Options,
    /// The columns that values come from.
    pub sources: &'a [usize],
}

/// How the cells of one source column are read.
struct SourceColumn<'a> {
    /// The name of the output that the column is read into.
    name: &'a str,
    index: usize,
    mark: Decimal,
    is_power: bool,
    /// Whether it is energy in store, which does not depend on the period's length.
    is_stored_energy: bool,
    /// Whether words such as `yes` and `no` are accepted.
    is_flag: bool,
    /// The unit of the whole column.
    scale: Scale,
    /// The column that overrides `scale` row by row, if there is one.
    changing_units: Option<&'a UnitColumn>,
}

impl Values<'_> {
    /// Each source column's decimal mark. Its cells decide, or else the other columns do.
    pub fn decimal_marks<'a>(
        &self,
        rows: &(impl Iterator<Item = Row<'a>> + Clone),
    ) -> Result<Vec<Decimal>> {
        if let Some(mark) = self.options.decimal.or(self.plan.decimal) {
            return Ok(vec![mark; self.sources.len()]);
        }
        let evidence: Vec<ColumnEvidence> = self
            .sources
            .iter()
            .map(|&column| ColumnEvidence::of(rows.clone(), column))
            .collect();
        let mut certain_marks = evidence.iter().filter_map(|evidence| match evidence {
            ColumnEvidence::Mark(mark) => Some(*mark),
            _ => None,
        });
        // The mark of the columns that leave no doubt, if they all agree.
        let table_mark = certain_marks
            .next()
            .filter(|first| certain_marks.all(|mark| mark == *first));

        let mut marks = Vec::new();
        for (&column, evidence) in self.sources.iter().zip(evidence) {
            marks.push(match (evidence, table_mark) {
                (ColumnEvidence::Mark(mark), _) | (_, Some(mark)) => mark,
                (ColumnEvidence::Nothing, None) => Decimal::Point,
                // Files with semicolons tend to have decimal commas, so `1.234` stays in doubt.
                (ColumnEvidence::Doubt(Decimal::Point, _), None)
                    if self.sheet.grid.delimiter != Some(b';') =>
                {
                    Decimal::Point
                }
                (ColumnEvidence::Doubt(_, row), None) => {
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

    /// Reads the column `source` as the output `name`, with a reading for each row that has a
    /// period.
    pub fn track(
        &self,
        name: &str,
        source: usize,
        mark: Decimal,
        rows: &[TimedRow],
        spans: &[Option<Span>],
    ) -> Result<Track> {
        let source = self.source_column(name, source, mark)?;
        let mut readings = Vec::with_capacity(rows.len());
        for (timed, span) in rows.iter().zip(spans) {
            let Some((start, seconds)) = *span else {
                continue;
            };
            let value = self.value(&source, timed.row, seconds)?;
            readings.push(Reading {
                start,
                seconds: seconds.min(u32::MAX.into()) as u32,
                line: timed.row.line,
                value,
            });
        }
        let header = &self.sheet.headers[source.index];
        Ok(Track {
            column: name.into(),
            area: self.plan.area.clone(),
            file: self.sheet.name().into(),
            header: header.text.clone(),
            unit: if source.changing_units.is_some() {
                "by row"
            } else {
                source.scale.name
            },
            currency: header
                .currency()
                .or(self.plan.currency.clone())
                .filter(|_| self.options.is_price(name)),
            readings,
            ..Track::default()
        })
    }

    /// Works out a column's unit, and rejects one that is contradictory or cannot be converted.
    fn source_column<'s>(
        &'s self,
        name: &'s str,
        source: usize,
        mark: Decimal,
    ) -> Result<SourceColumn<'s>> {
        let header = &self.sheet.headers[source];
        let is_stored_energy = column::quantity(name) == Some(Quantity::Level);
        let is_output = column::is_power(name)
            || is_stored_energy
            || self.options.vendors.iter().any(|vendor| vendor == name);
        let is_power = !self.options.is_price(name) && (is_output || self.options.holds_forecasts);
        let is_rating = column::quantity(name) == Some(Quantity::Rating);
        let is_flag = column::quantity(name) == Some(Quantity::Flag);
        if is_output && (header.is_relative() || header.has("kvar kvarh mvar mvarh")) {
            let location = self.sheet.header_place().column(&header.text);
            let problem = format!("{name} cannot be a share, a ratio or reactive power");
            let unit = if is_stored_energy { "MWh" } else { "MW" };
            return Err(location.error(problem, format!("convert the column to {unit}")));
        }
        let scale = if is_power {
            // The header's unit comes first, then the table's, then that of --unit.
            let by_option = Scale::of(self.options.unit.unwrap_or(Unit::Mw));
            let given = self.plan.units.power.unwrap_or(by_option);
            let given = if is_rating { given.as_power() } else { given };
            header.power_scale().unwrap_or(given)
        } else if self.options.is_price(name) {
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
        Ok(SourceColumn {
            name,
            index: source,
            mark,
            is_power,
            is_stored_energy,
            is_flag,
            scale,
            changing_units,
        })
    }

    /// One cell's value, or NaN if it is missing. Energy is converted to the mean power over the
    /// period's `seconds`.
    fn value(&self, source: &SourceColumn, row: Row, seconds: i64) -> Result<f64> {
        let cell = || row.cell(source.index);
        let is_one_of = |words: &[&str]| words.iter().any(|word| word.eq_ignore_ascii_case(cell()));
        let typed = row.typed_number(source.index).map(|value| (value, None));
        match typed.or_else(|| number::parse(cell(), source.mark)) {
            Some((value, _)) if value.is_nan() || Some(value) == self.plan.missing_mark => {
                Ok(f64::NAN)
            }
            Some((value, cell_scale))
                if cell_scale.is_none() || !self.options.is_price(source.name) =>
            {
                // A zero needs no unit, and exports often leave it out at night.
                let row_scale = match source.changing_units.filter(|_| value != 0.0) {
                    Some(units) => self.row_scale(units, row, source.name, source.is_power)?,
                    None => source.scale,
                };
                let scale = cell_scale.filter(|_| source.is_power).unwrap_or(row_scale);
                let periods_per_hour = if scale.is_energy && !source.is_stored_energy {
                    HOUR as f64 / seconds as f64
                } else {
                    1.0
                };
                Ok(value * scale.factor * periods_per_hour)
            }
            _ if number::is_missing(cell()) => Ok(f64::NAN),
            _ if source.is_flag && is_one_of(&YES) => Ok(1.0),
            _ if source.is_flag && is_one_of(&NO) => Ok(0.0),
            _ => Err(self.not_a_number(source, row)),
        }
    }

    fn not_a_number(&self, source: &SourceColumn, row: Row) -> Error {
        let SourceColumn { name, mark, .. } = *source;
        let mut remedy = format!(
            "this column has a decimal {mark}; correct the cell, or leave it empty if it is unknown"
        );
        if column::is_canonical(name) && self.options.mapped(name, &self.sheet.headers).is_none() {
            remedy += &format!("; if the column is not {name}, leave it out with --map {name}=");
        }
        let problem = format!("`{}` is not a number", row.cell(source.index));
        self.sheet.place(row, source.index).error(problem, remedy)
    }

    /// The column of units that applies to `source`, if its unit differs between rows.
    fn changing_units(&self, name: &str, source: usize, is_power: bool) -> Option<&UnitColumn> {
        let relies_on_shared = |unit_column: &UnitColumn| {
            let has_prices = unit_column.units.iter().any(Header::is_price_unit);
            self.sheet.headers[source].power_scale().is_none()
                && (is_power || self.options.is_price(name) && has_prices)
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

    /// The unit that a column of units gives for one row.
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
            true => self.options.is_price(name).then(|| unit.price_scale()),
            false => unit
                .power_scale()
                .filter(|_| is_power && !unit.is_relative()),
        });
        scale.ok_or_else(|| {
            let location = self.sheet.place(row, unit_column.column);
            if unit.is_none() {
                return location.error(
                    "the unit changes from row to row, and this row has none",
                    "fill it in",
                );
            }
            let problem = format!(
                "the unit changes from row to row, and {name} cannot be converted from `{cell}`"
            );
            location.error(problem, self.sheet.choice_of_rows(unit_column.column))
        })
    }
}

/// What a whole column shows of its decimal mark.
enum ColumnEvidence<'a> {
    Nothing,
    Mark(Decimal),
    /// With the first row that is in doubt.
    Doubt(Decimal, Row<'a>),
}

impl<'a> ColumnEvidence<'a> {
    fn of(rows: impl Iterator<Item = Row<'a>>, column: usize) -> Self {
        let mut so_far = Self::Nothing;
        for row in rows {
            match (number::evidence(row.cell(column)), &so_far) {
                (Evidence::Mark(mark), _) => return Self::Mark(mark),
                (Evidence::Doubt(mark), Self::Nothing) => so_far = Self::Doubt(mark, row),
                _ => {}
            }
        }
        so_far
    }
}
