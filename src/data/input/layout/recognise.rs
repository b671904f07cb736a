//! Finds a grid's header, and the layout that understands most under it.

use super::plan::ReadPlan;
use super::sheet::Sheet;
use super::{header_rows, ordinary, publishers, stated, title_day, unit_columns};
use crate::base::error::Result;
use crate::base::text::{flag, starts_with_digit};
use crate::data::input::bytes::grid::{Grid, Row};
use crate::data::input::cells::header::Header;
use crate::data::input::cells::naming::{matches, position, unique_name};
use crate::data::input::cells::stamp::parse_range;
use crate::data::input::options::Options;
use crate::data::series::column::{self, Quantity};

/// The header is looked for this far down.
pub const TITLE_ROWS: usize = 60;

/// The header is the one, above the data, under which most columns are understood.
pub fn recognise<'a>(grid: &'a Grid, options: &Options) -> Result<Option<(Sheet<'a>, ReadPlan)>> {
    let mut best: Option<(Sheet, ReadPlan, Merit)> = None;
    let mut fault = None;
    let mut header_end = 0;
    for index in (0..grid.height().min(TITLE_ROWS)).filter(|&index| grid.row(index).width() > 1) {
        if index < header_end {
            continue;
        }
        if is_data(grid.row(index), index, best.is_some()) {
            if best.is_some() {
                break;
            }
            continue;
        }
        let plain = header_rows::sheet(grid, index);
        header_end = plain.first_row;
        let longer = header_rows::one_row_longer(&plain);
        for mut sheet in [plain].into_iter().chain(longer) {
            let is_plain = sheet.first_row == header_end;
            let plan = match plan(&mut sheet, options) {
                Ok(Some(plan)) => plan,
                Ok(None) => continue,
                Err(error) if is_plain => return Err(error),
                Err(error) => {
                    fault = Some(error);
                    continue;
                }
            };
            let merit = Merit {
                asked: options.asked_among(&sheet.headers),
                outputs: plan.outputs.len(),
                is_plain,
                row: index,
            };
            if best.as_ref().is_none_or(|(.., known)| merit > *known) {
                best = Some((sheet, plan, merit));
            }
        }
    }
    match (best, fault) {
        (None, Some(error)) => Err(error),
        (best, _) => Ok(best.map(|(sheet, plan, _)| (sheet, plan))),
    }
}

/// How well a header fits. Earlier fields count first.
#[derive(PartialEq, PartialOrd)]
struct Merit {
    /// How many of the columns that the user has named it has.
    asked: usize,
    outputs: usize,
    /// It has no more rows than it needs.
    is_plain: bool,
    /// The lower header wins, since what stands above it may be a title.
    row: usize,
}

/// Under a header, any row with a date and a number is data, whatever its words.
pub fn is_data(row: Row, index: usize, is_under_header: bool) -> bool {
    let numbers = |width: usize| {
        row.cells()
            .take(width)
            .filter(|cell| starts_with_digit(cell))
            .count()
    };
    let is_dated = || {
        row.cells().any(|cell| {
            cell.len() >= 8 && parse_range(cell).is_some_and(|(start, _)| start.day.is_some())
        })
    };
    // A header may open with the numbers of percentiles or members.
    if !is_under_header
        && row
            .cells()
            .any(|cell| ["time", "timestamp", "datetime"].contains(&cell.to_lowercase().as_str()))
    {
        return false;
    }
    starts_with_digit(row.cell(0))
        || numbers(3) > 1 && index > 0
        || is_under_header && numbers(row.width()) > 1 && is_dated()
}

fn plan(sheet: &mut Sheet, options: &Options) -> Result<Option<ReadPlan>> {
    forget_copies(sheet, options);
    refuse_shared_names(sheet, options)?;
    sheet.restrict(&options.conditions)?;
    unit_columns::attach(sheet);
    stated::attach_legend(sheet);
    let sheet = &*sheet;

    let published = if options.holds_forecasts {
        None
    } else {
        publishers::plan(sheet, options)?
    };
    let Some(mut plan) =
        published.map_or_else(|| ordinary::plan(sheet, options), |plan| Ok(Some(plan)))?
    else {
        return Ok(None);
    };
    if !options.holds_forecasts {
        for name in options
            .wanted
            .iter()
            .filter(|name| !column::is_canonical(name))
        {
            plan.read(name, position(&sheet.headers, name));
        }
        for name in column::names().chain(options.wanted.iter().map(String::as_str)) {
            if let Some(source) = options.mapped(name, &sheet.headers) {
                plan.outputs.retain(|output| {
                    output.sources != [source]
                        || options.mapped(&output.name, &sheet.headers).is_some()
                });
                plan.read(name, [source]);
            }
        }
        plan.outputs
            .retain(|output| !options.leaves_out(&output.name));
    }
    // Several values of one header, such as onshore and offshore, are added up.
    let alternatives = sheet
        .conditions
        .iter()
        .filter(|filter| filter.values.len() > 1);
    let is_additive = plan
        .outputs
        .iter()
        .all(|output| column::is_power(&output.name));
    for column in alternatives
        .map(|filter| filter.columns[0])
        .filter(|_| is_additive)
    {
        if plan.site != Some(column) && !plan.parts.contains(&column) {
            plan.parts.push(column);
        }
    }
    let is_sampled = |name: &str| matches!(column::quantity(name), None | Some(Quantity::Power));
    plan.clock.may_be_uneven = plan.outputs.iter().any(|output| is_sampled(&output.name))
        && plan
            .outputs
            .iter()
            .all(|output| output.name != column::AVAILABLE);
    title_day::use_auction_clock(&mut plan, options);
    plan.notes
        .extend(title_day::unread_issue_note(sheet, &plan, options));
    Ok(Some(plan).filter(|plan| !plan.outputs.is_empty()))
}

/// A named column that stands twice, with the same cells, is no choice to be made.
fn forget_copies(sheet: &mut Sheet, options: &Options) {
    let mapped = options.map.iter().map(|(_, text)| text);
    for text in mapped
        .chain(&options.wanted)
        .chain(options.conditions.iter().map(|(text, _)| text))
    {
        let [first, ref others @ ..] = matches(&sheet.headers, text)[..] else {
            continue;
        };
        for &other in others {
            let has_same_header = sheet.headers[first].text == sheet.headers[other].text;
            if has_same_header && sheet.rows().all(|row| row.cell(first) == row.cell(other)) {
                sheet.headers[other] = Header::new("");
            }
        }
    }
}

/// A name that several columns share does not say which of them the user means.
fn refuse_shared_names(sheet: &Sheet, options: &Options) -> Result<()> {
    let refuse =
        |text: &str, remedy: &dyn Fn(usize) -> String| match matches(&sheet.headers, text)[..] {
            ref columns @ [first, _, ..] => {
                let known = columns
                    .iter()
                    .copied()
                    .find(|&column| sheet.headers[column].meaning().is_some());
                Err(sheet.header_place().error(
                    format!("`{text}` could be any of {}", sheet.listed(columns)),
                    format!(
                        "name one in its place, as in {}",
                        remedy(known.unwrap_or(first))
                    ),
                ))
            }
            _ => Ok(()),
        };
    for (name, text) in &options.map {
        refuse(text, &|column| sheet.map_flag(name, column))?;
    }
    for (text, value) in &options.conditions {
        refuse(text, &|column| {
            flag(
                "where",
                &format!("{}={value}", unique_name(&sheet.headers, column)),
            )
        })?;
    }
    let is_by_own_name = |name: &&String| {
        !column::is_canonical(name) && options.mapped(name, &sheet.headers).is_none()
    };
    for name in options.wanted.iter().filter(is_by_own_name) {
        refuse(name, &|column| sheet.map_flag(name, column))?;
    }
    Ok(())
}
