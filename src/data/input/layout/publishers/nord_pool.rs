//! Nord Pool's prices, with columns for each area.

use crate::base::calendar::CENTRAL_EUROPE;
use crate::base::error::Result;
use crate::data::input::cells::stamp::parse_range;
use crate::data::input::layout::choose::of_area;
use crate::data::input::layout::plan::{Clock, ReadPlan, WithinDay};
use crate::data::input::layout::sheet::Sheet;
use crate::data::input::options::Options;
use crate::data::series::column;

const LAYOUT: &str = "Nord Pool prices";

pub fn plan(sheet: &Sheet, options: &Options) -> Result<Option<ReadPlan>> {
    match (sheet.find("deliverystartcet"), sheet.find("deliveryendcet")) {
        (Some(start), Some(end)) => portal_export(
            sheet,
            options,
            Clock {
                end: Some(end),
                ..Clock::at(start)
            },
        ),
        _ => yearly_table(sheet, options),
    }
}

fn yearly_table(sheet: &Sheet, options: &Options) -> Result<Option<ReadPlan>> {
    let title = sheet.title();
    let has_ranges = || {
        sheet
            .rows()
            .take(5)
            .any(|row| matches!(parse_range(row.cell(1)), Some((_, Some(_)))))
    };
    let is_yearly = sheet.find("hours") == Some(1)
        && has_ranges()
        && sheet
            .headers
            .iter()
            .all(|header| header.meaning().is_none())
        && (title.has("elspot prices")
            || sheet.headers[0].key.is_empty()
            || sheet.find("sys").is_some());
    if !is_yearly {
        return Ok(None);
    }
    if title.has("volumes regulating consumption production capacities flow") {
        return Err(sheet.header_place().error(
            "these are not day-ahead prices",
            "download the Elspot prices",
        ));
    }
    let areas = sheet
        .headers
        .iter()
        .map(|header| header.text.clone())
        .enumerate()
        .skip(2);
    let clock = Clock {
        within_day: WithinDay::Time(1),
        ..Clock::at(0)
    };
    let mut plan = ReadPlan {
        currency: title.currency(),
        ..ReadPlan::new(LAYOUT, clock.european(CENTRAL_EUROPE))
    };
    let own = of_area(
        &mut plan,
        sheet,
        options,
        areas.filter(|(_, area)| !area.is_empty()).collect(),
    )?;
    plan.read(column::DAY_AHEAD, own.into_iter().take(1));
    Ok(Some(plan).filter(|plan| !plan.outputs.is_empty()))
}

/// Headers run as in `NO1 Price (EUR)` and `NO1 Imbalance Price (EUR)`. A workbook has the area in the row above.
fn portal_export(sheet: &Sheet, options: &Options, clock: Clock) -> Result<Option<ReadPlan>> {
    let area_and_kind = |column: usize| {
        let label = &sheet.headers[column].text;
        let mut words = label
            .split_whitespace()
            .take_while(|word| !word.eq_ignore_ascii_case("price"));
        (
            words.next().unwrap_or("SYS").to_owned(),
            words.collect::<String>().to_lowercase(),
        )
    };
    let prices = sheet.all(|header| header.has("price"));
    // Areas are codes in capitals. `Spot price` or a meter's column marks a user's own table.
    if prices
        .iter()
        .any(|&column| area_and_kind(column).0.contains(char::is_lowercase))
        || sheet
            .headers
            .iter()
            .any(|header| header.meaning().is_some_and(|name| !column::is_price(name)))
    {
        return Ok(None);
    }
    let mut plan = ReadPlan::new(LAYOUT, clock.european(CENTRAL_EUROPE));
    let own = of_area(
        &mut plan,
        sheet,
        options,
        prices
            .into_iter()
            .map(|column| (column, area_and_kind(column).0))
            .collect(),
    )?;
    let of_kind = |kind: &str| {
        own.iter()
            .copied()
            .find(|&column| area_and_kind(column).1 == kind)
    };
    if of_kind("high").is_some() && options.map.is_empty() {
        return Err(sheet.header_place().error(
            "these are intraday prices",
            "download the day-ahead auction's prices",
        ));
    }
    plan.read(column::DAY_AHEAD, of_kind(""));
    plan.read(column::IMBALANCE, of_kind("imbalance"));
    // Beside a single imbalance price, these only pay for regulation.
    if of_kind("imbalance").is_none() {
        plan.read(column::UP, of_kind("up"));
        plan.read(column::DOWN, of_kind("down"));
    }
    Ok(Some(plan).filter(|plan| !plan.outputs.is_empty()))
}
