//! A matrix whose rows are the series of one day, which stands in its title or its corner.

use super::periods::Periods;
use crate::base::error::Result;
use crate::data::input::bytes::grid::{Grid, Row};
use crate::data::input::cells::header::Header;
use crate::data::input::cells::number::{is_missing, is_number};
use crate::data::input::cells::stamp::parse_range;
use crate::data::input::layout::title_day;

const HOURS_OF_SHORTEST_DAY: usize = 23;

pub struct Series<'a> {
    /// The last row above it that has a name and no values.
    section: String,
    label: String,
    row: Row<'a>,
    /// The header of its column, once the matrix is transposed.
    pub header: String,
}

/// There are none if the rows are days, or if no day is named.
pub fn series<'a>(grid: &'a Grid, header_row: usize, periods: &Periods) -> Vec<Series<'a>> {
    let rows = grid.rows_from(header_row + 1);
    let has_values = |row: Row| periods.cells(row).next().is_some();
    let is_dated = |row: Row| {
        periods
            .keys(row)
            .any(|cell| is_number(cell) || parse_range(cell).is_some())
    };
    let names_a_day = grid
        .rows_from(0)
        .take(header_row + 1)
        .any(title_day::names_a_day);
    if !names_a_day || rows.clone().any(|row| has_values(row) && is_dated(row)) {
        return Vec::new();
    }

    let mut series = Vec::new();
    let mut section = String::new();
    for row in rows {
        let label = joined(periods.keys(row));
        let repeats_header =
            Header::new(&label).has("mtu hour period") && Periods::of(row).is_some();
        if has_values(row) && !repeats_header {
            let header = joined([section.as_str(), &label]);
            series.push(Series {
                section: section.clone(),
                label,
                row,
                header,
            });
        } else {
            section = label;
        }
    }
    series
}

fn joined<'a>(texts: impl IntoIterator<Item = &'a str>) -> String {
    texts
        .into_iter()
        .filter(|text| !text.is_empty())
        .collect::<Vec<_>>()
        .join(" ")
}

/// The series whose name fits a column best, unless others fit as well. A label counts before a section.
pub fn best_fit<'s, 'a>(series: &'s mut [Series<'a>], column: &str) -> Option<&'s mut Series<'a>> {
    let says_so = |text: &str| usize::from(Header::new(text).mentioned_columns().contains(&column));
    let score = |one: &Series| 2 * says_so(&one.label) + says_so(&one.section);
    let best = series.iter().map(score).max()?;
    let mut fitting = series.iter_mut().filter(|one| score(one) == best);
    fitting.next().filter(|_| fitting.next().is_none())
}

/// Writes a column for each series, under a title that has the corner's cells.
pub fn transpose(
    header: Row,
    periods: &Periods,
    series: &[Series],
    table: &mut Grid,
) -> Result<()> {
    table.push(
        header.line,
        [format!("Delivery day {}", joined(periods.keys(header)))],
    )?;
    table.push(
        header.line,
        [periods.header()]
            .into_iter()
            .chain(series.iter().map(|one| one.header.as_str())),
    )?;
    for (index, label) in periods.labels.iter().enumerate() {
        let cells = series
            .iter()
            .map(|one| one.row.cell(periods.first_column + index));
        // A row of totals may have zeros in the columns that are kept for the longest day.
        let is_spare = index
            >= HOURS_OF_SHORTEST_DAY * (periods.labels.len() / HOURS_OF_SHORTEST_DAY)
            && cells.clone().any(is_missing)
            && cells.clone().all(|cell| is_missing(cell) || cell == "0");
        if !is_spare && !cells.clone().all(is_missing) {
            table.push(header.line, [label.as_str()].into_iter().chain(cells))?;
        }
    }
    Ok(())
}
