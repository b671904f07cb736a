//! Choosing among the areas, technologies and currencies of one table.

use std::collections::HashSet;

use super::plan::ReadPlan;
use super::sheet::Sheet;
use crate::base::choices::Technology;
use crate::base::error::Result;
use crate::base::text::{distinct, listed};
use crate::data::input::cells::header::Header;
use crate::data::input::options::Options;

/// Keeps the rows of one area, where a column names them.
pub fn keep_area(
    plan: &mut ReadPlan,
    sheet: &Sheet,
    options: &Options,
    column: Option<usize>,
    usual: Option<&str>,
) -> Result<()> {
    let Some((column, mut areas)) = column
        .map(|column| (column, sheet.distinct(column)))
        .filter(|(_, areas)| !areas.is_empty())
    else {
        return Ok(());
    };
    let chosen = options.choose_area(sheet.name(), &areas, usual)?;
    plan.area = Some(areas[chosen].clone());
    plan.keep(column, vec![areas.swap_remove(chosen)]);
    Ok(())
}

/// Of columns that each name their area, those of the chosen one.
pub fn of_area(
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

/// Adds up the rows of the chosen technology, where a column names them.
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
    plan.keep(
        column,
        options.choose_technology(sheet.name(), kinds.collect())?,
    );
    plan.parts = vec![column];
    Ok(())
}

/// Of one price in several currencies, the chosen one, or else the euro.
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

/// The solar or wind columns among these, to be added up.
pub fn of_technology(sheet: &Sheet, options: &Options, columns: Vec<usize>) -> Result<Vec<usize>> {
    let kinds = columns
        .into_iter()
        .filter_map(|column| Some((sheet.headers[column].technology()?, column)));
    let chosen = options.choose_technology(
        sheet.name(),
        kinds
            .filter(|(kind, _)| *kind != Technology::Mixed)
            .collect(),
    )?;
    let mut seen = HashSet::new();
    match chosen
        .iter()
        .map(|&column| &sheet.headers[column])
        .find(|header| !seen.insert(&header.key))
    {
        Some(twice) => Err(sheet.header_place().error(
            format!("`{}` appears twice", twice.text),
            "download forecasts and generation as separate files",
        )),
        None => Ok(chosen),
    }
}
