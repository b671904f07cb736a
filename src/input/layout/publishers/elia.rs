//! Elia's imbalance prices, and its wind and solar data as spreadsheets or from its open-data portal.

use crate::calendar::CENTRAL_EUROPE;
use crate::error::Result;
use crate::input::cells::area;
use crate::input::layout::choose::keep_area;
use crate::input::layout::plan::{Clock, Filter, Plan};
use crate::input::layout::sheet::Sheet;
use crate::input::options::Options;
use crate::series::column;

pub fn plan(sheet: &Sheet, options: &Options) -> Result<Option<Plan>> {
    let Some(time) = sheet.find("datetime") else { return Ok(None) };
    let clock = Clock { length: sheet.find("resolutioncode"), ..Clock::at(time) }.european(CENTRAL_EUROPE);
    let sides = sheet.starting("positiveimbalanceprice").zip(sheet.starting("negativeimbalanceprice"));
    let single = sheet.starting("imbalanceprice").filter(|_| clock.length.is_some());
    if sides.is_some() || single.is_some() {
        let mut plan = Plan {
            two_sided: true,
            currency: Some("EUR".into()),
            area: Some("BE".into()),
            ..Plan::new("Elia imbalance prices", clock)
        };
        plan.read(column::DOWN, sides.map(|(surplus, _)| surplus));
        plan.read(column::UP, sides.map(|(_, shortfall)| shortfall));
        plan.read(column::IMBALANCE, single);
        return Ok(Some(plan));
    }
    // The portal's API has shorter names than its downloads.
    let from_api =
        || sheet.find("measured realtime").filter(|_| sheet.find("monitoredcapacity").and(clock.length).is_some());
    let Some(actual) = sheet.starting("correctedupscaledmeasurement measuredupscaled").or_else(from_api) else {
        return Ok(None);
    };
    let mut plan = Plan::new("Elia wind or solar", clock);
    plan.read(column::ACTUAL, [actual]);
    // The plain day-ahead forecast is issued at 18:00, after the auction.
    plan.read(column::FORECAST, sheet.starting("dayahead11amforecast dayahead11hforecast dayaheadforecast11h00"));
    plan.read(column::CAPACITY, sheet.starting("monitoredcapacity"));

    let region = sheet.find("region");
    let Some(shore) = sheet.find("offshoreonshore") else {
        // Solar regions overlap: provinces, regions and the country.
        let national = options.area.as_ref().is_some_and(|area| area::is_named("BE", area));
        let options = Options { area: options.area.clone().filter(|_| !national), ..options.clone() };
        keep_area(&mut plan, sheet, &options, region, Some("Belgium"))?;
        return Ok(Some(plan));
    };
    plan.parts = [Some(shore), region, sheet.find("gridconnectiontype")].into_iter().flatten().collect();
    if options.area.as_ref().is_some_and(|area| !area::is_named("Belgium (BE)", area)) {
        let columns: Vec<usize> = region.into_iter().chain([shore]).collect();
        let mut areas: Vec<String> = columns.iter().flat_map(|&column| sheet.distinct(column)).collect();
        let chosen = options.choose_area(sheet.name(), &areas, None)?;
        plan.filters.push(Filter { columns, values: vec![areas.swap_remove(chosen)] });
    }
    Ok(Some(plan))
}
