//! The several tables of one file: a workbook's sheets, or the lists in JSON or XML.

use super::bytes::grid::Grid;
use super::cells::naming::matches;
use super::layout::ordinary::is_limit;
use super::layout::unrecognised::{columns_of_daily_report, possible_sheets, unrecognised};
use super::layout::{matrix, publishers};
use super::options::Options;
use super::tracks::account::Content;
use crate::base::error::{Error, Result};
use crate::base::text::{distinct, flag};
use crate::data::series::column;

/// The header by which `--where` chooses among a file's tables.
const SHEET: &str = "sheet";

/// What each understood table holds, with its name. A fault in one that nobody needs does not stop the run.
pub fn read(
    file: &str,
    grids: &[Grid],
    options: &Options,
    content: &dyn Fn(&Grid) -> Result<Option<Content>>,
) -> Result<Vec<(String, Content)>> {
    let choices = |grid: &Grid| -> Vec<(String, String)> {
        let names_it = |(header, value): &&(String, String)| {
            header.eq_ignore_ascii_case(SHEET)
                && value.to_lowercase() == sheet_name(file, &grid.name).to_lowercase()
        };
        options
            .conditions
            .iter()
            .filter(names_it)
            .cloned()
            .collect()
    };
    let is_any_chosen = grids.iter().any(|grid| !choices(grid).is_empty());

    let mut contents = Vec::new();
    let mut unread = Vec::new();
    let mut faults = Vec::new();
    for grid in grids
        .iter()
        .filter(|grid| !is_any_chosen || !choices(grid).is_empty())
    {
        match content(grid) {
            Ok(Some(mut content)) => {
                content.conditions.extend(choices(grid));
                contents.push((grid.name.clone(), content));
            }
            Ok(None) => unread.push(grid),
            Err(error) => faults.push((grid, error)),
        }
    }

    if !is_any_chosen {
        unread.extend(take_summaries(grids, options, &mut contents, &mut faults));
    }

    let has_mapped = contents.iter().any(|(_, content)| {
        content
            .mapped
            .iter()
            .any(|(name, _)| column::is_canonical(name))
    });
    let needed = faults
        .iter()
        .position(|(grid, _)| is_any_chosen || is_needed(grid, options, has_mapped));
    let Some((first_name, first)) = contents.first_mut() else {
        // The table that the user has in mind may be one whose columns are not known.
        return Err(
            match needed.or((unread.is_empty() && !faults.is_empty()).then_some(0)) {
                Some(index) => faults.swap_remove(index).1,
                None => unrecognised(
                    file,
                    &[unread, faults.iter().map(|(grid, _)| *grid).collect()].concat(),
                    options,
                ),
            },
        );
    };
    let sound_sheet = sheet_name(file, first_name);
    if let Some(index) = needed {
        return Err(suggest_sheet_filter(
            faults.swap_remove(index).1,
            sound_sheet,
        ));
    }
    let mut lost = Vec::new();
    for (grid, error) in faults {
        unread.push(grid);
        if is_needed(grid, options, false) {
            let fault = format!(
                "a sheet is passed over: {}",
                suggest_sheet_filter(error, sound_sheet)
            );
            lost.push((
                grid.name.clone(),
                Content {
                    fault: Some(fault),
                    ..Content::default()
                },
            ));
        }
    }
    first.ignored.extend(
        unread
            .iter()
            .map(|grid| format!("sheet [{}]", sheet_name(file, &grid.name))),
    );
    contents.extend(lost);
    Ok(contents)
}

/// A summary or an average day may have a date in its title. Read or faulty, it gives way to a table that has the
/// same column with full dates.
fn take_summaries<'a>(
    grids: &'a [Grid],
    options: &Options,
    contents: &mut Vec<(String, Content)>,
    faults: &mut Vec<(&'a Grid, Error)>,
) -> Vec<&'a Grid> {
    let dated = contents
        .iter()
        .filter(|(_, content)| !content.has_title_day);
    let dated_columns = distinct(
        dated
            .flat_map(|(_, content)| &content.tracks)
            .map(|track| track.column.clone()),
    );
    let is_dated_elsewhere = |name: &str| dated_columns.iter().any(|column| column == name);
    let sound = contents.extract_if(.., |(_, content)| {
        content.has_title_day
            && content
                .tracks
                .iter()
                .any(|track| is_dated_elsewhere(&track.column))
    });
    let faulty = faults.extract_if(.., |(grid, _)| {
        columns_of_daily_report(grid, options)
            .into_iter()
            .any(is_dated_elsewhere)
    });
    let sound_grids = sound.filter_map(|(name, _)| grids.iter().find(|grid| grid.name == name));
    sound_grids.chain(faulty.map(|(grid, _)| grid)).collect()
}

/// A grid is called `file[sheet]`.
fn sheet_name<'a>(file: &str, grid_name: &'a str) -> &'a str {
    let bracketed = grid_name
        .strip_prefix(file)
        .and_then(|rest| rest.strip_prefix('['));
    bracketed
        .and_then(|rest| rest.strip_suffix(']'))
        .unwrap_or_default()
}

/// Whether a table has a column that the user has named or that limits output. Unless the user has picked
/// columns from the file's other tables, any column that is known by its header counts too.
fn is_needed(grid: &Grid, options: &Options, has_mapped_elsewhere: bool) -> bool {
    if matrix::is_matrix(grid) && (!has_mapped_elsewhere || matrix::is_mapped(options)) {
        return true;
    }
    possible_sheets(grid).iter().any(|sheet| {
        let mut known = sheet
            .headers
            .iter()
            .filter_map(|header| header.meaning())
            .filter(|name| !options.leaves_out(name));
        let is_published = || !matches!(publishers::plan(sheet, options), Ok(None));
        let is_asked = options
            .asked_headers()
            .any(|text| !matches(&sheet.headers, text).is_empty());
        is_asked
            || if has_mapped_elsewhere {
                known.any(is_limit)
            } else {
                known.next().is_some() || is_published()
            }
    })
}

fn suggest_sheet_filter(error: Error, sound_sheet: &str) -> Error {
    let Error::Input {
        place,
        problem,
        remedy,
    } = error
    else {
        return error;
    };
    let choice = flag("where", &format!("{SHEET}={sound_sheet}"));
    place.error(
        problem,
        format!("{remedy}; or name the sheets to read, as in {choice}"),
    )
}
