//! Finds a grid's header, by trying each possible one and keeping that which explains most columns.

use super::plan::ReadPlan;
use super::sheet::Sheet;
use super::time_columns::MIN_DATE_LENGTH;
use super::{header_rows, ordinary, overrides, publishers, stated, title_day, unit_columns};
use crate::base::error::Result;
use crate::base::text::starts_with_digit;
use crate::data::input::bytes::grid::{Grid, Row};
use crate::data::input::cells::number::is_number;
use crate::data::input::cells::stamp::parse_range;
use crate::data::input::options::Options;
use crate::data::series::column::{self, Quantity};

/// How many rows from the top are searched for the header.
pub const TITLE_ROWS: usize = 60;

/// A possible header, with the plan that follows from it.
struct Candidate<'a> {
    sheet: Sheet<'a>,
    plan: ReadPlan,
    score: Score,
}

/// How well a header fits. Scores are compared field by field, in this order.
#[derive(PartialEq, PartialOrd)]
struct Score {
    /// How many of the columns that the user has named it has.
    asked_columns: usize,
    outputs: usize,
    /// Whether the header has no more rows than it needs.
    is_minimal: bool,
    /// The lower header wins, since what stands above it may be a title.
    row: usize,
}

/// The best header above the data, with the plan for reading the table under it. Returns `None` if
/// no header yields a series.
pub fn recognise<'a>(grid: &'a Grid, options: &Options) -> Result<Option<(Sheet<'a>, ReadPlan)>> {
    let mut best: Option<Candidate> = None;
    let mut deferred_error = None;
    let mut header_end = 0;
    for index in 0..grid.height().min(TITLE_ROWS) {
        let row = grid.row(index);
        if row.width() <= 1 || index < header_end {
            continue;
        }
        if is_data(row, index, best.is_some()) {
            if best.is_some() {
                break;
            }
            continue;
        }
        let minimal = header_rows::sheet(grid, index);
        header_end = minimal.first_row;
        let longer = header_rows::one_row_longer(&minimal);
        for mut sheet in [minimal].into_iter().chain(longer) {
            let is_minimal = sheet.first_row == header_end;
            let plan = match plan(&mut sheet, options) {
                Ok(Some(plan)) => plan,
                Ok(None) => continue,
                Err(error) if is_minimal => return Err(error),
                // The longer header is only a guess, so its error counts only if nothing else fits.
                Err(error) => {
                    deferred_error = Some(error);
                    continue;
                }
            };
            let score = Score {
                asked_columns: options.asked_among(&sheet.headers),
                outputs: plan.outputs.len(),
                is_minimal,
                row: index,
            };
            if best.as_ref().is_none_or(|best| score > best.score) {
                best = Some(Candidate { sheet, plan, score });
            }
        }
    }
    match (best, deferred_error) {
        (Some(best), _) => Ok(Some((best.sheet, best.plan))),
        (None, Some(error)) => Err(error),
        (None, None) => Ok(None),
    }
}

/// Whether row `index` looks like data rather than a header or a title. Once a header has been
/// found, any row with a date and a number is data, whatever words it also has.
pub fn is_data(row: Row, index: usize, is_under_header: bool) -> bool {
    let numbers_in_first = |width: usize| {
        let cells = row.cells().take(width);
        cells.filter(|cell| starts_with_digit(cell)).count()
    };
    let is_date = |cell: &str| {
        cell.len() >= MIN_DATE_LENGTH
            && parse_range(cell).is_some_and(|(start, _)| start.day.is_some())
    };
    let is_time_header =
        |cell: &str| ["time", "timestamp", "datetime"].contains(&cell.to_lowercase().as_str());

    // A header may start with numbers, such as those of percentiles or ensemble members.
    if !is_under_header && row.cells().any(is_time_header) {
        return false;
    }
    // A negative number does not start with a digit.
    let has_value = numbers_in_first(row.width()) > 1 || row.cells().any(is_number);
    starts_with_digit(row.cell(0))
        || numbers_in_first(3) > 1 && index > 0
        || is_under_header && has_value && row.cells().any(is_date)
}

/// Plans how to read the table under one header. Returns `None` if it yields no series.
fn plan(sheet: &mut Sheet, options: &Options) -> Result<Option<ReadPlan>> {
    overrides::hide_duplicate_columns(sheet, options);
    overrides::refuse_ambiguous_names(sheet, options)?;
    sheet.restrict(&options.conditions)?;
    unit_columns::attach(sheet);
    stated::attach_legend(sheet);

    let Some(mut plan) = inferred_plan(sheet, options)? else {
        return Ok(None);
    };
    if !options.holds_forecasts {
        overrides::apply_named_columns(&mut plan, sheet, options);
    }
    overrides::sum_where_alternatives(&mut plan, sheet);
    plan.clock.may_be_uneven = !options.holds_bids() && may_be_logged_unevenly(&plan);
    title_day::use_auction_clock(&mut plan, options);
    let note = title_day::unread_issue_note(sheet, &plan, options);
    plan.notes.extend(note);
    Ok(plan.if_any_output())
}

/// The plan of the publisher whose format this is, or else that of an ordinary table.
fn inferred_plan(sheet: &Sheet, options: &Options) -> Result<Option<ReadPlan>> {
    if !options.holds_forecasts
        && let Some(plan) = publishers::plan(sheet, options)?
    {
        return Ok(Some(plan));
    }
    ordinary::plan(sheet, options)
}

/// Whether the table has power or weather, which a logger may sample, and is no outage list.
fn may_be_logged_unevenly(plan: &ReadPlan) -> bool {
    let is_sampled = |name: &str| matches!(column::quantity(name), None | Some(Quantity::Power));
    plan.outputs.iter().any(|output| is_sampled(&output.name))
        && !plan.has_output(column::AVAILABLE)
}
