//! Energinet's spot, regulating and imbalance prices, and its forecasts.

use crate::error::Result;
use crate::input::layout::choose::{choose_currency, keep_area, keep_technology};
use crate::input::layout::plan::{Clock, Plan};
use crate::input::layout::sheet::Sheet;
use crate::input::options::Options;
use crate::series::column;

pub fn plan(sheet: &Sheet, options: &Options) -> Result<Option<Plan>> {
    let (Some(time), Some(area)) = (sheet.find("hourutc timeutc minutes5utc"), sheet.find("pricearea")) else {
        return Ok(None);
    };
    let mut plan = Plan::new("Energinet", Clock::at(time).european("UTC"));
    keep_area(&mut plan, sheet, options, Some(area), None)?;
    let prefixes = [
        (column::DAY_AHEAD, "spotprice"),
        (column::DAY_AHEAD, "dayaheadprice"),
        (column::IMBALANCE, "imbalanceprice"),
        (column::UP, "balancingpowerpriceup"),
        (column::DOWN, "balancingpowerpricedown"),
    ];
    for (name, prefix) in prefixes {
        plan.read(name, choose_currency(sheet, options, sheet.all(|header| header.key.starts_with(prefix)))?);
    }
    if let Some(kind) = sheet.find("forecasttype") {
        keep_technology(&mut plan, sheet, options, kind)?;
        plan.read(column::FORECAST, sheet.find("forecastdayahead"));
    }
    Ok(Some(plan).filter(|plan| !plan.outputs.is_empty()))
}
