//! Nord Pool's prices, from its data portal or its older yearly tables. Both have columns for each
//! area.

use crate::base::calendar::CENTRAL_EUROPE;
use crate::base::error::Result;
use crate::data::input::cells::header::Header;
use crate::data::input::cells::stamp::parse_range;
use crate::data::input::layout::choose::columns_of_area;
use crate::data::input::layout::plan::{Clock, ReadPlan, WithinDay};
use crate::data::input::layout::sheet::Sheet;
use crate::data::input::options::Options;
use crate::data::series::column;

const LAYOUT: &str = "Nord Pool prices";

pub fn plan(sheet: &Sheet, options: &Options) -> Result<Option<ReadPlan>> {
    match (sheet.find("deliverystartcet"), sheet.find("deliveryendcet")) {
        (Some(start), Some(end)) => portal_export(sheet, options, Clock::between(start, Some(end))),
        _ => yearly_table(sheet, options),
    }
}

/// Whether a sheet has the shape of a yearly table: a date, a range of hours, and then areas.
fn is_yearly_table(sheet: &Sheet, title: &Header) -> bool {
    let is_range = |cell: &str| matches!(parse_range(cell), Some((_, Some(_))));
    let has_hour_ranges =
        sheet.find("hours") == Some(1) && sheet.rows().take(5).any(|row| is_range(row.cell(1)));
    if !has_hour_ranges
        || sheet
            .headers
            .iter()
            .any(|header| header.meaning().is_some())
    {
        return false;
    }
    title.has("elspot prices") || sheet.headers[0].key.is_empty() || sheet.find("sys").is_some()
}

fn yearly_table(sheet: &Sheet, options: &Options) -> Result<Option<ReadPlan>> {
    let title = sheet.title();
    if !is_yearly_table(sheet, &title) {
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
        .skip(2)
        .filter(|(_, area)| !area.is_empty());
    let clock = Clock {
        within_day: WithinDay::Time(1),
        ..Clock::at(0)
    };
    let mut plan = ReadPlan {
        currency: title.currency(),
        ..ReadPlan::new(LAYOUT, clock.european(CENTRAL_EUROPE))
    };
    let chosen = columns_of_area(&mut plan, sheet, options, areas.collect())?;
    plan.set_output(column::DAY_AHEAD, chosen.first().copied());
    Ok(plan.if_any_output())
}

/// A header of the data portal, such as `NO1 Price (EUR)` or `NO1 Imbalance Price (EUR)`. A
/// workbook has the area in the row above, which gives the same text once the rows are joined.
struct PriceHeader {
    area: String,
    /// The words between the area and `Price`, in lower case. It is empty for the day-ahead price.
    kind: String,
}

impl PriceHeader {
    fn parse(header: &Header) -> Self {
        let mut words = header
            .text
            .split_whitespace()
            .take_while(|word| !word.eq_ignore_ascii_case("price"));
        let area = words.next().unwrap_or("SYS").to_owned();
        let kind = words.collect::<String>().to_lowercase();
        Self { area, kind }
    }
}

fn portal_export(sheet: &Sheet, options: &Options, clock: Clock) -> Result<Option<ReadPlan>> {
    let parsed = |column: usize| PriceHeader::parse(&sheet.headers[column]);
    let prices = sheet.all(|header| header.has("price"));
    let areas: Vec<(usize, String)> = prices
        .into_iter()
        .map(|column| (column, parsed(column).area))
        .collect();

    // Nord Pool's areas are codes in capitals. A header such as `Spot price`, or a series that is
    // no price, shows that the user has made the table.
    let has_unknown_area = areas
        .iter()
        .any(|(_, area)| area.contains(char::is_lowercase));
    let mut meanings = sheet.headers.iter().filter_map(Header::meaning);
    if has_unknown_area || meanings.any(|name| !column::is_price(name)) {
        return Ok(None);
    }

    let mut plan = ReadPlan::new(LAYOUT, clock.european(CENTRAL_EUROPE));
    let chosen = columns_of_area(&mut plan, sheet, options, areas)?;
    let of_kind = |kind: &str| {
        chosen
            .iter()
            .copied()
            .find(|&column| parsed(column).kind == kind)
    };
    if of_kind("high").is_some() && options.map.is_empty() {
        return Err(sheet.header_place().error(
            "these are intraday prices",
            "download the day-ahead auction's prices",
        ));
    }
    plan.set_output(column::DAY_AHEAD, of_kind(""));
    plan.set_output(column::IMBALANCE, of_kind("imbalance"));
    // Where there is a single imbalance price, the up and down prices only pay for regulation.
    if of_kind("imbalance").is_none() {
        plan.set_output(column::UP, of_kind("up"));
        plan.set_output(column::DOWN, of_kind("down"));
    }
    Ok(plan.if_any_output())
}
