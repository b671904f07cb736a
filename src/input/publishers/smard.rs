//! SMARD's generation, forecasts and prices, in German or English.

use super::of_technology;
use crate::error::Result;
use crate::input::header::Header;
use crate::input::options::Options;
use crate::input::plan::{Clock, Plan, Sheet, WithinDay};
use crate::series::column;
use crate::settings::{DateOrder, Decimal, Technology};

pub fn plan(sheet: &Sheet, options: &Options) -> Result<Option<Plan>> {
    let is_smard = |header: &Header| {
        header.has("originalauflosungen auflosungen resolutions photovoltaik")
            || header.key.starts_with("deutschlandluxemburg")
    };
    if !sheet.headers.iter().any(is_smard) {
        return Ok(None);
    }
    let clock = match (
        sheet.find("datumvon startdate"),
        sheet.find("datum date"),
        sheet.find("anfang start uhrzeit timeofday"),
    ) {
        (Some(start), ..) => Clock { end: sheet.find("datumbis enddate"), ..Clock::at(start) },
        (_, Some(date), Some(time)) => {
            Clock { within_day: WithinDay::Time(time), end: sheet.find("ende end"), ..Clock::at(date) }
        }
        _ => return Ok(None),
    };
    let mut plan = Plan::new("SMARD", clock.european("Europe/Berlin"));
    if sheet.starting("datum").is_some() {
        plan.decimal = sheet.grid.delimiter.map(|_| Decimal::Comma);
    } else {
        (plan.decimal, plan.clock.date_order) = (Some(Decimal::Point), Some(DateOrder::MonthFirst));
    }

    let prices = sheet.all(|header| header.has("eur") && header.has("mwh"));
    let zones: Vec<String> = prices.iter().map(|&column| zone(&sheet.headers[column])).collect();
    if zones.iter().any(|zone| zone.ends_with("(DE)"))
        || (prices.len() == 1 && !zones[0].to_lowercase().contains("preis"))
        || prices.len() > 8
    {
        plan.read(column::DAY_AHEAD, [prices[options.choose_area(sheet.name(), &zones, None)?]]);
    }
    // Forecasts have the same headers as generation, but add a column for solar and wind together.
    let is_forecast = sheet.headers.iter().any(|header| header.technology() == Some(Technology::Mixed));
    if is_forecast && sheet.starting("gesamt total sonstige other").is_none() && options.map.is_empty() {
        let remedy = "download the day-ahead forecast with all its columns, or name one with --map forecast_mw=HEADER";
        return Err(sheet.header_place().error("this may be the intraday forecast, which follows the auction", remedy));
    }
    let energy = of_technology(sheet, options, |header| header.has("mwh") && !header.has("eur"))?;
    plan.read(if is_forecast { column::FORECAST } else { column::ACTUAL }, energy);
    Ok(Some(plan))
}

fn zone(header: &Header) -> String {
    let name = header.text.split('[').next().unwrap_or_default().trim();
    let is_german = ["deutschland", "germany"].iter().any(|country| header.key.starts_with(country));
    if is_german { format!("{name} (DE-LU) (DE)") } else { name.into() }
}
