//! Checks the columns that the user names with `--map`, `--where` or as drivers, and lets them
//! override what was inferred from the headers.

use super::plan::ReadPlan;
use super::sheet::Sheet;
use crate::base::error::Result;
use crate::base::text::flag;
use crate::data::input::cells::header::Header;
use crate::data::input::cells::naming::{matches, position, unique_name};
use crate::data::input::options::Options;
use crate::data::series::column;

/// Blanks the headers of exact copies of a named column, so that its name is not ambiguous.
pub fn hide_duplicate_columns(sheet: &mut Sheet, options: &Options) {
    let mapped = options.map.iter().map(|(_, text)| text);
    let filtered = options.conditions.iter().map(|(text, _)| text);
    for text in mapped.chain(&options.wanted).chain(filtered) {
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

/// Refuses any name given by the user that matches several columns.
pub fn refuse_ambiguous_names(sheet: &Sheet, options: &Options) -> Result<()> {
    for (name, text) in &options.map {
        refuse_if_ambiguous(sheet, text, |column| sheet.map_flag(name, column))?;
    }
    for (text, value) in &options.conditions {
        refuse_if_ambiguous(sheet, text, |column| {
            let header = unique_name(&sheet.headers, column);
            flag("where", &format!("{header}={value}"))
        })?;
    }
    for name in options.extra_columns() {
        if options.mapped(name, &sheet.headers).is_none() {
            refuse_if_ambiguous(sheet, name, |column| sheet.map_flag(name, column))?;
        }
    }
    Ok(())
}

/// `flag_for` writes the flag that would choose one column, for the error message to suggest.
fn refuse_if_ambiguous(
    sheet: &Sheet,
    text: &str,
    flag_for: impl Fn(usize) -> String,
) -> Result<()> {
    let columns = matches(&sheet.headers, text);
    if columns.len() < 2 {
        return Ok(());
    }
    let has_meaning = |column: &usize| sheet.headers[*column].meaning().is_some();
    let example = columns
        .iter()
        .copied()
        .find(has_meaning)
        .unwrap_or(columns[0]);
    let problem = format!("`{text}` could be any of {}", sheet.listed(&columns));
    let remedy = format!("name one in its place, as in {}", flag_for(example));
    Err(sheet.header_place().error(problem, remedy))
}

/// Adds the extra and the mapped columns to the plan, and drops those that `--map` leaves out.
pub fn apply_named_columns(plan: &mut ReadPlan, sheet: &Sheet, options: &Options) {
    let mapped = |name: &str| options.mapped(name, &sheet.headers);
    for name in options.extra_columns() {
        plan.set_output(name, position(&sheet.headers, name));
    }
    for name in column::names().chain(options.wanted.iter().map(String::as_str)) {
        if let Some(source) = mapped(name) {
            // A mapped column loses the meaning that was inferred for it.
            plan.outputs
                .retain(|output| output.sources != [source] || mapped(&output.name).is_some());
            plan.set_output(name, [source]);
        }
    }
    plan.outputs
        .retain(|output| !options.leaves_out(&output.name));
}

/// If `--where` allows several values of one header, such as onshore and offshore, their rows are
/// added up. That makes sense only for power.
pub fn sum_where_alternatives(plan: &mut ReadPlan, sheet: &Sheet) {
    let is_additive = plan
        .outputs
        .iter()
        .all(|output| column::is_power(&output.name));
    if !is_additive {
        return;
    }
    for filter in &sheet.conditions {
        let column = filter.columns[0];
        if filter.values.len() > 1 && plan.site != Some(column) && !plan.parts.contains(&column) {
            plan.parts.push(column);
        }
    }
}
