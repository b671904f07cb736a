//! OMIE's day-ahead and intraday auction prices for Spain and Portugal.
//!
//! None of its files has a header, so [`unfold`] first rewrites each as a table with a row for each
//! period and area. [`plan`] then recognises that table.

use jiff::civil::Date;

use crate::base::error::{Place, Result};
use crate::data::input::bytes::grid::Grid;
use crate::data::input::cells::header::Header;
use crate::data::input::layout::choose::keep_area;
use crate::data::input::layout::matrix::{HOURS_OF_SHORTEST_DAY, Periods};
use crate::data::input::layout::plan::{Clock, ReadPlan, WithinDay};
use crate::data::input::layout::sheet::Sheet;
use crate::data::input::options::Options;
use crate::data::series::column;
use crate::market::FIRST_INTRADAY_AUCTION_DAY;

const INTRADAY_FILE: &str = "marginalpibc_";

/// Rewrites one of OMIE's files as a table with a header. Returns `None` for any other grid.
pub fn unfold(grid: &Grid) -> Result<Option<Grid>> {
    let Some(title) = grid.rows_from(0).next() else {
        return Ok(None);
    };
    if title.cell(0).starts_with("MARGINALPDBC") {
        return marginal_prices(grid, "EUR/MWh").map(Some);
    }
    if title.cell(0).starts_with("MARGINALPIBC") {
        return intraday_prices(grid).map(Some);
    }
    let is_report_on = |market| {
        title.cell(0).starts_with("OMIE") && title.cells().any(|cell| cell.contains(market))
    };
    if is_report_on("mercado intradiario") {
        let problem = "this report on OMIE's intraday market is not read";
        return Err(Place::file(&grid.name).error(problem, "give the auction's marginalpibc file"));
    }
    if !is_report_on("mercado diario") {
        return Ok(None);
    }
    match grid.rows_from(1).find_map(Periods::of) {
        Some(periods) => daily_report(grid, &periods).map(Some),
        None => Ok(None),
    }
}

/// A table that has only its header so far. `label` gives the prices' unit, and for an intraday
/// auction also the name of its series.
fn long_table(grid: &Grid, label: &str) -> Result<Grid> {
    let mut long = Grid::new(grid.name.clone(), None);
    let price = format!("Precio marginal OMIE ({label})");
    long.push(1, ["date", "period", "area", &price])?;
    Ok(long)
}

/// Rewrites a `marginalpdbc` or `marginalpibc` file. Each of its rows has the year, month, day and
/// period, the Portuguese price and the Spanish one.
fn marginal_prices(grid: &Grid, label: &str) -> Result<Grid> {
    // A period's length is inferred from the day's last number, so a truncated file would be
    // misread.
    if !grid.rows_from(1).any(|row| row.cell(0) == "*") {
        return Err(
            Place::file(&grid.name).error("it ends before its closing `*`", "download it again")
        );
    }
    let mut long = long_table(grid, label)?;
    for row in grid.rows_from(1).filter(|row| row.width() > 1) {
        let date = format!("{}-{}-{}", row.cell(0), row.cell(1), row.cell(2));
        long.push(row.line, [&date, row.cell(3), "PT", row.cell(4)])?;
        long.push(row.line, [&date, row.cell(3), "ES", row.cell(5)])?;
    }
    Ok(long)
}

/// Rewrites a `marginalpibc` file. Only its name says which of the day's auctions it is from.
fn intraday_prices(grid: &Grid) -> Result<Grid> {
    let file = Place::file(&grid.name);
    let Some((day, auction)) = day_and_auction(&grid.name) else {
        let remedy =
            "keep OMIE's name, which ends in the auction's number, as in marginalpibc_2026013102.1";
        return Err(file.error(
            "it does not say which intraday auction its prices are from",
            remedy,
        ));
    };
    let name = auction
        .checked_sub(1)
        .and_then(|index| column::INTRADAY.get(index));
    let Some(name) = name.filter(|_| day >= FIRST_INTRADAY_AUCTION_DAY) else {
        let remedy =
            format!("give only the auctions 01 to 03, from {FIRST_INTRADAY_AUCTION_DAY} on");
        return Err(file.error("its auction is none of the three European ones", remedy));
    };
    let mut long = marginal_prices(grid, &format!("{name}, EUR/MWh"))?;
    // An auction without a result has no rows. The file is still valid, so the hours that every day
    // has are written as missing values.
    if long.height() == 1 {
        for (hour, area) in
            (1..=HOURS_OF_SHORTEST_DAY).flat_map(|hour| [(hour, "PT"), (hour, "ES")])
        {
            long.push(1, [&day.to_string(), &hour.to_string(), area, ""])?;
        }
    }
    Ok(long)
}

/// Parses the day and the auction's number from a name such as `marginalpibc_2026013102.1`.
fn day_and_auction(file: &str) -> Option<(Date, usize)> {
    let name = file.rsplit(['/', '\\']).next()?.to_lowercase();
    let (_, digits) = name.rsplit_once(INTRADAY_FILE)?;
    let day = Date::strptime("%Y%m%d", digits.get(..8)?).ok()?;
    Some((day, digits.get(8..10)?.parse().ok()?))
}

/// Rewrites the daily market report, which has the delivery day in its title and a row for each
/// series.
fn daily_report(grid: &Grid, periods: &Periods) -> Result<Grid> {
    let prices = grid
        .rows_from(1)
        .filter(|row| row.cell(0).starts_with("Precio marginal"));
    let is_in_cents = prices
        .clone()
        .any(|row| Header::new(row.cell(0)).has("cent"));
    let unit = if is_in_cents {
        "EUR cent/kWh"
    } else {
        "EUR/MWh"
    };
    let delivery_day = grid.row(0).cell(3);
    let mut long = long_table(grid, unit)?;
    for row in prices {
        let area = if row.cell(0).contains("portugu") {
            "PT"
        } else {
            "ES"
        };
        for (period, price) in periods.cells(row) {
            long.push(row.line, [delivery_day, period, area, price])?;
        }
    }
    Ok(long)
}

pub fn plan(sheet: &Sheet, options: &Options) -> Result<Option<ReadPlan>> {
    let Some(price) = sheet.starting("preciomarginalomie") else {
        return Ok(None);
    };
    let clock = Clock {
        within_day: WithinDay::Number(1, None),
        counts_periods: true,
        ..Clock::at(0)
    };
    let mut plan = ReadPlan::new("OMIE prices", clock.european("Europe/Madrid"));
    keep_area(&mut plan, sheet, options, sheet.find("area"), None)?;
    let intraday = column::INTRADAY
        .into_iter()
        .find(|name| sheet.headers[price].text.contains(name));
    plan.set_output(intraday.unwrap_or(column::DAY_AHEAD), [price]);
    Ok(Some(plan))
}
