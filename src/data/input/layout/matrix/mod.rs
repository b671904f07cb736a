//! A table with a column for each period, turned into one with a row for each.

mod one_day;
mod periods;

pub use periods::Periods;

use super::recognise::TITLE_ROWS;
use crate::base::error::{Place, Result};
use crate::base::text::{distinct, listed};
use crate::data::input::bytes::grid::{Grid, Row};
use crate::data::input::cells::header::Header;
use crate::data::input::options::Options;
use crate::data::series::column;

/// The header by which `--map` names a matrix's values.
const VALUE: &str = "value";

/// The row that names the periods.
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
    let needs_a_name = match &series[..] {
        [] => true,
        [only] => options.asked_among(&[Header::new(&only.header)]) == 0,
        _ => false,
    };
    let mut options = options.clone();
    if needs_a_name && !is_mapped(&options) {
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
        // The series is renamed to `value (name)`, so that `--map X=value` matches it.
        if let Some(chosen) =
            mapped_name(&options).and_then(|name| one_day::best_fit(&mut series, name))
        {
            chosen.header = format!(
                "{VALUE} ({})",
                chosen.header.replace(['(', ')', '[', ']'], "")
            );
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

/// What a matrix holds, by the words around it. Power that goes by no other name is a meter's.
fn infer_column(
    grid: &Grid,
    header_row: usize,
    keys: usize,
    options: &Options,
) -> Result<&'static str> {
    let title = grid.rows_from(0).take(header_row).flat_map(Row::cells);
    let file = grid.name.rsplit(['/', '\\']).next();
    let chosen = options.conditions.iter().map(|(_, value)| value.as_str());
    let labels = grid
        .rows_from(header_row)
        .take(if options.conditions.is_empty() {
            TITLE_ROWS
        } else {
            1
        });
    let texts: Vec<Header> = title
        .chain(file)
        .chain(chosen)
        .chain(labels.flat_map(|row| row.cells().take(keys)))
        .map(Header::new)
        .collect();

    let named = texts.iter().flat_map(Header::mentioned_columns);
    let is_power = options.unit.is_some()
        || texts
            .iter()
            .any(|text| text.power_scale().is_some() && text.currency().is_none());
    match distinct(named)[..] {
        [only] if column::is_power(only) && only != column::CAPACITY => Ok(only),
        [] if is_power => Ok(column::ACTUAL),
        ref several => {
            let guesses = if several.is_empty() {
                String::new()
            } else {
                format!(" ({}?)", listed(several, 4))
            };
            let place = Place::file(&grid.name).line(grid.row(header_row).line);
            Err(place.error(
                format!(
                    "it has a column for each period, and does not say what they hold{guesses}"
                ),
                format!("say so, as in --map actual_mw={VALUE} or --map day_ahead_price={VALUE}"),
            ))
        }
    }
}
