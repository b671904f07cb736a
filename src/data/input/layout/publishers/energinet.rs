//! Energinet's spot, regulating and imbalance prices, and its forecasts and production.

use crate::base::error::Result;
use crate::data::input::layout::choose::{
    choose_currency, keep_area, keep_technology, of_technology,
};
use crate::data::input::layout::plan::{Clock, ReadPlan};
use crate::data::input::layout::sheet::Sheet;
use crate::data::input::options::Options;
use crate::data::series::column;

/// 1 November 2021 began in Denmark at this Unix second. Since then imbalances have had one price.
const SINGLE_PRICE_START: i64 = 1_635_721_200;

pub fn plan(sheet: &Sheet, options: &Options) -> Result<Option<ReadPlan>> {
    let (Some(time), Some(area)) = (
        sheet.find("hourutc timeutc minutes5utc"),
        sheet.find("pricearea"),
    ) else {
        return Ok(None);
    };
    let mut plan = ReadPlan::new("Energinet", Clock::at(time).european("UTC"));
    keep_area(&mut plan, sheet, options, Some(area), None)?;
    let prefixes = [
        (column::DAY_AHEAD, "spotprice"),
        (column::DAY_AHEAD, "dayaheadprice"),
        (column::IMBALANCE, "imbalanceprice"),
        (column::UP, "balancingpowerpriceup"),
        (column::DOWN, "balancingpowerpricedown"),
    ];
    let has_currency = options.currency.is_some()
        && sheet
            .headers
            .iter()
            .any(|header| header.currency() == options.currency);
    for (name, prefix) in prefixes {
        let mut columns = choose_currency(
            sheet,
            options,
            sheet.all(|header| header.key.starts_with(prefix)),
        )?;
        // The imbalance file has its spot price in euros alone.
        columns.retain(|&column| {
            !has_currency || sheet.headers[column].currency() == options.currency
        });
        plan.read(name, columns);
    }
    plan.single_priced_from = Some(SINGLE_PRICE_START);
    let production = sheet.all(|header| {
        ["offshorewindpower", "onshorewindpower", "solarpower"].contains(&header.key.as_str())
    });
    plan.read(column::ACTUAL, of_technology(sheet, options, production)?);
    if let Some(kind) = sheet.find("forecasttype") {
        keep_technology(&mut plan, sheet, options, kind)?;
        plan.read(column::FORECAST, sheet.find("forecastdayahead"));
    }
    Ok(Some(plan).filter(|plan| !plan.outputs.is_empty()))
}
