//! The layout of a table that no publisher claims, the canonical one included.

use super::choose::{choose_currency, keep_area};
use super::plan::{Clock, Output, ReadPlan};
use super::sheet::Sheet;
use super::times::clock;
use super::{outage_list, stated};
use crate::base::choices::Technology;
use crate::base::error::{Error, Result};
use crate::base::text::distinct;
use crate::data::input::cells::header::Header;
use crate::data::input::options::{Options, position};
use crate::data::series::column::{self, Quantity};

const OTHER_MARKETS: &str = "imbalance balancing regulating intraday intradiario ida ida1 ida2 ida3 ausgleichsenergie regelenergie";
/// What else has power or a price.
const OTHER_GOODS: &str =
    "load demand consumption import gas co2 oil coal lignite fossil nuclear hydro biomass";

pub fn plan(sheet: &Sheet, options: &Options) -> Result<Option<ReadPlan>> {
    let Some(clock) = find_clock(sheet, options)? else {
        return Ok(None);
    };
    let layout = if clock.outage.is_some() {
        "outage list"
    } else {
        "ordinary table"
    };
    let mut plan = ReadPlan {
        units: stated::units(sheet, options)?,
        ..ReadPlan::new(layout, clock)
    };
    plan.missing_mark = stated::missing_mark(sheet);
    stated::refuse_solar_time(sheet, &plan.clock, options)?;
    let (role, usual) = if options.holds_forecasts {
        ("model", "model forecaster")
    } else {
        (
            "site",
            "site sitename siteid plant plantname farm windfarm park asset assetid anlage",
        )
    };
    // A title such as `Plant` may stand right over a column of times that has no name.
    let names = sheet
        .find(usual)
        .filter(|column| !options.leaves_out(role) && !plan.clock.columns().contains(column));
    plan.site = options.mapped(role, &sheet.headers).or(names);
    keep_area(
        &mut plan,
        sheet,
        options,
        sheet.find("area pricearea biddingzone"),
        None,
    )?;

    let mut taken = plan.clock.columns();
    taken.extend(plan.site);
    taken.extend(
        plan.clock
            .issue
            .iter()
            .flat_map(|issue| [issue.date].into_iter().chain(issue.time)),
    );
    if options.holds_forecasts {
        let named = sheet.all(|header| !header.text.is_empty());
        for index in named
            .into_iter()
            .filter(|index| !taken.contains(index) && sheet.has_numbers(*index))
        {
            plan.outputs.push(Output {
                name: sheet.headers[index].text.clone(),
                sources: vec![index],
            });
        }
        return Ok(Some(plan));
    }
    taken.extend(
        options
            .map
            .iter()
            .filter_map(|(_, text)| position(&sheet.headers, text)),
    );
    let extra = options
        .wanted
        .iter()
        .filter(|name| !column::is_canonical(name));
    taken.extend(extra.filter_map(|name| position(&sheet.headers, name)));
    if plan.clock.title_day.is_some() {
        taken.extend(traded_exports(sheet));
    }
    let meanings: Vec<Option<&str>> = sheet.headers.iter().map(Header::meaning).collect();
    let has_asked_columns = options.asked_among(&sheet.headers) > 0;
    for name in column::names() {
        if options.mapped(name, &sheet.headers).is_some() || options.leaves_out(name) {
            continue;
        }
        let mut candidates: Vec<usize> = (0..meanings.len())
            .filter(|index| meanings[*index] == Some(name) && !taken.contains(index))
            .collect();
        if candidates.is_empty() {
            candidates.extend(under_unknown_name(sheet, name, &taken, &mut plan.notes));
        }
        // Beside the columns that the user has named, a doubtful one does not stop the run.
        let is_optional = has_asked_columns && !is_limit(name);
        if is_optional {
            candidates.retain(|&column| sheet.has_numbers(column));
        }
        match narrow(sheet, options, name, candidates) {
            Ok(sources) => plan.read(name, sources),
            Err(Error::Input {
                problem, remedy, ..
            }) if is_optional => {
                plan.notes
                    .push(format!("{name} is not read from it: {problem}; {remedy}"));
            }
            Err(error) => return Err(error),
        }
    }
    refuse_doubtful_price(sheet, options, &plan)?;
    Ok(Some(plan))
}

/// The table's only `Power` or `Price`, where a name such as a plant's stands over it. Read or not, it gets a note.
fn under_unknown_name(
    sheet: &Sheet,
    name: &str,
    taken: &[usize],
    notes: &mut Vec<String>,
) -> Option<usize> {
    let alike = sheet.all(|header| header.lowest_meaning() == Some(name));
    let column = *alike
        .iter()
        .find(|column| !taken.contains(column) && sheet.headers[**column].meaning().is_none())?;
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

/// Whether a column limits output. Without it a run would succeed, and bid too much.
pub fn is_limit(name: &str) -> bool {
    matches!(
        column::quantity(name),
        Some(Quantity::Rating | Quantity::Flag)
    )
}

/// In an exchange's daily report, `Export` is a country's and no meter.
fn traded_exports(sheet: &Sheet) -> Vec<usize> {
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

/// A lone `Price` is the day-ahead one, unless the title speaks of another market.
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
    let is_bare =
        name == column::DAY_AHEAD && !header.has("ahead dayahead da dam spot elspot spotpreis");
    let is_mapped = column::prices().any(|name| options.mapped(name, &sheet.headers).is_some());
    if is_bare && !is_mapped && sheet.title().has(OTHER_MARKETS) {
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

/// Of several headers that could be one column, takes the canonical one or the total, or chooses by currency or
/// technology. Anything else would be a guess.
fn narrow(
    sheet: &Sheet,
    options: &Options,
    name: &str,
    mut candidates: Vec<usize>,
) -> Result<Vec<usize>> {
    let header = |index: &usize| &sheet.headers[*index];
    let canonical = |index: &usize| header(index).key == name.replace('_', "");
    if candidates.iter().any(canonical) {
        candidates.retain(canonical);
    }
    let is_of_shore = |index: &usize| header(index).has("onshore") != header(index).has("offshore");
    let is_total = |index: &usize| {
        !is_of_shore(index) && header(index).technology() != Some(Technology::Solar)
    };
    if candidates.iter().any(is_total) {
        candidates.retain(|index| !is_of_shore(index));
    }
    if column::is_price(name) {
        candidates = choose_currency(sheet, options, candidates)?;
    }
    if candidates.len() < 2 {
        return Ok(candidates);
    }
    if let Some(kinds) = technologies(sheet, &candidates) {
        return options
            .choose_technology(sheet.name(), kinds.into_iter().zip(candidates).collect());
    }
    let problem = format!("{} could each be {name}", sheet.listed(&candidates));
    Err(sheet.header_place().error(
        problem,
        format!("choose one, as in {}", sheet.map_flag(name, candidates[0])),
    ))
}

/// Each column's technology, if they can be added up: solar beside wind, which may be split by shore.
fn technologies(sheet: &Sheet, columns: &[usize]) -> Option<Vec<Technology>> {
    let headers = columns.iter().map(|&column| &sheet.headers[column]);
    let kind = |header: &Header| {
        Some((
            header.technology()?,
            header.has("onshore"),
            header.has("offshore"),
        ))
    };
    let kinds: Vec<(Technology, bool, bool)> = headers.map(kind).collect::<Option<_>>()?;
    let has_mixed = kinds
        .iter()
        .any(|(technology, ..)| *technology == Technology::Mixed);
    let are_apart = distinct(&kinds).len() == kinds.len() && !has_mixed;
    are_apart.then(|| {
        kinds
            .into_iter()
            .map(|(technology, ..)| technology)
            .collect()
    })
}
