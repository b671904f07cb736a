//! The ENTSO-E Transparency Platform's tables, old and new.

use super::{keep_area, of_technology};
use crate::error::Result;
use crate::input::header::Header;
use crate::input::options::Options;
use crate::input::plan::{Clock, Plan, Sheet};
use crate::series::column;
use crate::settings::DateOrder;

pub fn plan(sheet: &Sheet, options: &Options) -> Result<Option<Plan>> {
    let Some(time) = sheet.starting("mtu imbalancesettlementperiod isp") else { return Ok(None) };
    if !sheet.rows().take(5).any(|row| row.cell(time).contains(" - ") && row.cell(time).len() > 30) {
        return Ok(None);
    }
    let clock = Clock { zone: sheet.headers[time].zone(), date_order: Some(DateOrder::DayFirst), ..Clock::at(time) };
    let mut plan = Plan { two_sided: true, ..Plan::new("ENTSO-E table", clock) };
    keep_area(&mut plan, sheet, options, sheet.find("area"), None)?;
    if let Some(zone) = sheet.headers.iter().find(|header| header.text.starts_with("BZN|")) {
        options.choose_area(sheet.name(), std::slice::from_ref(&zone.text), None)?;
    }
    if let Some(sequence) = sheet.find("sequence") {
        // Sequence 2 is another exchange's auction.
        let mut kept = sheet.distinct(sequence);
        kept.retain(|name| !name.ends_with(|c| ('2'..='9').contains(&c)));
        plan.keep(sequence, kept.into_iter().chain([String::new()]).collect());
    }
    plan.currency = sheet.find("currency").and_then(|column| sheet.distinct(column).into_iter().next());
    plan.read(column::DAY_AHEAD, sheet.starting("dayaheadprice"));
    for (name, sign, word) in [(column::DOWN, '+', "positive"), (column::UP, '-', "negative")] {
        let side = |header: &Header| {
            header.key.contains("imbalanceprice") && (header.text.starts_with(sign) || header.has(word))
        };
        plan.read(name, sheet.all(side).into_iter().take(1));
    }

    plan.read(column::FORECAST, sheet.find("dayaheadmw"));
    plan.read(column::ACTUAL, sheet.find("actualmw"));
    plan.read(column::FORECAST, of_technology(sheet, options, |header| header.key.contains("mwdayahead"))?);
    plan.read(column::ACTUAL, of_technology(sheet, options, |header| header.key.contains("actualaggregated"))?);
    if let Some(kind) = sheet.find("productiontype") {
        let kinds = sheet.distinct(kind).into_iter().filter_map(|name| Some((Header::new(&name).technology()?, name)));
        plan.keep(kind, options.choose_technology(sheet.name(), kinds.collect())?);
        plan.parts = vec![kind];
        plan.read(column::ACTUAL, sheet.find("generationmw"));
    }
    Ok(Some(plan))
}
