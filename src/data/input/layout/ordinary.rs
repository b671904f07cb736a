//! Plans how to read a table that is in no publisher's format, from what its headers mean. This
//! includes jacobid's canonical format.

use super::choose::{choose_currency, keep_area};
use super::plan::{Clock, Output, ReadPlan};
use super::sheet::Sheet;
use super::times::clock;
use super::{bids, outage_list, stated};
use crate::base::choices::Technology;
use crate::base::error::{Error, Result};
use crate::data::input::cells::header::Header;
use crate::data::input::options::{GivenFile, Options, SOURCE_HEADERS, position};
use crate::data::series::column::{self, Quantity};

/// Words that mark a price as belonging to a market other than the day-ahead auction.
const OTHER_MARKETS: &str = "imbalance balancing regulating intraday intradiario ida ida1 ida2 ida3 ausgleichsenergie regelenergie";
/// Words that mark power or a price as belonging to something other than solar or wind output.
const OTHER_GOODS: &str =
    "load demand consumption import gas co2 oil coal lignite fossil nuclear hydro biomass";
const SITE_KEYS: &str =
    "site sitename siteid plant plantname farm windfarm park asset assetid anlage";

/// Returns `None` if the sheet has no columns of times.
pub fn plan(sheet: &Sheet, options: &Options) -> Result<Option<ReadPlan>> {
    let Some(clock) = find_clock(sheet, options)? else {
        return Ok(None);
    };
    let layout = if clock.outage.is_some() {
        "outage list"
    } else {
        "ordinary table"
    };
    let mut plan = ReadPlan::new(layout, clock);
    plan.units = stated::units(sheet, options)?;
    plan.missing_mark = stated::missing_mark(sheet);
    stated::refuse_solar_time(sheet, &plan.clock, options)?;
    plan.site = site_column(sheet, options, &plan.clock);
    let area_column = sheet.find("area pricearea biddingzone");
    keep_area(&mut plan, sheet, options, area_column, None)?;

    if options.given.is_some() {
        refuse_several_sources(sheet)?;
    }
    if let Some(GivenFile::Bids(auction)) = options.given {
        bids::add_columns(&mut plan, sheet, auction)?;
    } else if options.holds_forecasts {
        add_numeric_columns(&mut plan, sheet);
    } else {
        add_known_columns(&mut plan, sheet, options)?;
        refuse_doubtful_price(sheet, options, &plan)?;
    }
    Ok(Some(plan))
}

/// The column that names each row's site, or its model in a file of forecasts to be scored.
fn site_column(sheet: &Sheet, options: &Options, clock: &Clock) -> Option<usize> {
    let (name, keys) = if options.holds_forecasts && options.given.is_none() {
        ("model", "model forecaster")
    } else {
        ("site", SITE_KEYS)
    };
    // A title such as `Plant` may stand right above a column of times that has no header.
    let by_header = sheet
        .find(keys)
        .filter(|column| !options.leaves_out(name) && !clock.columns().contains(column));
    // A column without any name, as for the battery of `[battery]`, says that there are no sites.
    let has_names = |&column: &usize| sheet.rows().any(|row| !row.cell(column).is_empty());
    options
        .mapped(name, &sheet.headers)
        .or(by_header.filter(has_names))
}

/// A run bids on one forecast, so a file that has those of several models needs a choice.
fn refuse_several_sources(sheet: &Sheet) -> Result<()> {
    for header in SOURCE_HEADERS {
        if let Some(column) = position(&sheet.headers, header)
            && sheet.distinct(column).len() > 1
        {
            let problem = format!("its rows differ in `{header}`");
            return Err(sheet
                .header_place()
                .error(problem, sheet.choice_of_rows(column)));
        }
    }
    Ok(())
}

/// The columns that identify a row: its period, its site and its issue time.
fn key_columns(plan: &ReadPlan) -> Vec<usize> {
    let mut columns = plan.clock.columns();
    columns.extend(plan.site);
    if let Some(issue) = plan.clock.issue {
        columns.push(issue.date);
        columns.extend(issue.time);
    }
    columns
}

/// Reads every named column of numbers as a series of the same name.
fn add_numeric_columns(plan: &mut ReadPlan, sheet: &Sheet) {
    let keys = key_columns(plan);
    for column in sheet.all(|header| !header.text.is_empty()) {
        if !keys.contains(&column) && sheet.has_numbers(column) {
            plan.outputs.push(Output {
                name: sheet.headers[column].text.clone(),
                sources: vec![column],
            });
        }
    }
}

/// The columns whose meaning must not be inferred, because they already serve another purpose.
fn reserved_columns(plan: &ReadPlan, sheet: &Sheet, options: &Options) -> Vec<usize> {
    let mut reserved = key_columns(plan);
    let mapped = options.map.iter().map(|(_, text)| text);
    for text in mapped.chain(options.extra_columns()) {
        reserved.extend(position(&sheet.headers, text));
    }
    if plan.clock.title_day.is_some() {
        reserved.extend(cross_border_exports(sheet));
    }
    reserved
}

/// Finds each canonical series that `--map` says nothing about, by the meaning of the headers.
fn add_known_columns(plan: &mut ReadPlan, sheet: &Sheet, options: &Options) -> Result<()> {
    let reserved = reserved_columns(plan, sheet, options);
    let meanings: Vec<Option<&str>> = sheet.headers.iter().map(Header::meaning).collect();
    let has_asked_columns = options.asked_among(&sheet.headers) > 0;
    for name in column::names() {
        if options.mapped(name, &sheet.headers).is_some() || options.leaves_out(name) {
            continue;
        }
        let mut candidates: Vec<usize> = (0..meanings.len())
            .filter(|index| meanings[*index] == Some(name) && !reserved.contains(index))
            .collect();
        if candidates.is_empty() {
            candidates.extend(under_unknown_name(sheet, name, &reserved, &mut plan.notes));
        }
        // If the user has named the columns that they want, an ambiguous other one only gets a
        // note.
        let is_optional = has_asked_columns && !is_limit(name);
        if is_optional {
            candidates.retain(|&column| sheet.has_numbers(column));
        }
        match resolve_candidates(sheet, options, name, candidates) {
            Ok(sources) => plan.set_output(name, sources),
            Err(Error::Input {
                problem, remedy, ..
            }) if is_optional => {
                let note = format!("{name} is not read from it: {problem}; {remedy}");
                plan.notes.push(note);
            }
            Err(error) => return Err(error),
        }
    }
    Ok(())
}

/// Finds the series `name` in a two-row header such as `Hill farm` above `Power`, where only the
/// lower row has a known meaning. The column is taken only if it is the only one of its kind.
/// Either way it is a guess, so the user gets a note.
fn under_unknown_name(
    sheet: &Sheet,
    name: &str,
    reserved: &[usize],
    notes: &mut Vec<String>,
) -> Option<usize> {
    let alike = sheet.all(|header| header.lowest_meaning() == Some(name));
    let is_unclaimed =
        |column: &usize| !reserved.contains(column) && sheet.headers[*column].meaning().is_none();
    let column = alike.iter().copied().find(is_unclaimed)?;
    let header = &sheet.headers[column];
    if alike.len() > 1 || header.has(OTHER_GOODS) || header.has(OTHER_MARKETS) {
        notes.push(format!(
            "`{}` is not read; if it is {name}, give {}",
            header.text,
            sheet.map_flag(name, column)
        ));
        return None;
    }
    notes.push(format!(
        "`{}` is read as {name}; if it is not, give --map {name}=",
        header.text
    ));
    Some(column)
}

/// Whether a series limits output. Such a series must never be skipped, because the run would
/// succeed and bid too much.
pub fn is_limit(name: &str) -> bool {
    matches!(
        column::quantity(name),
        Some(Quantity::Rating | Quantity::Flag)
    )
}

/// The `Export` columns of an exchange's daily report. They hold a country's exports, and must not
/// be taken for a meter.
fn cross_border_exports(sheet: &Sheet) -> Vec<usize> {
    let has = |words| sheet.headers.iter().any(|header| header.has(words));
    if has("price cena") && has("import") && has("volume mnozstvi") {
        return sheet.all(|header| header.has("export"));
    }
    Vec::new()
}

fn find_clock(sheet: &Sheet, options: &Options) -> Result<Option<Clock>> {
    if outage_list::is_outage_list(&sheet.headers, options)
        && let Some(clock) = outage_list::clock(sheet, options)?
    {
        return Ok(Some(clock));
    }
    clock(sheet, options)
}

/// A table's only price is taken for the day-ahead price, even if it is just called `Price`. This
/// refuses that guess when the title names another market.
fn refuse_doubtful_price(sheet: &Sheet, options: &Options, plan: &ReadPlan) -> Result<()> {
    let prices: Vec<_> = plan
        .outputs
        .iter()
        .filter(|output| column::is_price(&output.name))
        .collect();
    let [Output { name, sources }] = prices[..] else {
        return Ok(());
    };
    let header = &sheet.headers[sources[0]];
    let is_guessed =
        name == column::DAY_AHEAD && !header.has("ahead dayahead da dam spot elspot spotpreis");
    let is_mapped = column::prices().any(|name| options.mapped(name, &sheet.headers).is_some());
    if is_guessed && !is_mapped && sheet.title().has(OTHER_MARKETS) {
        let problem = format!(
            "by the title, `{}` may not be the day-ahead price",
            header.text
        );
        let remedy = format!(
            "say which it is, as in {}",
            sheet.map_flag(column::IMBALANCE, sources[0])
        );
        return Err(sheet.header_place().error(problem, remedy));
    }
    Ok(())
}

/// Decides which of the `candidates` make up the series `name`. A canonical header or a total wins,
/// and the user's currency and technology choose among the rest. Any other tie is an error.
fn resolve_candidates(
    sheet: &Sheet,
    options: &Options,
    name: &str,
    mut candidates: Vec<usize>,
) -> Result<Vec<usize>> {
    let header = |index: &usize| &sheet.headers[*index];
    let is_canonical = |index: &usize| header(index).key == name.replace('_', "");
    if candidates.iter().any(is_canonical) {
        candidates.retain(is_canonical);
    }
    let is_part_of_wind =
        |index: &usize| header(index).has("onshore") != header(index).has("offshore");
    let is_total = |index: &usize| {
        !is_part_of_wind(index) && header(index).technology() != Some(Technology::Solar)
    };
    if candidates.iter().any(is_total) {
        candidates.retain(|index| !is_part_of_wind(index));
    }
    if column::is_price(name) {
        candidates = choose_currency(sheet, options, candidates)?;
    }
    if candidates.len() < 2 {
        return Ok(candidates);
    }
    if let Some(technologies) = disjoint_technologies(sheet, &candidates) {
        let labelled = technologies.into_iter().zip(candidates).collect();
        return options.choose_technology(sheet.name(), labelled);
    }
    let problem = format!("{} could each be {name}", sheet.listed(&candidates));
    let remedy = format!("choose one, as in {}", sheet.map_flag(name, candidates[0]));
    Err(sheet.header_place().error(problem, remedy))
}

/// Each column's technology, provided that the columns can be added without counting anything
/// twice: solar beside wind, which may be split into onshore and offshore.
fn disjoint_technologies(sheet: &Sheet, columns: &[usize]) -> Option<Vec<Technology>> {
    let mut technologies = Vec::new();
    let mut seen = Vec::new();
    for &column in columns {
        let header = &sheet.headers[column];
        let technology = header.technology()?;
        let kind = (technology, header.has("onshore"), header.has("offshore"));
        if technology == Technology::Mixed || seen.contains(&kind) {
            return None;
        }
        seen.push(kind);
        technologies.push(technology);
    }
    Some(technologies)
}
