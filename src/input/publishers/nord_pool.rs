//! Nord Pool's day-ahead prices, with a column for each area.

use super::CENTRAL_EUROPE;
use crate::error::Result;
use crate::input::options::Options;
use crate::input::plan::{Clock, Plan, Sheet, WithinDay};
use crate::input::stamp::parse_range;
use crate::series::column;

pub fn plan(sheet: &Sheet, options: &Options) -> Result<Option<Plan>> {
    let title = sheet.title();
    let has_ranges = || sheet.rows().take(5).any(|row| matches!(parse_range(row.cell(1)), Some((_, Some(_)))));
    let is_yearly =
        sheet.find("hours") == Some(1) && has_ranges() && sheet.headers.iter().all(|header| header.meaning().is_none());
    let (clock, columns) = if is_yearly
        && (title.has("elspot prices") || sheet.headers[0].key.is_empty() || sheet.find("sys").is_some())
    {
        if title.has("volumes regulating consumption production capacities flow") {
            return Err(sheet.header_place().error("these are not day-ahead prices", "download the Elspot prices"));
        }
        let areas = (2..sheet.headers.len()).filter(|&column| !sheet.headers[column].key.is_empty());
        (Clock { within_day: WithinDay::Time(1), ..Clock::at(0) }, areas.collect())
    } else if let (Some(start), Some(end)) = (sheet.find("deliverystartcet"), sheet.find("deliveryendcet")) {
        (
            Clock { end: Some(end), ..Clock::at(start) },
            sheet.all(|header| header.has("price") && header.meaning().is_none()),
        )
    } else {
        return Ok(None);
    };
    let area = |&column: &usize| sheet.headers[column].text.split(" Price").next().unwrap_or_default().to_owned();
    let areas: Vec<String> = columns.iter().map(area).collect();
    if areas.is_empty() {
        return Ok(None);
    }
    let mut plan = Plan { currency: title.currency(), ..Plan::new("Nord Pool prices", clock.european(CENTRAL_EUROPE)) };
    plan.read(column::DAY_AHEAD, [columns[options.choose_area(sheet.name(), &areas, None)?]]);
    Ok(Some(plan))
}
