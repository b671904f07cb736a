//! SMARD's generation, forecasts and prices, in German or English.

use crate::base::choices::{DateOrder, Decimal, Technology};
use crate::base::error::Result;
use crate::data::input::cells::header::{Header, key};
use crate::data::input::layout::choose::{of_area, of_technology};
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
    if sheet
        .all(|header| header.has("originalauflosungen auflosungen resolutions photovoltaik"))
        .is_empty()
        && sheet
            .starting("deutschlandluxemburg germanyluxembourg photovoltaicsmwh")
            .is_none()
    {
        return Ok(None);
    }
    let clock = match (
        sheet.find("datumvon startdate"),
        sheet.find("datum date"),
        sheet.find("anfang start uhrzeit timeofday"),
    ) {
        (Some(start), ..) => Clock {
            end: sheet.find("datumbis enddate"),
            ..Clock::at(start)
        },
        (_, Some(date), Some(time)) => Clock {
            within_day: WithinDay::Time(time),
            end: sheet.find("ende end"),
            ..Clock::at(date)
        },
        _ => return Ok(None),
    };
    let mut plan = ReadPlan::new("SMARD", clock.european("Europe/Berlin"));
    if sheet.starting("datum").is_some() {
        plan.decimal = sheet.grid.delimiter.map(|_| Decimal::Comma);
    } else {
        (plan.decimal, plan.clock.date_order) = (Some(Decimal::Point), Some(DateOrder::MonthFirst));
    }

    let prices = sheet.all(|header| header.has("eur") && header.has("mwh"));
    // A day-ahead price is named by its zone alone. Those called a price are for balancing.
    let is_zone = |column: &usize| {
        !["price", "preis"]
            .iter()
            .any(|word| sheet.headers[*column].key.contains(word))
    };
    let zones = prices
        .into_iter()
        .filter(is_zone)
        .map(|column| (column, zone(&sheet.headers[column])));
    let chosen = of_area(&mut plan, sheet, options, zones.collect())?;
    plan.read(column::DAY_AHEAD, chosen.into_iter().take(1));
    if sheet.starting("netincome nettoerlos").is_some() {
        plan.read(column::IMBALANCE, sheet.starting("priceeurmwh preiseurmwh"));
    }
    // Forecasts have the same headers as generation, but add a column for solar and wind together.
    let together = sheet
        .headers
        .iter()
        .position(|header| header.technology() == Some(Technology::Mixed));
    let is_forecast = together.is_some();
    if let Some(together) = together
        && sheet.starting("gesamt total sonstige other").is_none()
        && options.map.is_empty()
    {
        let single = sheet.all(|header| {
            header
                .technology()
                .is_some_and(|kind| kind != Technology::Mixed)
        });
        let example = sheet.map_flag(
            column::FORECAST,
            single.first().copied().unwrap_or(together),
        );
        let remedy = format!(
            "download the day-ahead forecast with all its columns, or name one, as in {example}"
        );
        return Err(sheet.header_place().error(
            "this may be the intraday forecast, which follows the auction",
            remedy,
        ));
    }
    let energy = of_technology(
        sheet,
        options,
        sheet.all(|header| header.has("mwh") && !header.has("eur")),
    )?;
    plan.read(
        if is_forecast {
            column::FORECAST
        } else {
            column::ACTUAL
        },
        energy,
    );
    Ok(Some(plan))
}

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
