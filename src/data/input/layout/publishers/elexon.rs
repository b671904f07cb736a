//! Elexon's system prices, wind forecasts and metered volumes for Great Britain.

use crate::base::calendar::HOUR;
use crate::base::choices::Unit;
use crate::base::error::Result;
use crate::data::input::cells::header::Scale;
use crate::data::input::layout::plan::{Clock, IssueColumns, ReadPlan, WithinDay};
use crate::data::input::layout::sheet::Sheet;
use crate::data::input::options::{Options, position};
use crate::data::series::column;

pub fn plan(sheet: &Sheet, options: &Options) -> Result<Option<ReadPlan>> {
    refuse_market_index(sheet, options)?;
    Ok(system_prices(sheet)
        .or_else(|| wind_forecast(sheet))
        .or_else(|| metered_volumes(sheet, options)))
}

/// Settlement periods are half hours, counted from midnight in London.
fn settlement_clock(sheet: &Sheet) -> Option<Clock> {
    let period = sheet.find("settlementperiod")?;
    let date = sheet.find("settlementdate")?;
    let clock = Clock {
        within_day: WithinDay::Number(period, Some(HOUR / 2)),
        counts_periods: true,
        ..Clock::at(date)
    };
    Some(clock.european("Europe/London"))
}

fn system_prices(sheet: &Sheet) -> Option<ReadPlan> {
    let mut plan = ReadPlan::new("Elexon system prices", settlement_clock(sheet)?);
    plan.set_output(column::DOWN, [sheet.starting("systemsellprice")?]);
    plan.set_output(column::UP, [sheet.starting("systembuyprice")?]);
    Some(ReadPlan {
        two_sided: true,
        currency: Some("GBP".into()),
        area: Some("GB".into()),
        ..plan
    })
}

/// The WINDFOR dataset. Its column `generation` is a forecast, and must not be taken for a meter.
fn wind_forecast(sheet: &Sheet) -> Option<ReadPlan> {
    let issue = IssueColumns {
        date: sheet.find("publishtime")?,
        time: None,
        is_sure: true,
    };
    let is_windfor = sheet
        .find("dataset")
        .is_some_and(|column| sheet.distinct(column) == ["WINDFOR"]);
    let clock = Clock {
        issue: Some(issue),
        ..Clock::at(sheet.find("starttime")?)
    };
    let mut plan = ReadPlan::new("Elexon wind forecast", clock.european("UTC"));
    plan.set_output(column::FORECAST, [sheet.find("generation")?]);
    (is_windfor || sheet.find("settlementperiod").is_some()).then_some(plan)
}

/// The B1610 dataset, which gives MWh for each half hour and balancing mechanism unit.
fn metered_volumes(sheet: &Sheet, options: &Options) -> Option<ReadPlan> {
    let unit = sheet.find("halfhourendtime").and(sheet.find("bmunit"))?;
    let mut plan = ReadPlan::new("Elexon metered volumes", settlement_clock(sheet)?);
    plan.units.power = Some(Scale::of(Unit::Mwh));
    plan.site = Some(unit).filter(|&unit| options.site.is_none() && sheet.distinct(unit).len() > 1);
    plan.set_output(column::ACTUAL, [sheet.find("quantity")?]);
    Some(plan)
}

/// Refuses the market index, whose `price` would be mistaken for the day-ahead price. It is allowed
/// if the user names that column.
fn refuse_market_index(sheet: &Sheet, options: &Options) -> Result<()> {
    let provider = sheet
        .find("dataprovider")
        .or(sheet.starting("marketindexdataprovider"));
    let Some(price) = provider
        .and(sheet.find("settlementperiod starttime"))
        .and(sheet.find("price"))
    else {
        return Ok(());
    };
    let mut named = options
        .map
        .iter()
        .map(|(_, text)| text)
        .chain(&options.wanted);
    if named.any(|text| position(&sheet.headers, text) == Some(price)) {
        return Ok(());
    }
    Err(sheet.header_place().error(
        "Elexon's market index is a within-day price, not the day-ahead auction's",
        "give the auction's prices, or let the index stand in with --map day_ahead_price=price and --where dataProvider=APXMIDP",
    ))
}
