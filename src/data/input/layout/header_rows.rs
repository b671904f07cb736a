//! Builds a sheet from a header that may span several rows, such as names above units, or plants
//! above `Forecast` and `Actual`.

use std::collections::HashMap;

use super::sheet::Sheet;
use crate::data::input::bytes::grid::{Grid, Row};
use crate::data::input::cells::header::Header;
use crate::data::input::cells::number::{is_missing, is_number};
use crate::data::input::cells::stamp::parse_range;

const MAX_HEADER_ROWS: usize = 8;

/// The sheet whose header starts in row `top`, and includes the rows below that continue it.
pub fn sheet(grid: &Grid, top: usize) -> Sheet<'_> {
    let mut end = top + 1;
    while end < grid.height().min(top + MAX_HEADER_ROWS) && continues_header(grid, top, end) {
        end += 1;
    }
    let mut sheet = with_header_rows(grid, top, end);
    // The next row may mix units with other remarks, as `hh:mm, kW` does. Its units are kept.
    if let Some(remarks) = grid.rows_from(end).next().filter(|&row| is_names(row)) {
        for (header, cell) in sheet.headers.iter_mut().zip(remarks.cells()) {
            if !is_missing(cell) && Header::new(cell).is_annotation() {
                *header = header.with_unit(cell);
            }
        }
    }
    sheet
}

/// The same grid with one more row taken into the header, if that row holds names.
pub fn one_row_longer<'a>(sheet: &Sheet<'a>) -> Option<Sheet<'a>> {
    let next = sheet.grid.rows_from(sheet.first_row).next()?;
    is_names(next).then(|| with_header_rows(sheet.grid, sheet.header_row, sheet.first_row + 1))
}

/// Whether no cell is a number or a time.
pub fn is_names(row: Row) -> bool {
    !row.cells()
        .any(|cell| is_number(cell) || parse_range(cell).is_some())
}

/// The sheet whose header is the rows `top..end`.
fn with_header_rows(grid: &Grid, top: usize, end: usize) -> Sheet<'_> {
    let width = (top..end)
        .map(|index| grid.row(index).width())
        .max()
        .unwrap_or(0);
    let levels: Vec<Vec<&str>> = (top..end)
        .map(|index| {
            if index + 1 < end {
                fill_merged_cells(grid.row(index), grid.row(index + 1))
            } else {
                grid.row(index).cells().collect()
            }
        })
        .collect();
    let header = |column: usize| {
        let cells: Vec<&str> = levels
            .iter()
            .filter_map(|level| level.get(column).copied())
            .collect();
        Header::stacked(&cells)
    };
    Sheet::new(grid, (0..width).map(header).collect(), top..end)
}

/// The cells of an upper header row, with merged cells filled in. A spreadsheet exports a merged
/// cell as one value followed by blanks, so the value is repeated to the right for as long as the
/// lower row has names.
fn fill_merged_cells<'a>(upper: Row<'a>, lower: Row<'a>) -> Vec<&'a str> {
    let mut cells: Vec<&str> = Vec::new();
    for column in 0..upper.width().max(lower.width()) {
        let is_merged = column > 0
            && upper.cell(column).is_empty()
            && !lower.cell(column).is_empty()
            && !lower.cell(column - 1).is_empty();
        cells.push(if is_merged {
            cells[column - 1]
        } else {
            upper.cell(column)
        });
    }
    cells
}

/// Whether row `index` belongs to the header that starts in row `top`. It does if its first column
/// is blank, if it holds only units, or if it repeats a name under different groups.
fn continues_header(grid: &Grid, top: usize, index: usize) -> bool {
    let row = grid.row(index);
    let is_title = grid.row(top).filled().nth(1).is_none();
    if is_title || !is_names(grid.row(top)) || !is_names(row) {
        return false;
    }
    let neighbours = [grid.row(top)]
        .into_iter()
        .chain(grid.rows_from(index + 1).next());
    let first_column = neighbours
        .filter_map(|other| other.filled().next())
        .min()
        .unwrap_or(0);
    let lacks_first_name = row.cell(first_column).is_empty() && !row.cells().all(is_missing);
    let is_units = row.cells().all(|cell| Header::new(cell).is_annotation());
    lacks_first_name || is_units || repeats_under_different_groups(grid.row(index - 1), row)
}

/// Whether a quantity stands twice in the lower row, under different names in the upper one.
fn repeats_under_different_groups(upper: Row, lower: Row) -> bool {
    let groups = fill_merged_cells(upper, lower);
    let mut group_by_name = HashMap::new();
    let is_quantity = |&column: &usize| {
        let header = Header::new(lower.cell(column));
        header.meaning().is_some() || header.power_scale().is_some()
    };
    lower.filled().filter(is_quantity).any(|column| {
        let group = groups[column];
        let first_group = *group_by_name.entry(lower.cell(column)).or_insert(group);
        first_group != group
    })
}
