//! The layout of a table that no publisher claims, the canonical one included.

use super::choose::{choose_currency, keep_area};
use super::plan::{Output, Plan};
use super::sheet::Sheet;
use super::stated;
use super::times::{SAMPLE_ROWS, clock};
use crate::choices::Technology;
use crate::error::Result;
use crate::input::cells::header::Header;
use crate::input::cells::number;
use crate::input::options::{Options, position};
use crate::series::column;
use crate::text::listed;

const OTHER_MARKETS: &str = "imbalance balancing regulating intraday ausgleichsenergie regelenergie";

pub fn plan(sheet: &Sheet, options: &Options) -> Result<Option<Plan>> {
    let Some(clock) = clock(sheet, options)? else { return Ok(None) };
    let mut plan = Plan { units: stated::units(sheet, options)?, ..Plan::new("ordinary table", clock) };
    let (role, usual) = if options.holds_forecasts {
        ("model", "model forecaster")
    } else {
        ("site", "site sitename siteid plant plantname farm windfarm park asset assetid anlage")
    };
    plan.site = options.mapped(role, &sheet.headers).or(sheet.find(usual));
    keep_area(&mut plan, sheet, options, sheet.find("area pricearea biddingzone"), None)?;

    let mut taken = plan.clock.columns();
    taken.extend(plan.site);
    taken.extend(plan.clock.issue.iter().flat_map(|issue| [issue.date].into_iter().chain(issue.time)));
    if options.holds_forecasts {
        for index in (0..sheet.headers.len()).filter(|index| !taken.contains(index) && is_numeric(sheet, *index)) {
            plan.outputs.push(Output { name: sheet.headers[index].text.clone(), sources: vec![index] });
        }
        return Ok(Some(plan));
    }
    taken.extend(options.map.iter().filter_map(|(_, text)| position(&sheet.headers, text)));
    let extra = options.wanted.iter().filter(|name| !column::is_canonical(name));
    taken.extend(extra.filter_map(|name| position(&sheet.headers, name)));
    let meanings: Vec<Option<&str>> = sheet.headers.iter().map(Header::meaning).collect();
    for name in column::names().filter(|name| options.mapped(name, &sheet.headers).is_none()) {
        let candidates = (0..meanings.len()).filter(|index| meanings[*index] == Some(name) && !taken.contains(index));
        plan.read(name, narrow(sheet, options, name, candidates.collect())?);
    }
    refuse_doubtful_price(sheet, options, &plan)?;
    Ok(Some(plan))
}

/// A lone `Price` is the day-ahead one, unless the title speaks of another market.
fn refuse_doubtful_price(sheet: &Sheet, options: &Options, plan: &Plan) -> Result<()> {
    let prices: Vec<_> = plan.outputs.iter().filter(|output| column::is_price(&output.name)).collect();
    let [Output { name, sources }] = prices[..] else { return Ok(()) };
    let header = &sheet.headers[sources[0]];
    let is_bare = name == column::DAY_AHEAD && !header.has("ahead dayahead da dam spot elspot spotpreis");
    let is_mapped = column::prices().any(|name| options.mapped(name, &sheet.headers).is_some());
    if is_bare && !is_mapped && sheet.title().has(OTHER_MARKETS) {
        let problem = format!("by the title, `{}` may not be the day-ahead price", header.text);
        return Err(sheet.header_place().error(problem, "say which it is, as in --map imbalance_price=HEADER"));
    }
    Ok(())
}

fn is_numeric(sheet: &Sheet, column: usize) -> bool {
    let mut cells =
        sheet.rows().map(|row| row.cell(column)).filter(|cell| !number::is_missing(cell)).take(SAMPLE_ROWS).peekable();
    !sheet.headers[column].text.is_empty() && (cells.peek().is_none() || cells.any(number::is_number))
}

/// Of several headers that could be one column, takes the canonical one, or chooses by currency or
/// technology. Anything else would be a guess.
fn narrow(sheet: &Sheet, options: &Options, name: &str, mut candidates: Vec<usize>) -> Result<Vec<usize>> {
    let header = |index: &usize| &sheet.headers[*index];
    let canonical = |index: &usize| header(index).key == name.replace('_', "");
    if candidates.iter().any(canonical) {
        candidates.retain(canonical);
    }
    if column::is_price(name) {
        candidates = choose_currency(sheet, options, candidates)?;
    }
    if candidates.len() < 2 {
        return Ok(candidates);
    }
    if let [first, second] = candidates[..] {
        let kinds = [first, second].map(|index| header(&index).technology());
        if kinds.contains(&Some(Technology::Solar)) && kinds.contains(&Some(Technology::Wind)) {
            return options.choose_technology(sheet.name(), kinds.into_iter().flatten().zip(candidates).collect());
        }
    }
    let names = listed(candidates.iter().map(|index| format!("`{}`", header(index).text)), 8);
    let remedy = format!("give each its own name, and choose with --map {name}=HEADER");
    Err(sheet.header_place().error(format!("{names} could each be {name}"), remedy))
}
