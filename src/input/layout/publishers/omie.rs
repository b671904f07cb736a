//! OMIE's day-ahead prices for Spain and Portugal. Neither of its files has a header, so each is
//! first rewritten as a long table.

use crate::error::Result;
use crate::input::bytes::grid::Grid;
use crate::input::cells::header::Header;
use crate::input::layout::choose::keep_area;
use crate::input::layout::matrix::Periods;
use crate::input::layout::plan::{Clock, Plan, WithinDay};
use crate::input::layout::sheet::Sheet;
use crate::input::options::Options;
use crate::series::column;

pub fn unfold(grid: &Grid) -> Result<Option<Grid>> {
    let Some(title) = grid.rows_from(0).next() else { return Ok(None) };
    if title.cell(0).starts_with("MARGINALPDBC") {
        return marginal_prices(grid).map(Some);
    }
    let is_daily_market =
        title.cell(0).starts_with("OMIE") && title.cells().any(|cell| cell.contains("mercado diario"));
    match is_daily_market.then(|| grid.rows_from(1).find_map(Periods::of)).flatten() {
        Some(periods) => daily_report(grid, &periods).map(Some),
        None => Ok(None),
    }
}

fn long_table(grid: &Grid, unit: &str) -> Result<Grid> {
    let mut long = Grid::new(grid.name.clone(), None);
    long.push(1, ["date", "period", "area", &format!("Precio marginal OMIE ({unit})")])?;
    Ok(long)
}

/// Each row has year, month, day, period, the Portuguese price and the Spanish one.
fn marginal_prices(grid: &Grid) -> Result<Grid> {
    let mut long = long_table(grid, "EUR/MWh")?;
    for row in grid.rows_from(1).filter(|row| row.width() > 1) {
        let date = format!("{}-{}-{}", row.cell(0), row.cell(1), row.cell(2));
        long.push(row.line, [&date, row.cell(3), "PT", row.cell(4)])?;
        long.push(row.line, [&date, row.cell(3), "ES", row.cell(5)])?;
    }
    Ok(long)
}

/// The delivery day stands in the title, and each series has a row.
fn daily_report(grid: &Grid, periods: &Periods) -> Result<Grid> {
    let prices = grid.rows_from(1).filter(|row| row.cell(0).starts_with("Precio marginal"));
    let is_in_cents = prices.clone().any(|row| Header::new(row.cell(0)).has("cent"));
    let mut long = long_table(grid, if is_in_cents { "EUR cent/kWh" } else { "EUR/MWh" })?;
    for row in prices {
        let area = if row.cell(0).contains("portugu") { "PT" } else { "ES" };
        for (period, price) in periods.cells(row) {
            long.push(row.line, [grid.row(0).cell(3), period, area, price])?;
        }
    }
    Ok(long)
}

pub fn plan(sheet: &Sheet, options: &Options) -> Result<Option<Plan>> {
    let Some(price) = sheet.starting("preciomarginalomie") else { return Ok(None) };
    let clock = Clock { within_day: WithinDay::Number(1, None), counts_periods: true, ..Clock::at(0) };
    let mut plan = Plan::new("OMIE prices", clock.european("Europe/Madrid"));
    keep_area(&mut plan, sheet, options, sheet.find("area"), None)?;
    plan.read(column::DAY_AHEAD, [price]);
    Ok(Some(plan))
}
