//! The ENTSO-E Transparency Platform's tables, old and new.

use crate::base::choices::DateOrder;
use crate::base::error::Result;
use crate::data::input::cells::header::Header;
use crate::data::input::layout::choose::{keep_area, keep_technology, of_area, of_technology};
use crate::data::input::layout::plan::{Clock, ReadPlan};
use crate::data::input::layout::sheet::Sheet;
use crate::data::input::options::Options;
use crate::data::series::column;

pub fn plan(sheet: &Sheet, options: &Options) -> Result<Option<ReadPlan>> {
    let Some(time) = sheet.starting("mtu imbalancesettlementperiod isp balancingtimeunit") else {
        return Ok(None);
    };
    if !sheet
        .rows()
        .take(5)
        .any(|row| row.cell(time).contains(" - ") && row.cell(time).len() > 30)
    {
        return Ok(None);
    }
    let clock = Clock {
        zone: sheet.headers[time].zone(),
        date_order: Some(DateOrder::DayFirst),
        ..Clock::at(time)
    };
    let mut plan = ReadPlan {
        two_sided: true,
        ..ReadPlan::new("ENTSO-E table", clock)
    };
    keep_area(&mut plan, sheet, options, sheet.find("area"), None)?;
    let named = sheet
        .headers
        .iter()
        .enumerate()
        .filter_map(|(column, header)| Some((column, area(header)?.into())));
    let own = of_area(&mut plan, sheet, options, named.collect())?;
    let columns = |test: &dyn Fn(&Header) -> bool| -> Vec<usize> {
        let is_own =
            |column: &usize| own.contains(column) || area(&sheet.headers[*column]).is_none();
        sheet.all(test).into_iter().filter(is_own).collect()
    };
    if let Some(sequence) = sheet.find("sequence") {
        // Sequence 2 is another exchange's auction.
        let mut kept = sheet.distinct(sequence);
        kept.retain(|name| !name.ends_with(|c| ('2'..='9').contains(&c)));
        plan.keep(sequence, kept.into_iter().chain([String::new()]).collect());
    }
    plan.currency = sheet
        .find("currency")
        .and_then(|column| sheet.distinct(column).into_iter().next());
    plan.read(
        column::DAY_AHEAD,
        columns(&|header| header.key.starts_with("dayaheadprice"))
            .into_iter()
            .take(1),
    );
    for (name, sign, word) in [
        (column::DOWN, '+', "positive"),
        (column::UP, '-', "negative"),
    ] {
        let is_side = |header: &Header| {
            let label = header.text.split(['[', '(']).next().unwrap_or_default();
            let is_signed =
                label.split_whitespace().any(|word| word.starts_with(sign)) || header.has(word);
            header.key.contains("imbalanceprice") && is_signed && !header.has("consumption load")
        };
        plan.read(name, columns(&is_side).into_iter().take(1));
    }

    plan.read(column::FORECAST, sheet.find("dayaheadmw"));
    plan.read(column::ACTUAL, sheet.find("actualmw"));
    for (name, key) in [
        (column::FORECAST, "mwdayahead"),
        (column::ACTUAL, "actualaggregated"),
    ] {
        plan.read(
            name,
            of_technology(sheet, options, columns(&|header| header.key.contains(key)))?,
        );
    }
    if let Some(kind) = sheet.find("productiontype") {
        keep_technology(&mut plan, sheet, options, kind)?;
        plan.read(column::ACTUAL, sheet.find("generationmw"));
    }
    Ok(Some(plan))
}

/// Old tables end a header with its area: `[MW] Day Ahead/ BZN|NL`, `[EUR/MWh] - SCA|AT`, or just `BZN|PL`.
fn area(header: &Header) -> Option<&str> {
    match header.text.split_once(']') {
        Some((_, rest)) => rest
            .strip_prefix(" - ")
            .or(rest.split_once('/').map(|(_, area)| area))
            .map(str::trim),
        None => header.text.starts_with("BZN|").then_some(&header.text),
    }
}
