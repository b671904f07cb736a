//! Transposes a matrix whose rows are the series of one day. The date is in its title or in its top
//! left corner.

use super::periods::{HOURS_OF_SHORTEST_DAY, Periods};
use crate::base::error::Result;
use crate::data::input::bytes::grid::{Grid, Row};
use crate::data::input::cells::header::Header;
use crate::data::input::cells::number::{is_missing, is_number};
use crate::data::input::cells::stamp::parse_range;
use crate::data::input::layout::title_day;

/// One row of values in the matrix.
pub struct Series<'a> {
    /// The label of the last row above it that has no values, which acts as a heading.
    section: String,
    label: String,
    row: Row<'a>,
    /// The header of its column, once the matrix is transposed.
    pub header: String,
}

/// The matrix's rows of values. The result is empty if the rows are days, or if no day is named.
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

/// The series whose name best fits the canonical `column`, or `None` if there is a tie. A match in
/// the label counts for more than one in the section.
pub fn best_fit<'s, 'a>(series: &'s mut [Series<'a>], column: &str) -> Option<&'s mut Series<'a>> {
    let mentions =
        |text: &str| usize::from(Header::new(text).mentioned_columns().contains(&column));
    let score = |series: &Series| 2 * mentions(&series.label) + mentions(&series.section);
    let best = series.iter().map(score).max()?;
    let mut fitting = series.iter_mut().filter(|series| score(series) == best);
    let first = fitting.next()?;
    fitting.next().is_none().then_some(first)
}

/// Writes to `table` a title made of the corner's cells, and then a column for each series.
pub fn transpose(
    header: Row,
    periods: &Periods,
    series: &[Series],
    table: &mut Grid,
) -> Result<()> {
    let title = format!("Delivery day {}", joined(periods.keys(header)));
    table.push(header.line, [title])?;
    let names = series.iter().map(|series| series.header.as_str());
    table.push(header.line, [periods.header()].into_iter().chain(names))?;

    let periods_per_hour = periods.labels.len() / HOURS_OF_SHORTEST_DAY;
    let periods_of_shortest_day = HOURS_OF_SHORTEST_DAY * periods_per_hour;
    for (index, label) in periods.labels.iter().enumerate() {
        let column = periods.first_column + index;
        let cells = series.iter().map(|series| series.row.cell(column));
        // The last columns are used only on longer days. On other days a row of totals may still
        // have zeros there.
        let is_unused = index >= periods_of_shortest_day
            && cells.clone().any(is_missing)
            && cells.clone().all(|cell| is_missing(cell) || cell == "0");
        if !is_unused && !cells.clone().all(is_missing) {
            table.push(header.line, [label.as_str()].into_iter().chain(cells))?;
        }
    }
    Ok(())
}
