//! The layout of a table that no publisher claims, the canonical one included.

use super::choose::{choose_currency, keep_area};
use super::plan::{Clock, Output, Plan, WithinDay};
use super::sheet::Sheet;
use super::stated;
use crate::calendar::HOUR;
use crate::choices::Technology;
use crate::error::Result;
use crate::input::cells::header::Header;
use crate::input::cells::number;
use crate::input::cells::stamp::{Stamp, parse_range};
use crate::input::options::{Options, position};
use crate::series::column;
use crate::text::listed;

const TIME_WORDS: &str = "time timestamp datetime date day start from begin beginning end ending to until mtu period \
                          interval delivery zeit zeitstempel zeitpunkt datum uhrzeit von bis ende fecha hora heure \
                          utc hour ts dt";
const END_WORDS: &str = "end ending to until bis ende he";
/// Times that say when a row was made, not when it holds.
const ISSUE_WORDS: &str = "issue issued created updated published publication run reference init modified exported";
const OTHER_MARKETS: &str = "imbalance balancing regulating intraday ausgleichsenergie regelenergie";
const SAMPLE_ROWS: usize = 60;

pub fn plan(sheet: &Sheet, options: &Options) -> Result<Option<Plan>> {
    let Some(clock) = clock(sheet, options) else { return Ok(None) };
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

/// A column's opening cells as times, if most of them are.
fn sample(sheet: &Sheet, column: usize) -> Option<Vec<Stamp>> {
    let cells = sheet.rows().take(SAMPLE_ROWS).map(|row| row.cell(column)).filter(|cell| !cell.is_empty());
    let named = sheet.headers[column].has(TIME_WORDS) && sheet.headers[column].meaning().is_none();
    let plausible = |cell: &&str| named || cell.replace(',', ".").parse::<f64>().is_err();
    let stamps: Vec<Stamp> = cells.clone().filter(plausible).filter_map(parse_range).map(|(start, _)| start).collect();
    (!stamps.is_empty() && stamps.len() * 2 >= cells.count()).then_some(stamps)
}

fn clock(sheet: &Sheet, options: &Options) -> Option<Clock> {
    let headers = &sheet.headers;
    let mapped = |name| options.mapped(name, headers);
    let (mut dated, mut timed, mut clocks) = (Vec::new(), Vec::new(), Vec::new());
    for column in (0..headers.len().min(200)).filter(|&column| !headers[column].has(ISSUE_WORDS)) {
        let Some(stamps) = sample(sheet, column) else { continue };
        let has_time = stamps.iter().any(|stamp| stamp.clock.is_some_and(|clock| clock > 0));
        match (stamps[0].day.is_some(), has_time) {
            (true, true) => timed.push(column),
            (true, false) => dated.push(column),
            (false, _) => clocks.push(column),
        }
    }
    let is_end = |column: &usize| headers[*column].has(END_WORDS) || Some(*column) == mapped("end");
    // Of a UTC and a local column, the first has no repeated hour.
    timed.sort_by_key(|&column| (headers[column].key != "time", !headers[column].has("utc gmt")));
    let start_and_end = |columns: &[usize]| {
        let end = mapped("end").or(columns.iter().copied().find(is_end));
        match mapped("time").or(columns.iter().copied().find(|column| !is_end(column))) {
            Some(start) => Some((start, end)),
            None => end.map(|end| (end, None)),
        }
    };
    let parts = ["year jahr", "month monat", "day tag"].map(|keys| sheet.find(keys));
    let date: Option<Vec<usize>> =
        mapped("date").or(dated.first().copied()).map(|one| vec![one]).or(parts.into_iter().collect());
    let hour = sheet.starting("hourending hourbeginning").or(sheet.find("hour hours hr he stunde heure hora"));
    let number =
        mapped("period").or(sheet.find("period settlementperiod sp interval quarter quarterhour qh isp ptu mtu slot"));

    let mut clock = Clock::default();
    let separate =
        mapped("date").or(mapped("period")).is_some() || mapped("time").is_some_and(|time| clocks.contains(&time));
    if let Some((start, end)) = start_and_end(&timed).filter(|(start, _)| !separate && !clocks.contains(start)) {
        // Two rows can be too few to show a time in the start column.
        let midnight = dated.first().filter(|_| is_end(&start) && mapped("time").is_none());
        let midnight = midnight.filter(|&&column| headers[column].has("time start from"));
        (clock.date, clock.end) = midnight.map_or((vec![start], end), |&column| (vec![column], Some(start)));
    } else {
        clock.date = date?;
        if let Some((start, end)) = start_and_end(&clocks).filter(|_| mapped("period").is_none()) {
            (clock.within_day, clock.end) = (WithinDay::Time(start), end);
        } else if let (Some(hour), Some(minute)) = (hour, sheet.find("minute min")) {
            clock.within_day = WithinDay::HourAndMinute(hour, minute);
        } else if let Some(number) = number {
            clock.within_day = WithinDay::Number(number, None);
        } else if let Some(hour) = hour {
            clock.within_day = WithinDay::Number(hour, Some(HOUR));
        }
    }
    let columns = clock.columns();
    clock.marks_end = clock.end.is_none() && columns.iter().any(is_end);
    clock.zone = columns.iter().find_map(|&column| headers[column].zone()).or_else(|| stated::zone(sheet));
    Some(clock)
}
