//! Explains why a table has several rows for one period, by finding the column that tells them
//! apart.

use crate::base::error::{Error, Result};
use crate::base::text::flag;
use crate::data::input::bytes::grid::Row;
use crate::data::input::cells::number::is_number;
use crate::data::input::layout::plan::ReadPlan;
use crate::data::input::layout::sheet::Sheet;
use crate::data::input::tracks::overlap::normalise;
use crate::data::input::tracks::track::Track;
use crate::data::series::column;

/// How many differing columns are considered as the label that tells two rows apart.
const MAX_LABEL_CANDIDATES: usize = 50;

/// Rejects a track that has two values for one period, if the error can suggest a `--where` that
/// chooses between them. Any other conflict is found when tracks are joined.
pub fn refuse_unchosen_rows(sheet: &Sheet, plan: &ReadPlan, track: &Track) -> Result<()> {
    if track.column == column::AVAILABLE || track.readings.is_sorted_by(|a, b| a.end() <= b.start) {
        return Ok(());
    }
    let mut readings: Vec<_> = track.present().collect();
    readings.sort_by_key(|reading| reading.start);
    let Some(pair) = readings
        .windows(2)
        .find(|pair| pair[0].start == pair[1].start && pair[0].value != pair[1].value)
    else {
        return Ok(());
    };
    let [Some(first), Some(second)] =
        [0, 1].map(|index| sheet.rows().find(|row| row.line == pair[index].line))
    else {
        return Ok(());
    };

    let Some(column) = label_column(sheet, plan, first, second) else {
        return Ok(());
    };
    match normalise(track.clone()) {
        Err(Error::Input {
            place: location,
            problem,
            ..
        }) => Err(location.error(problem, remedy(sheet, plan, track, column))),
        _ => Ok(()),
    }
}

/// The unread column that most likely tells two rows apart.
fn label_column(sheet: &Sheet, plan: &ReadPlan, first: Row, second: Row) -> Option<usize> {
    let mut read = plan.clock.columns();
    read.extend(plan.outputs.iter().flat_map(|output| &output.sources));
    let differing = (0..sheet.headers.len())
        .filter(|column| !read.contains(column) && first.cell(*column) != second.cell(*column));
    // A label has few different cells, and is more often a word than a number.
    differing
        .take(MAX_LABEL_CANDIDATES)
        .min_by_key(|&column| (is_number(first.cell(column)), sheet.distinct(column).len()))
}

/// What the user can do about rows that differ in `column`.
fn remedy(sheet: &Sheet, plan: &ReadPlan, track: &Track, column: usize) -> String {
    // Chosen rows are added up only if every column that is read from them is power.
    let is_chosen = sheet
        .conditions
        .iter()
        .any(|filter| filter.columns == [column]);
    let others = plan
        .outputs
        .iter()
        .filter(|output| !column::is_power(&output.name));
    let flags: Vec<String> = others
        .map(|output| flag("map", &format!("{}=", output.name)))
        .collect();
    if is_chosen && column::is_power(&track.column) && !flags.is_empty() {
        return format!(
            "only power is added up, so leave the rest out with {}",
            flags.join(" ")
        );
    }
    let choice = sheet.choice_of_rows(column);
    let as_sites = sheet.map_flag("site", column);
    let header = &sheet.headers[column].text;
    format!("the rows differ in `{header}`: {choice}, or if these are plants, give {as_sites}")
}
