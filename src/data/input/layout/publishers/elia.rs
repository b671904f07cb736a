//! Elia's imbalance prices, and its wind and solar data as spreadsheets or from its open-data portal.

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

/// Their mean would pass for the quarter hour's price. A user who names the column knows what it is.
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
    plan.read(column::DOWN, sides.map(|(surplus, _)| surplus));
    plan.read(column::UP, sides.map(|(_, shortfall)| shortfall));
    plan.read(column::IMBALANCE, single);
    Some(ReadPlan {
        two_sided: true,
        currency: Some("EUR".into()),
        area: Some("BE".into()),
        ..plan
    })
}

fn production(sheet: &Sheet, options: &Options, clock: Clock) -> Result<Option<ReadPlan>> {
    let connection = sheet.find("gridconnectiontype");
    // The portal's API has shorter names than its downloads, and those could be anybody's.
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
    plan.read(column::ACTUAL, [actual]);
    // The plain day-ahead forecast is issued at 18:00, after the auction.
    plan.read(
        column::FORECAST,
        sheet.starting("dayahead11amforecast dayahead11hforecast dayaheadforecast11h00"),
    );
    plan.read(column::CAPACITY, sheet.starting("monitoredcapacity"));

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

/// Wind's parts do not overlap, so all of them make up the country.
fn keep_wind_area(
    plan: &mut ReadPlan,
    sheet: &Sheet,
    options: &Options,
    shore: usize,
) -> Result<()> {
    if options
        .area
        .as_ref()
        .is_some_and(|area| !area::is_named("Belgium (BE)", area))
    {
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
    }
    Ok(())
}

/// Solar areas overlap: provinces, regions and the country. One name serves for the old datasets and the new.
fn keep_solar_area(plan: &mut ReadPlan, sheet: &Sheet, options: &Options) -> Result<()> {
    let Some(column) = sheet.find("region") else {
        return Ok(());
    };
    let present = sheet.distinct(column);
    let is_same = |one: &str, other: &str| header::key(one) == header::key(other);
    let in_file = |name: &str| present.iter().find(|area| is_same(area, name)).cloned();

    let mut wanted = options
        .area
        .clone()
        .filter(|name| !area::is_named("BE", name));
    if let Some(absent) = wanted.clone().filter(|name| in_file(name).is_none()) {
        // The datasets have had no rows for the regions since 2026-10-26.
        if let Some(names) = BiddingZone::belgian_provinces(&absent) {
            let lacking: Vec<&str> = names
                .into_iter()
                .filter(|name| in_file(name).is_none())
                .collect();
            if !lacking.is_empty() {
                let problem = format!(
                    "{absent} is the sum of its provinces, but there are no rows for {}",
                    lacking.join(", ")
                );
                return Err(sheet
                    .header_place()
                    .error(problem, "get the rows of all five provinces"));
            }
            let provinces = names.into_iter().filter_map(in_file).collect();
            plan.keep(column, provinces);
            plan.parts.push(column);
            return Ok(());
        }
        let names = RENAMED
            .iter()
            .find(|names| names.iter().any(|name| is_same(name, &absent)));
        wanted = names
            .into_iter()
            .flatten()
            .find_map(|name| in_file(name))
            .or(wanted);
    }
    keep_area(
        plan,
        sheet,
        &Options {
            area: wanted,
            ..options.clone()
        },
        Some(column),
        Some("Belgium"),
    )
}

/// Solar has rows for the transmission grid, for the distribution grids, and for their total.
fn keep_whole_grid(plan: &mut ReadPlan, sheet: &Sheet, connection: usize) {
    let types = sheet.distinct(connection);
    if let Some(total) = types.iter().find(|name| name.eq_ignore_ascii_case("total")) {
        return plan.keep(connection, vec![total.clone()]);
    }
    plan.parts.push(connection);
    if let [only] = &types[..] {
        plan.notes.push(format!(
            "it holds the plants of the connection type {only} alone"
        ));
    }
}

/// The new solar datasets at times have a decimal comma in one column. They never group thousands, so `1,234`
/// must not be left to be read like the points in the other columns. There are three cases:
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
