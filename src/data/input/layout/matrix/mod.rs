//! Turns a matrix, which has a column for each period of the day, into a table with a row for each
//! period.
//!
//! A matrix's rows are either days of one series, or series of one day.

mod one_day;
mod periods;

pub use periods::{HOURS_OF_SHORTEST_DAY, Periods};

use super::recognise::TITLE_ROWS;
use crate::base::error::{Place, Result};
use crate::base::text::{distinct, listed};
use crate::data::input::bytes::grid::{Grid, Row};
use crate::data::input::cells::header::Header;
use crate::data::input::options::Options;
use crate::data::series::column;

/// The header by which `--map` names a matrix's values.
const VALUE: &str = "value";

/// The index of the row that labels the periods, and those labels.
fn header(grid: &Grid) -> Option<(usize, Periods)> {
    (0..grid.height().min(TITLE_ROWS))
        .find_map(|index| Some((index, Periods::of(grid.row(index))?)))
}

pub fn is_matrix(grid: &Grid) -> bool {
    header(grid).is_some()
}

/// Whether `--map` says what a matrix holds.
pub fn is_mapped(options: &Options) -> bool {
    mapped_name(options).is_some()
}

/// The series that `--map NAME=value` says the matrix holds.
fn mapped_name(options: &Options) -> Option<&str> {
    options
        .map
        .iter()
        .find(|(_, text)| text.eq_ignore_ascii_case(VALUE))
        .map(|(name, _)| name.as_str())
}

/// The table with a row for each period, and the options that read its values.
/// Returns `None` if the grid is no matrix.
pub fn unfold(grid: &Grid, options: &Options) -> Result<Option<(Grid, Options)>> {
    let Some((header_row, periods)) = header(grid).filter(|_| !options.holds_forecasts) else {
        return Ok(None);
    };
    let mut series = one_day::series(grid, header_row, &periods);
    let needs_mapping = match &series[..] {
        [] => true,
        [only] => options.asked_among(&[Header::new(&only.header)]) == 0,
        _ => false,
    };
    let mut options = options.clone();
    if needs_mapping && !is_mapped(&options) {
        let name = infer_column(grid, header_row, periods.first_column, &options)?;
        options.map.insert(0, (name.into(), VALUE.into()));
    }

    let mut table = Grid::new(grid.name.clone(), grid.delimiter);
    for row in grid.rows_from(0).take(header_row) {
        table.push(row.line, row.cells())?;
    }
    if series.is_empty() {
        unfold_days(grid, header_row, &periods, &mut table)?;
    } else {
        if let Some(name) = mapped_name(&options)
            && let Some(chosen) = one_day::best_fit(&mut series, name)
        {
            // The series is renamed to `value (name)`, so that `--map X=value` matches it.
            let label = chosen.header.replace(['(', ')', '[', ']'], "");
            chosen.header = format!("{VALUE} ({label})");
        }
        one_day::transpose(grid.row(header_row), &periods, &series, &mut table)?;
    }
    Ok(Some((table, options)))
}

/// Writes a row for each cell of a matrix whose rows are days.
fn unfold_days(grid: &Grid, header_row: usize, periods: &Periods, table: &mut Grid) -> Result<()> {
    let header = grid.row(header_row);
    table.push(
        header.line,
        periods.keys(header).chain([periods.header(), VALUE]),
    )?;
    for row in grid.rows_from(header_row + 1) {
        for (label, cell) in periods.cells(row) {
            table.push(row.line, periods.keys(row).chain([label, cell]))?;
        }
    }
    Ok(())
}

/// Infers which series a matrix holds from the text around its values. Power without any other
/// name is taken for metered output.
fn infer_column(
    grid: &Grid,
    header_row: usize,
    key_columns: usize,
    options: &Options,
) -> Result<&'static str> {
    let texts = surrounding_texts(grid, header_row, key_columns, options);
    let mentioned = distinct(texts.iter().flat_map(Header::mentioned_columns));
    let has_power_unit = |text: &Header| text.power_scale().is_some() && text.currency().is_none();
    let is_power = options.unit.is_some() || texts.iter().any(has_power_unit);
    let guesses = match mentioned[..] {
        [only] if column::is_power(only) && only != column::CAPACITY => return Ok(only),
        [] if is_power => return Ok(column::ACTUAL),
        [] => String::new(),
        _ => format!(" ({}?)", listed(&mentioned, 4)),
    };
    let location = Place::file(&grid.name).line(grid.row(header_row).line);
    Err(location.error(
        format!("it has a column for each period, and does not say what they hold{guesses}"),
        format!("say so, as in --map actual_mw={VALUE} or --map day_ahead_price={VALUE}"),
    ))
}

/// The texts that may say what a matrix holds: its title, its file name, the values of `--where`,
/// and the labels in the `key_columns` to the left of the periods.
fn surrounding_texts(
    grid: &Grid,
    header_row: usize,
    key_columns: usize,
    options: &Options,
) -> Vec<Header> {
    let title = grid.rows_from(0).take(header_row).flat_map(Row::cells);
    let file_name = grid.name.rsplit(['/', '\\']).next();
    let chosen = options.conditions.iter().map(|(_, value)| value.as_str());
    // With `--where`, the labels of the rows that it drops would mislead, so only the header
    // counts.
    let label_rows = if options.conditions.is_empty() {
        TITLE_ROWS
    } else {
        1
    };
    let labels = grid
        .rows_from(header_row)
        .take(label_rows)
        .flat_map(|row| row.cells().take(key_columns));
    title
        .chain(file_name)
        .chain(chosen)
        .chain(labels)
        .map(Header::new)
        .collect()
}
