//! Chooses among the areas, technologies and currencies that one table offers.

use std::collections::HashSet;

use super::plan::ReadPlan;
use super::sheet::Sheet;
use crate::base::choices::Technology;
use crate::base::error::Result;
use crate::base::text::{distinct, listed};
use crate::data::input::cells::header::Header;
use crate::data::input::options::Options;

/// Reads only the rows of the chosen area, if the table has a column of areas. `default` is the
/// area to take when the user names none.
pub fn keep_area(
    plan: &mut ReadPlan,
    sheet: &Sheet,
    options: &Options,
    column: Option<usize>,
    default: Option<&str>,
) -> Result<()> {
    let Some(column) = column else {
        return Ok(());
    };
    let mut areas = sheet.distinct(column);
    if areas.is_empty() {
        return Ok(());
    }
    let chosen = options.choose_area(sheet.name(), &areas, default)?;
    plan.area = Some(areas[chosen].clone());
    plan.keep_rows(column, vec![areas.swap_remove(chosen)]);
    Ok(())
}

/// Given pairs of a column and its area, returns the columns of the chosen area, and records that
/// area in the plan.
pub fn columns_of_area(
    plan: &mut ReadPlan,
    sheet: &Sheet,
    options: &Options,
    columns: Vec<(usize, String)>,
) -> Result<Vec<usize>> {
    let areas = distinct(columns.iter().map(|(_, area)| area.clone()));
    if areas.is_empty() {
        return Ok(Vec::new());
    }
    let chosen = &areas[options.choose_area(sheet.name(), &areas, None)?];
    plan.area = Some(chosen.clone());
    Ok(columns
        .iter()
        .filter(|(_, area)| area == chosen)
        .map(|&(column, _)| column)
        .collect())
}

/// Reads and adds up the rows of the chosen technology. `column` names each row's technology.
pub fn keep_technology(
    plan: &mut ReadPlan,
    sheet: &Sheet,
    options: &Options,
    column: usize,
) -> Result<()> {
    let kinds = sheet
        .distinct(column)
        .into_iter()
        .filter_map(|name| Some((Header::new(&name).technology()?, name)));
    let chosen = options.choose_technology(sheet.name(), kinds.collect())?;
    plan.keep_rows(column, chosen);
    plan.parts = vec![column];
    Ok(())
}

/// If `columns` give one price in several currencies, keeps the chosen one, by default the euro.
pub fn choose_currency(
    sheet: &Sheet,
    options: &Options,
    mut columns: Vec<usize>,
) -> Result<Vec<usize>> {
    let currency = |column: &usize| sheet.headers[*column].currency();
    let stated: Vec<String> = columns.iter().filter_map(currency).collect();
    if columns.len() > 1 && stated.len() == columns.len() {
        let wanted = options.currency.clone().unwrap_or("EUR".into());
        columns.retain(|column| currency(column).as_ref() == Some(&wanted));
        if columns.is_empty() {
            return Err(sheet.header_place().error(
                format!("no prices in {wanted}"),
                format!("choose with --currency: {}", listed(stated, 8)),
            ));
        }
    }
    Ok(columns)
}

/// The solar or wind columns among `columns` that add up to the chosen technology. A column for
/// both together is left out, since it would count them twice.
pub fn columns_of_technology(
    sheet: &Sheet,
    options: &Options,
    columns: Vec<usize>,
) -> Result<Vec<usize>> {
    let candidates = columns
        .into_iter()
        .filter_map(|column| Some((sheet.headers[column].technology()?, column)))
        .filter(|(technology, _)| *technology != Technology::Mixed);
    let chosen = options.choose_technology(sheet.name(), candidates.collect())?;

    let mut seen = HashSet::new();
    for &column in &chosen {
        let header = &sheet.headers[column];
        if !seen.insert(&header.key) {
            return Err(sheet.header_place().error(
                format!("`{}` appears twice", header.text),
                "download forecasts and generation as separate files",
            ));
        }
    }
    Ok(chosen)
}
