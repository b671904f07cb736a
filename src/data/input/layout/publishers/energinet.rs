//! The spot, regulating and imbalance prices of Energinet, the Danish grid operator, and its
//! forecasts and production.

use crate::base::error::Result;
use crate::data::input::cells::header::Header;
use crate::data::input::layout::choose::{
    choose_currency, columns_of_technology, keep_area, keep_technology,
};
use crate::data::input::layout::plan::{Clock, ReadPlan};
use crate::data::input::layout::sheet::Sheet;
use crate::data::input::options::Options;
use crate::data::series::column;

/// The Unix second at which 1 November 2021 began in Denmark. Since then imbalances have had a
/// single price.
const SINGLE_PRICE_START: i64 = 1_635_721_200;

/// Each price, with the start of its header's key. The currency follows that.
const PRICE_PREFIXES: [(&str, &str); 5] = [
    (column::DAY_AHEAD, "spotprice"),
    (column::DAY_AHEAD, "dayaheadprice"),
    (column::IMBALANCE, "imbalanceprice"),
    (column::UP, "balancingpowerpriceup"),
    (column::DOWN, "balancingpowerpricedown"),
];

pub fn plan(sheet: &Sheet, options: &Options) -> Result<Option<ReadPlan>> {
    let (Some(time), Some(area)) = (
        sheet.find("hourutc timeutc minutes5utc"),
        sheet.find("pricearea"),
    ) else {
        return Ok(None);
    };
    let mut plan = ReadPlan::new("Energinet", Clock::at(time).european("UTC"));
    keep_area(&mut plan, sheet, options, Some(area), None)?;
    add_prices(&mut plan, sheet, options)?;
    plan.single_priced_from = Some(SINGLE_PRICE_START);
    let production = sheet.all(|header| {
        ["offshorewindpower", "onshorewindpower", "solarpower"].contains(&header.key.as_str())
    });
    plan.set_output(
        column::ACTUAL,
        columns_of_technology(sheet, options, production)?,
    );
    if let Some(kind) = sheet.find("forecasttype") {
        keep_technology(&mut plan, sheet, options, kind)?;
        plan.set_output(column::FORECAST, sheet.find("forecastdayahead"));
    }
    Ok(plan.if_any_output())
}

fn add_prices(plan: &mut ReadPlan, sheet: &Sheet, options: &Options) -> Result<()> {
    let is_in_chosen_currency = |header: &Header| header.currency() == options.currency;
    let has_chosen_currency =
        options.currency.is_some() && sheet.headers.iter().any(is_in_chosen_currency);
    for (name, prefix) in PRICE_PREFIXES {
        let candidates = sheet.all(|header| header.key.starts_with(prefix));
        let mut columns = choose_currency(sheet, options, candidates)?;
        // The imbalance file has its spot price only in euros, which must not be mixed with kroner.
        if has_chosen_currency {
            columns.retain(|&column| is_in_chosen_currency(&sheet.headers[column]));
        }
        plan.set_output(name, columns);
    }
    Ok(())
}
