//! The generation, forecasts and prices of SMARD, the German regulator's portal, in German or
//! English.

use crate::base::choices::{DateOrder, Decimal, Technology};
use crate::base::error::Result;
use crate::data::input::cells::header::{Header, key};
use crate::data::input::layout::choose::{columns_of_area, columns_of_technology};
use crate::data::input::layout::plan::{Clock, ReadPlan, WithinDay};
use crate::data::input::layout::sheet::Sheet;
use crate::data::input::options::Options;
use crate::data::series::column;

/// Bidding zones by their keys in English and German.
const ZONES: [(&str, &str); 11] = [
    ("DE-LU|DE", "germanyluxembourg deutschlandluxemburg"),
    ("AT", "austria osterreich"),
    ("BE", "belgium belgien"),
    ("CH", "switzerland schweiz"),
    ("DK1", "denmark1 danemark1"),
    ("DK2", "denmark2 danemark2"),
    ("FR", "france frankreich"),
    ("NL", "netherlands niederlande"),
    ("NO2", "norway2 norwegen2"),
    ("PL", "poland polen"),
    ("SE4", "sweden4 schweden4"),
];

pub fn plan(sheet: &Sheet, options: &Options) -> Result<Option<ReadPlan>> {
    if !has_smard_headers(sheet) {
        return Ok(None);
    }
    let Some(clock) = clock(sheet) else {
        return Ok(None);
    };
    let mut plan = ReadPlan::new("SMARD", clock.european("Europe/Berlin"));
    let is_german = sheet.starting("datum").is_some();
    if is_german {
        // Only delimited text has decimal commas. A workbook stores numbers.
        plan.decimal = sheet.grid.delimiter.map(|_| Decimal::Comma);
    } else {
        plan.decimal = Some(Decimal::Point);
        plan.clock.date_order = Some(DateOrder::MonthFirst);
    }
    add_prices(&mut plan, sheet, options)?;
    add_energy(&mut plan, sheet, options)?;
    Ok(Some(plan))
}

fn has_smard_headers(sheet: &Sheet) -> bool {
    let words = "originalauflosungen auflosungen resolutions photovoltaik";
    let prefixes = "deutschlandluxemburg germanyluxembourg photovoltaicsmwh";
    sheet.headers.iter().any(|header| header.has(words)) || sheet.starting(prefixes).is_some()
}

/// An export has either two timestamps, or a date beside times of day.
fn clock(sheet: &Sheet) -> Option<Clock> {
    if let Some(start) = sheet.find("datumvon startdate") {
        return Some(Clock::between(start, sheet.find("datumbis enddate")));
    }
    let date = sheet.find("datum date")?;
    let time = sheet.find("anfang start uhrzeit timeofday")?;
    Some(Clock {
        within_day: WithinDay::Time(time),
        end: sheet.find("ende end"),
        ..Clock::at(date)
    })
}

fn add_prices(plan: &mut ReadPlan, sheet: &Sheet, options: &Options) -> Result<()> {
    // A day-ahead price is headed by its zone alone. Headers with the word "price" are for
    // balancing.
    let day_ahead = sheet.all(|header| {
        let is_balancing = header.key.contains("price") || header.key.contains("preis");
        header.has("eur") && header.has("mwh") && !is_balancing
    });
    let zones = day_ahead
        .into_iter()
        .map(|column| (column, zone(&sheet.headers[column])));
    let chosen = columns_of_area(plan, sheet, options, zones.collect())?;
    plan.set_output(column::DAY_AHEAD, chosen.first().copied());
    if sheet.starting("netincome nettoerlos").is_some() {
        plan.set_output(column::IMBALANCE, sheet.starting("priceeurmwh preiseurmwh"));
    }
    Ok(())
}

/// Adds the solar or wind columns, as a forecast or as actual generation.
fn add_energy(plan: &mut ReadPlan, sheet: &Sheet, options: &Options) -> Result<()> {
    // Forecasts have the same headers as generation, but add a column for solar and wind together.
    let is_combined = |header: &Header| header.technology() == Some(Technology::Mixed);
    let name = match sheet.headers.iter().position(is_combined) {
        Some(combined) => {
            refuse_intraday_forecast(sheet, options, combined)?;
            column::FORECAST
        }
        None => column::ACTUAL,
    };
    let energy = sheet.all(|header| header.has("mwh") && !header.has("eur"));
    plan.set_output(name, columns_of_technology(sheet, options, energy)?);
    Ok(())
}

/// Refuses a forecast without a column for the total or for other sources, unless `--map` is given.
/// It may be the intraday forecast, which was not known at gate closure. `combined` is the column
/// for solar and wind together.
fn refuse_intraday_forecast(sheet: &Sheet, options: &Options, combined: usize) -> Result<()> {
    if sheet.starting("gesamt total sonstige other").is_some() || !options.map.is_empty() {
        return Ok(());
    }
    let is_single_technology = |header: &Header| {
        header
            .technology()
            .is_some_and(|kind| kind != Technology::Mixed)
    };
    let single = sheet.headers.iter().position(is_single_technology);
    let example = sheet.map_flag(column::FORECAST, single.unwrap_or(combined));
    let problem = "this may be the intraday forecast, which follows the auction";
    let remedy = format!(
        "download the day-ahead forecast with all its columns, or name one, as in {example}"
    );
    Err(sheet.header_place().error(problem, remedy))
}

/// The zone that a price's header names, followed by its code so that `--area` accepts either.
fn zone(header: &Header) -> String {
    let name = header.text.split('[').next().unwrap_or_default().trim();
    let key = key(name);
    match ZONES
        .iter()
        .find(|(_, keys)| keys.split(' ').any(|known| known == key))
    {
        Some((code, _)) => format!("{name} ({code})"),
        None => name.into(),
    }
}
