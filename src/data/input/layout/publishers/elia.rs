//! The imbalance prices and the wind and solar data of Elia, the Belgian grid operator, as
//! spreadsheets or from its open-data portal.

use crate::base::calendar::CENTRAL_EUROPE;
use crate::base::choices::Decimal;
use crate::base::error::Result;
use crate::data::input::bytes::grid::Row;
use crate::data::input::cells::number::{self, Evidence};
use crate::data::input::cells::{area, header};
use crate::data::input::layout::choose::keep_area;
use crate::data::input::layout::plan::{Clock, Filter, ReadPlan};
use crate::data::input::layout::sheet::Sheet;
use crate::data::input::options::Options;
use crate::data::series::column;
use crate::market::BiddingZone;

/// An area's name in the solar datasets before 2026-10-26, and since.
const RENAMED: [[&str; 2]; 6] = [
    ["Antwerp", "Antwerpen"],
    ["Brussels", "Brussel"],
    ["East-Flanders", "OostVlaanderen"],
    ["Flemish-Brabant", "VlaamsBrabant"],
    ["Walloon-Brabant", "BrabantWallon"],
    ["West-Flanders", "WestVlaanderen"],
];

pub fn plan(sheet: &Sheet, options: &Options) -> Result<Option<ReadPlan>> {
    let Some(time) = sheet.find("datetime") else {
        return Ok(None);
    };
    refuse_minute_estimates(sheet, options)?;
    let clock = Clock {
        length: sheet.find("resolutioncode"),
        ..Clock::at(time)
    }
    .european(CENTRAL_EUROPE);
    match imbalance_prices(sheet, &clock) {
        Some(plan) => Ok(Some(plan)),
        None => production(sheet, options, clock),
    }
}

/// Refuses the prices by the minute, whose mean would be mistaken for the quarter hour's settled
/// price. They are allowed if the user maps the column.
fn refuse_minute_estimates(sheet: &Sheet, options: &Options) -> Result<()> {
    let is_by_minute = sheet
        .find("quarterhour")
        .and(sheet.starting("systemimbalance"))
        .is_some();
    let is_named = options.mapped(column::IMBALANCE, &sheet.headers).is_some();
    if is_by_minute && sheet.starting("imbalanceprice").is_some() && !is_named {
        let problem =
            "Elia's prices by the minute are running estimates, which nothing is settled at";
        return Err(sheet.header_place().error(
            problem,
            "give its prices by the quarter hour, ods134 or ods162",
        ));
    }
    Ok(())
}

fn imbalance_prices(sheet: &Sheet, clock: &Clock) -> Option<ReadPlan> {
    let sides = sheet
        .starting("positiveimbalanceprice")
        .zip(sheet.starting("negativeimbalanceprice"));
    let single = sheet
        .starting("imbalanceprice")
        .filter(|_| clock.length.is_some());
    if sides.is_none() && single.is_none() {
        return None;
    }
    let mut plan = ReadPlan::new("Elia imbalance prices", clock.clone());
    plan.set_output(column::DOWN, sides.map(|(surplus, _)| surplus));
    plan.set_output(column::UP, sides.map(|(_, shortfall)| shortfall));
    plan.set_output(column::IMBALANCE, single);
    Some(ReadPlan {
        two_sided: true,
        currency: Some("EUR".into()),
        area: Some("BE".into()),
        ..plan
    })
}

/// Wind or solar output, with its day-ahead forecast and the monitored capacity.
fn production(sheet: &Sheet, options: &Options, clock: Clock) -> Result<Option<ReadPlan>> {
    let connection = sheet.find("gridconnectiontype");
    // The portal's API uses generic headers such as `measured`. They count only beside other
    // columns that are typical of Elia.
    let is_from_api = sheet
        .find("monitoredcapacity")
        .and(clock.length.or(connection))
        .is_some();
    let short_name = sheet.find("measured realtime").filter(|_| is_from_api);
    let Some(actual) = sheet
        .starting("correctedupscaledmeasurement measuredupscaled")
        .or(short_name)
    else {
        return Ok(None);
    };
    let mut plan = ReadPlan::new("Elia wind or solar", clock);
    plan.set_output(column::ACTUAL, [actual]);
    // The plain day-ahead forecast is issued at 18:00, after the auction.
    plan.set_output(
        column::FORECAST,
        sheet.starting("dayahead11amforecast dayahead11hforecast dayaheadforecast11h00"),
    );
    plan.set_output(column::CAPACITY, sheet.starting("monitoredcapacity"));

    if let Some(shore) = sheet.find("offshoreonshore") {
        plan.parts = [Some(shore), sheet.find("region"), connection]
            .into_iter()
            .flatten()
            .collect();
        keep_wind_area(&mut plan, sheet, options, shore)?;
        return Ok(Some(plan));
    }
    keep_solar_area(&mut plan, sheet, options)?;
    if let Some(connection) = connection {
        keep_whole_grid(&mut plan, sheet, connection);
        plan.decimal = decimal_mark(&plan, sheet)?;
    }
    Ok(Some(plan))
}

/// Reads only the region, or the onshore or offshore part, that `--area` names. The wind rows do
/// not overlap, so for the whole country all of them are added up.
fn keep_wind_area(
    plan: &mut ReadPlan,
    sheet: &Sheet,
    options: &Options,
    shore: usize,
) -> Result<()> {
    let is_whole_country = |name: &String| area::is_named("Belgium (BE)", name);
    if options.area.as_ref().is_none_or(is_whole_country) {
        return Ok(());
    }
    let columns: Vec<usize> = sheet.find("region").into_iter().chain([shore]).collect();
    let mut areas: Vec<String> = columns
        .iter()
        .flat_map(|&column| sheet.distinct(column))
        .collect();
    let chosen = options.choose_area(sheet.name(), &areas, None)?;
    plan.filters.push(Filter {
        columns,
        values: vec![areas.swap_remove(chosen)],
    });
    Ok(())
}

/// Reads the rows of one area. The solar rows overlap, since they cover provinces, regions and the
/// country. An area may be given by its name in either the old or the new datasets.
fn keep_solar_area(plan: &mut ReadPlan, sheet: &Sheet, options: &Options) -> Result<()> {
    let Some(column) = sheet.find("region") else {
        return Ok(());
    };
    let areas = sheet.distinct(column);
    let mut wanted = options
        .area
        .clone()
        .filter(|name| !area::is_named("BE", name));
    if let Some(name) = &wanted
        && find_area(&areas, name).is_none()
    {
        // The datasets have had no rows for the regions since 2026-10-26.
        if let Some(provinces) = BiddingZone::belgian_provinces(name) {
            plan.keep_rows(column, find_provinces(sheet, &areas, name, &provinces)?);
            plan.parts.push(column);
            return Ok(());
        }
        wanted = find_renamed_area(&areas, name).or(wanted);
    }
    let options = Options {
        area: wanted,
        ..options.clone()
    };
    keep_area(plan, sheet, &options, Some(column), Some("Belgium"))
}

fn is_same_name(left: &str, right: &str) -> bool {
    header::key(left) == header::key(right)
}

/// The file's spelling of the area `name`.
fn find_area(areas: &[String], name: &str) -> Option<String> {
    areas.iter().find(|area| is_same_name(area, name)).cloned()
}

/// The file's name for an area that was asked for by its older or its newer name.
fn find_renamed_area(areas: &[String], name: &str) -> Option<String> {
    let aliases = RENAMED
        .iter()
        .find(|aliases| aliases.iter().any(|alias| is_same_name(alias, name)))?;
    aliases.iter().find_map(|alias| find_area(areas, alias))
}

/// The file's spelling of each province of `region`. All must be there, or the sum would be too
/// low.
fn find_provinces(
    sheet: &Sheet,
    areas: &[String],
    region: &str,
    provinces: &[&str],
) -> Result<Vec<String>> {
    let mut found = Vec::new();
    let mut missing = Vec::new();
    for &province in provinces {
        match find_area(areas, province) {
            Some(area) => found.push(area),
            None => missing.push(province),
        }
    }
    if !missing.is_empty() {
        let problem = format!(
            "{region} is the sum of its provinces, but there are no rows for {}",
            missing.join(", ")
        );
        let remedy = "get the rows of all five provinces";
        return Err(sheet.header_place().error(problem, remedy));
    }
    Ok(found)
}

/// Solar has rows for the transmission grid, for the distribution grids, and for their total. This
/// reads the total if there is one, and otherwise adds up the parts.
fn keep_whole_grid(plan: &mut ReadPlan, sheet: &Sheet, connection: usize) {
    let types = sheet.distinct(connection);
    if let Some(total) = types.iter().find(|name| name.eq_ignore_ascii_case("total")) {
        return plan.keep_rows(connection, vec![total.clone()]);
    }
    plan.parts.push(connection);
    if let [only] = &types[..] {
        plan.notes.push(format!(
            "it holds the plants of the connection type {only} alone"
        ));
    }
}

/// The decimal mark of the new solar datasets, or `None` to let the usual rules find it.
///
/// These datasets sometimes have a decimal comma in one column and points in the others. They never
/// group thousands, so `1,234` must not be read as 1234. There are three cases:
///
/// - Without commas, or with thousands that a spreadsheet has grouped, the usual rules decide.
/// - With commas and no points, the comma is the decimal mark.
/// - With both, each column must show its own mark beyond doubt, and then the usual rules find it.
fn decimal_mark(plan: &ReadPlan, sheet: &Sheet) -> Result<Option<Decimal>> {
    let columns = || {
        plan.outputs
            .iter()
            .flat_map(|output| output.sources.iter().copied())
    };
    let rows = || {
        sheet
            .rows()
            .filter(|&row| plan.filters.iter().all(|filter| filter.passes(row)))
    };
    let first_row =
        |column: usize, test: fn(&str) -> bool| rows().find(|row: &Row| test(row.cell(column)));
    let anywhere = |test| columns().any(|column| first_row(column, test).is_some());
    let has_comma = |cell: &str| cell.contains(',');
    // Numbers from JSON or a workbook were rewritten as in `8.29e0`, so their point is no evidence.
    let has_point = |cell: &str| cell.contains('.') && !cell.contains('e');
    let is_grouped_by_a_spreadsheet = |cell: &str| cell.contains(',') && cell.contains('.');
    let shows_comma = |cell: &str| number::evidence(cell) == Evidence::Mark(Decimal::Comma);

    if !anywhere(has_comma) || anywhere(is_grouped_by_a_spreadsheet) {
        return Ok(None);
    }
    if !anywhere(has_point) {
        return Ok(Some(Decimal::Comma));
    }
    for column in columns() {
        let Some(row) = first_row(column, has_comma) else {
            continue;
        };
        if first_row(column, has_point).is_some() || first_row(column, shows_comma).is_none() {
            let problem = format!(
                "`{}` has a decimal comma among numbers with a point",
                row.cell(column)
            );
            return Err(sheet.place(row, column).error(
                problem,
                "replace the commas by points, or export it as JSON",
            ));
        }
    }
    Ok(None)
}
