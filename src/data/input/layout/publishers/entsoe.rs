//! The ENTSO-E Transparency Platform's tables, old and new.

use crate::base::choices::DateOrder;
use crate::base::error::Result;
use crate::data::input::cells::header::Header;
use crate::data::input::layout::choose::{
    columns_of_area, columns_of_technology, keep_area, keep_technology,
};
use crate::data::input::layout::plan::{Clock, ReadPlan};
use crate::data::input::layout::sheet::Sheet;
use crate::data::input::options::Options;
use crate::data::series::column;

pub fn plan(sheet: &Sheet, options: &Options) -> Result<Option<ReadPlan>> {
    let Some(clock) = clock(sheet) else {
        return Ok(None);
    };
    let mut plan = ReadPlan::new("ENTSO-E table", clock);
    plan.two_sided = true;

    // New tables have a column of areas, and old ones name the area in each header.
    keep_area(&mut plan, sheet, options, sheet.find("area"), None)?;
    let columns = columns_in_chosen_area(&mut plan, sheet, options)?;

    if let Some(sequence) = sheet.find("sequence") {
        // Sequence 2 is another exchange's auction.
        let mut kept = sheet.distinct(sequence);
        kept.retain(|name| !name.ends_with(|c| ('2'..='9').contains(&c)));
        kept.push(String::new());
        plan.keep_rows(sequence, kept);
    }
    if let Some(currency) = sheet.find("currency") {
        plan.currency = sheet.distinct(currency).into_iter().next();
    }
    add_prices(&mut plan, sheet, &columns);
    add_generation(&mut plan, sheet, options, &columns)?;
    Ok(Some(plan))
}

/// The platform labels each period with two full timestamps, such as
/// `01.03.2022 00:00 - 01.03.2022 01:00`.
fn clock(sheet: &Sheet) -> Option<Clock> {
    let time = sheet.starting("mtu imbalancesettlementperiod isp balancingtimeunit")?;
    let is_full_range = |cell: &str| cell.contains(" - ") && cell.len() > 30;
    let has_full_ranges = sheet
        .rows()
        .take(5)
        .any(|row| is_full_range(row.cell(time)));
    has_full_ranges.then(|| Clock {
        zone: sheet.headers[time].zone(),
        date_order: Some(DateOrder::DayFirst),
        ..Clock::at(time)
    })
}

/// The columns whose headers name the chosen area, or no area at all.
fn columns_in_chosen_area(
    plan: &mut ReadPlan,
    sheet: &Sheet,
    options: &Options,
) -> Result<Vec<usize>> {
    let headers = sheet.headers.iter().enumerate();
    let with_area = headers.filter_map(|(column, header)| Some((column, area(header)?.into())));
    let chosen = columns_of_area(plan, sheet, options, with_area.collect())?;
    let is_kept =
        |column: &usize| chosen.contains(column) || area(&sheet.headers[*column]).is_none();
    Ok((0..sheet.headers.len()).filter(is_kept).collect())
}

fn add_prices(plan: &mut ReadPlan, sheet: &Sheet, columns: &[usize]) {
    let first = |test: &dyn Fn(&Header) -> bool| {
        columns
            .iter()
            .copied()
            .find(|&column| test(&sheet.headers[column]))
    };
    let day_ahead = first(&|header| header.key.starts_with("dayaheadprice"));
    let surplus = first(&|header| is_imbalance_price(header, '+', "positive"));
    let shortfall = first(&|header| is_imbalance_price(header, '-', "negative"));
    plan.set_output(column::DAY_AHEAD, day_ahead);
    plan.set_output(column::DOWN, surplus);
    plan.set_output(column::UP, shortfall);
}

/// Whether a header is a producer's imbalance price for the direction marked by `sign` or `word`.
fn is_imbalance_price(header: &Header, sign: char, word: &str) -> bool {
    let label = header.text.split(['[', '(']).next().unwrap_or_default();
    let has_sign = label.split_whitespace().any(|part| part.starts_with(sign));
    header.key.contains("imbalanceprice")
        && (has_sign || header.has(word))
        && !header.has("consumption load")
}

/// Adds forecast and actual generation. A table has a column or a row for each technology, or holds
/// only one.
fn add_generation(
    plan: &mut ReadPlan,
    sheet: &Sheet,
    options: &Options,
    columns: &[usize],
) -> Result<()> {
    plan.set_output(column::FORECAST, sheet.find("dayaheadmw"));
    plan.set_output(column::ACTUAL, sheet.find("actualmw"));
    for (name, key) in [
        (column::FORECAST, "mwdayahead"),
        (column::ACTUAL, "actualaggregated"),
    ] {
        let mut candidates = columns.to_vec();
        candidates.retain(|&column| sheet.headers[column].key.contains(key));
        plan.set_output(name, columns_of_technology(sheet, options, candidates)?);
    }
    if let Some(production_type) = sheet.find("productiontype") {
        keep_technology(plan, sheet, options, production_type)?;
        plan.set_output(column::ACTUAL, sheet.find("generationmw"));
    }
    Ok(())
}

/// The area at the end of an old table's header, as in `[MW] Day Ahead/ BZN|NL`, `[EUR/MWh] -
/// SCA|AT`, or just `BZN|PL`.
fn area(header: &Header) -> Option<&str> {
    match header.text.split_once(']') {
        Some((_, rest)) => rest
            .strip_prefix(" - ")
            .or(rest.split_once('/').map(|(_, area)| area))
            .map(str::trim),
        None => header.text.starts_with("BZN|").then_some(&header.text),
    }
}
