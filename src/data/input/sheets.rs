//! Reads the several tables of one file, which are a workbook's sheets or the lists in JSON or XML,
//! and decides which of their errors stop the run.

use super::bytes::grid::Grid;
use super::cells::naming::matches;
use super::layout::ordinary::is_limit;
use super::layout::unrecognised::{columns_of_daily_report, possible_sheets, unrecognised};
use super::layout::{matrix, publishers};
use super::options::Options;
use super::tracks::summary::Content;
use crate::base::error::{Error, Result};
use crate::base::text::{distinct, flag};
use crate::data::series::column;

/// The header by which `--where` chooses among a file's tables.
const SHEET: &str = "sheet";

/// A file's tables, sorted by what came of reading them.
#[derive(Default)]
struct Tables<'a> {
    /// The name and content of each table that was read.
    contents: Vec<(String, Content)>,
    /// The tables that were not understood, or that were set aside.
    skipped: Vec<&'a Grid>,
    failed: Vec<(&'a Grid, Error)>,
}

/// Reads each table with `read_grid`, and returns the name and content of those that it
/// understands. An error in a table that is not needed does not stop the run.
pub fn read(
    file: &str,
    grids: &[Grid],
    options: &Options,
    read_grid: &dyn Fn(&Grid) -> Result<Option<Content>>,
) -> Result<Vec<(String, Content)>> {
    let is_chosen = |grid: &Grid| !conditions_choosing(file, grid, options).is_empty();
    let is_any_chosen = grids.iter().any(is_chosen);

    let mut tables = Tables::default();
    for grid in grids
        .iter()
        .filter(|grid| !is_any_chosen || is_chosen(grid))
    {
        match read_grid(grid) {
            Ok(Some(mut content)) => {
                let conditions = conditions_choosing(file, grid, options);
                content.conditions.extend(conditions);
                tables.contents.push((grid.name.clone(), content));
            }
            Ok(None) => tables.skipped.push(grid),
            Err(error) => tables.failed.push((grid, error)),
        }
    }
    if !is_any_chosen {
        tables.skip_summaries(grids, options);
    }

    let has_mapped = tables.has_mapped_series();
    let is_fatal =
        |(grid, _): &(&Grid, Error)| is_any_chosen || is_needed(grid, options, has_mapped);
    let fatal_index = tables.failed.iter().position(is_fatal);
    let fatal_error = fatal_index.map(|index| tables.failed.swap_remove(index).1);
    let Some((first_name, _)) = tables.contents.first() else {
        return Err(fatal_error.unwrap_or_else(|| tables.nothing_read_error(file, options)));
    };
    let readable_sheet = sheet_name(file, first_name).to_owned();
    match fatal_error {
        Some(error) => Err(suggest_sheet_filter(error, &readable_sheet)),
        None => Ok(tables.into_contents(file, &readable_sheet, options)),
    }
}

/// The conditions `--where sheet=NAME` that name this grid.
fn conditions_choosing(file: &str, grid: &Grid, options: &Options) -> Vec<(String, String)> {
    let name = sheet_name(file, &grid.name).to_lowercase();
    let mut conditions = options.conditions.clone();
    conditions.retain(|(header, value)| {
        header.eq_ignore_ascii_case(SHEET) && value.to_lowercase() == name
    });
    conditions
}

impl<'a> Tables<'a> {
    /// Whether `--map` has picked a canonical series from any table that was read.
    fn has_mapped_series(&self) -> bool {
        let mut mapped = self
            .contents
            .iter()
            .flat_map(|(_, content)| &content.mapped);
        mapped.any(|(name, _)| column::is_canonical(name))
    }

    /// Sets aside each table with a date in its title, if another table has the same series with
    /// full dates. Such a table is a summary or an average day, so its errors do not matter either.
    fn skip_summaries(&mut self, grids: &'a [Grid], options: &Options) {
        let dated_tracks = self
            .contents
            .iter()
            .filter(|(_, content)| !content.has_title_day)
            .flat_map(|(_, content)| &content.tracks);
        let dated_columns = distinct(dated_tracks.map(|track| track.column.clone()));
        let is_dated_elsewhere = |name: &str| dated_columns.iter().any(|column| column == name);

        let read_summaries = self.contents.extract_if(.., |(_, content)| {
            let mut tracks = content.tracks.iter();
            content.has_title_day && tracks.any(|track| is_dated_elsewhere(&track.column))
        });
        for (name, _) in read_summaries {
            self.skipped
                .extend(grids.iter().find(|grid| grid.name == name));
        }
        let failed_summaries = self.failed.extract_if(.., |(grid, _)| {
            let columns = columns_of_daily_report(grid, options);
            columns.into_iter().any(is_dated_elsewhere)
        });
        self.skipped.extend(failed_summaries.map(|(grid, _)| grid));
    }

    /// The error for a file in which no table was read, and none that failed is known to be needed.
    fn nothing_read_error(mut self, file: &str, options: &Options) -> Error {
        if self.skipped.is_empty() && !self.failed.is_empty() {
            let (_, error) = self.failed.swap_remove(0);
            return error;
        }
        // The table that the user has in mind may be one whose columns are not known.
        let mut grids = self.skipped;
        grids.extend(self.failed.iter().map(|(grid, _)| *grid));
        unrecognised(file, &grids, options)
    }

    /// The contents, of which there must be at least one. The first lists the other tables as
    /// ignored. A failed table with known columns gets an entry that holds only a warning.
    fn into_contents(
        mut self,
        file: &str,
        readable_sheet: &str,
        options: &Options,
    ) -> Vec<(String, Content)> {
        for (grid, error) in self.failed {
            self.skipped.push(grid);
            if is_needed(grid, options, false) {
                let error = suggest_sheet_filter(error, readable_sheet);
                let warning = Content {
                    fault: Some(format!("a sheet is passed over: {error}")),
                    ..Content::default()
                };
                self.contents.push((grid.name.clone(), warning));
            }
        }
        let (_, first) = &mut self.contents[0];
        for grid in self.skipped {
            let name = sheet_name(file, &grid.name);
            first.ignored.push(format!("sheet [{name}]"));
        }
        self.contents
    }
}

/// The `sheet` of a grid that is called `file[sheet]`.
fn sheet_name<'a>(file: &str, grid_name: &'a str) -> &'a str {
    let bracketed = grid_name
        .strip_prefix(file)
        .and_then(|rest| rest.strip_prefix('['));
    bracketed
        .and_then(|rest| rest.strip_suffix(']'))
        .unwrap_or_default()
}

/// Whether a table has a column that the user has named or that limits output. Any other known
/// column counts too, unless the user has mapped series from the file's other tables.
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
        let is_asked = |text: &String| !matches(&sheet.headers, text).is_empty();
        if options.asked_headers().any(is_asked) {
            return true;
        }
        if has_mapped_elsewhere {
            return known.any(is_limit);
        }
        known.next().is_some() || !matches!(publishers::plan(sheet, options), Ok(None))
    })
}

/// Adds to an error's remedy that `--where sheet=` can leave out the faulty table.
fn suggest_sheet_filter(error: Error, readable_sheet: &str) -> Error {
    let Error::Input {
        place: location,
        problem,
        remedy,
    } = error
    else {
        return error;
    };
    let choice = flag("where", &format!("{SHEET}={readable_sheet}"));
    location.error(
        problem,
        format!("{remedy}; or name the sheets to read, as in {choice}"),
    )
}
