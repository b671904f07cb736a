//! `settle`: settles the record's days against meters and prices.

use std::ops::RangeInclusive;
use std::path::Path;

use jiff::civil::Date;
use rayon::prelude::*;

use super::bidding_zone::check_bidding_zone;
use super::findings::Findings;
use super::pipeline::Inputs;
use super::request::Request;
use crate::app::record::{
    Pending, Record, RecordedDay, RecordedLine, RecordedSettlement, Run, SteeredPeriods,
};
use crate::app::report::settle::SettleReport;
use crate::app::report::{Provenance, Report};
use crate::app::settings::Settings;
use crate::app::statements::{
    Changes, CurrentTerms, DayLine, DaySettlement, DayStatus, Invoice, InvoiceCheck, Statement,
    TradingDay, changed_terms_alert, fallen_output, first_judged_day, review_gaps, review_step,
    weekly_scores,
};
use crate::base::calendar::{days, label, shift};
use crate::base::choices::SettlementTerms;
use crate::base::clock;
use crate::base::error::{Error, Place, Result};
use crate::base::findings::AlertCode;
use crate::base::text::{Currency, counted};
use crate::data::input::load;
use crate::data::price_book::{PriceBook, implied_market};
use crate::data::series::column;
use crate::market::Rules;

pub fn run(request: Request) -> Result<Report> {
    let settings = request.settings;
    let (path, first, last) = required_settings(settings)?;
    let range = first..=last;
    let record = Record::open(path)?;
    let asked_for = record.days(first, last)?;
    let last_cleared = last_cleared(&record, &asked_for, first, last)?;
    let statuses = statuses(&asked_for, first, last);
    let history = record.settlements(first, last)?;

    let mut findings = Findings::default();
    let mut assembly = settings.assembly(None)?;
    assembly.settles = true;
    let inputs = Inputs::load_with(request, &[], &assembly, &mut findings)?;
    let inputs = inputs.screen_settled_prices(first, last, &mut findings);
    let panel = inputs.panel();
    check_fits(&inputs, &record, &asked_for)?;
    let currency = common_currency(&inputs, &record, &asked_for)?;
    let rules = rules(&inputs, currency, &mut findings)?;
    if settings.terms.is_none() {
        review_terms(&inputs, &asked_for, &history, &mut findings)?;
    }

    // A monthly charge needs its whole month, and a site's output is judged over four weeks.
    let charged = match rules.greek {
        Some(_) => first.first_of_month()..=last.last_of_month(),
        None => range.clone(),
    };
    let judged = first_judged_day(panel, last_cleared).min(first)..=last;
    let needed = *charged.start().min(judged.start())..=*charged.end();
    let mut recorded = widened(&record, asked_for, &range, &needed)?;
    let calendar = &panel.calendar;
    let needed_periods = calendar.day(*needed.start()).start..calendar.day(*needed.end()).end;
    let steered = record.steered_periods(
        calendar.second(needed_periods.start)..calendar.second(needed_periods.end),
    )?;
    let cleared = trading_days(&mut recorded, &steered, &inputs);
    let traded = within(&cleared, &range);

    let settle = |day| DaySettlement::new(day, &rules, settings.per_site);
    let mut settled: Vec<DaySettlement> =
        within(&cleared, &charged).par_iter().map(settle).collect();
    let statement = Statement::new(&settled, range.clone(), rules.greek.as_ref());
    settled.retain(|day| range.contains(&day.day));
    findings.add_all(review_gaps(&statuses, traded, &settled, &statement));
    findings.add_all(review_step(traded, inputs.dataset()));
    findings.add_all(fallen_output(within(&cleared, &judged), panel, first));

    let mut provenance = Provenance {
        currency: rules.currency.clone(),
        ..inputs.provenance("settle")
    };
    let invoice = check_invoice(&mut provenance, &settled, range, &rules, &mut findings)?;
    let lines: Vec<RecordedLine> = statement.day_lines.iter().map(DayLine::recorded).collect();
    let changes = Changes::new(&history, &lines, &panel.calendar, clock::now()?.as_second());
    let run = provenance.to_recorded_run(findings.as_slice());
    let pending = additions(path, run, changes.unrecorded.clone());
    let report = SettleReport {
        name: inputs.plant_name(),
        calendar: &panel.calendar,
        rules: &rules,
        first,
        last,
        statuses,
        days: settled.into(),
        statement,
        changes,
        scores: weekly_scores(traded),
        invoice,
        is_per_site: settings.per_site,
    };
    Ok(Report {
        pending,
        ..provenance.report(report.content(), findings.into_vec())
    })
}

/// The recorded days of `wider`, given those of `range` within it.
fn widened(
    record: &Record,
    days: Vec<RecordedDay>,
    range: &RangeInclusive<Date>,
    wider: &RangeInclusive<Date>,
) -> Result<Vec<RecordedDay>> {
    let mut all = record.days(*wider.start(), shift(*range.start(), -1))?;
    all.extend(days);
    all.extend(record.days(shift(*range.end(), 1), *wider.end())?);
    Ok(all)
}

/// What is new to the record, if anything is.
fn additions(path: &Path, run: Run, lines: Vec<RecordedLine>) -> Option<Pending> {
    (!lines.is_empty())
        .then(|| Pending::new(path, run, move |writer| writer.add_settlement(&lines)))
}

/// The days that have cleared, on the terms that count.
fn trading_days<'a>(
    recorded: &'a mut [RecordedDay],
    steered: &'a SteeredPeriods,
    inputs: &'a Inputs,
) -> Vec<TradingDay<'a>> {
    let settings = inputs.settings();
    let panel = inputs.panel();
    if settings.terms == Some(SettlementTerms::Current) {
        CurrentTerms::new(panel, &settings.portfolio(panel)).correct(recorded);
    }
    let recorded: &[RecordedDay] = recorded;
    let on_this_clock = recorded
        .par_iter()
        .filter(|day| is_on_the_same_clock(day, inputs));
    on_this_clock
        .filter_map(|day| TradingDay::new(day, steered, panel))
        .collect()
}

fn within<'a, 'b>(
    days: &'a [TradingDay<'b>],
    range: &RangeInclusive<Date>,
) -> &'a [TradingDay<'b>] {
    let start = days.partition_point(|day| day.day < *range.start());
    let end = days.partition_point(|day| day.day <= *range.end());
    &days[start..end]
}

/// Alerts to terms that have changed since the bid. It fails rather than undo a correction unasked.
fn review_terms(
    inputs: &Inputs,
    recorded: &[RecordedDay],
    history: &[RecordedSettlement],
    findings: &mut Findings,
) -> Result<()> {
    let portfolio = inputs.settings().portfolio(inputs.panel());
    let current = CurrentTerms::new(inputs.panel(), &portfolio);
    let changes = current.changes(recorded);
    let is_corrected = |day: Date| {
        let latest = history.iter().rfind(|settlement| settlement.day == day);
        latest.is_some_and(|settlement| settlement.has_corrected_terms)
    };
    if let Some(change) = changes.iter().find(|change| is_corrected(change.day)) {
        let problem = format!(
            "{} was last settled on corrected terms; give --terms current to keep to the settings, or \
             --terms bid to go back to the bid's",
            change.day
        );
        return Err(Error::setting("terms", problem));
    }
    if current.are_stated() {
        findings.add_all(Vec::from_iter(changed_terms_alert(&changes)));
    }
    Ok(())
}

/// The record, and the first and the last day.
fn required_settings(settings: &Settings) -> Result<(&Path, Date, Date)> {
    let Some(path) = &settings.record else {
        return Err(Error::setting(
            "record",
            "name the record that `jacobid bid --record` has kept",
        ));
    };
    let needs = |name| {
        Error::setting(
            name,
            "give the first and the last day to settle, as --from and --to",
        )
    };
    let first = settings.from.ok_or_else(|| needs("from"))?;
    let last = settings.to.ok_or_else(|| needs("to"))?;
    Ok((path, first, last))
}

fn statuses(recorded: &[RecordedDay], first: Date, last: Date) -> Vec<(Date, DayStatus)> {
    let mut recorded = recorded.iter().peekable();
    let mut cleared = 0;
    let mut statuses = Vec::new();
    for day in days(first, last) {
        let status = match recorded.next_if(|recorded| recorded.bid.day == day) {
            None => DayStatus::NotBid,
            Some(recorded) if recorded.clearing.is_none() => DayStatus::NotCleared,
            Some(_) => {
                cleared += 1;
                DayStatus::Settled(cleared - 1)
            }
        };
        statuses.push((day, status));
    }
    statuses
}

/// The last day that has cleared. It fails if none has.
fn last_cleared(
    record: &Record,
    recorded: &[RecordedDay],
    first: Date,
    last: Date,
) -> Result<Date> {
    if recorded.is_empty() {
        let problem = format!("no day from {first} to {last} has a bid");
        return Err(record.error(problem, "check --from, --to and --record"));
    }
    let cleared = recorded.iter().rfind(|day| day.clearing.is_some());
    cleared.map(|day| day.bid.day).ok_or_else(|| {
        let problem = format!("no bid from {first} to {last} has been cleared");
        record.error(problem, "run `jacobid clear --day` for each day first")
    })
}

/// Whether the recorded delivery day spans the same time as that day does under today's settings.
fn is_on_the_same_clock(day: &RecordedDay, inputs: &Inputs) -> bool {
    let calendar = &inputs.panel().calendar;
    let periods = calendar.day(day.bid.day);
    day.bid.seconds == (calendar.second(periods.start)..calendar.second(periods.end))
}

/// Fails if the settings or the data do not fit the recorded days.
fn check_fits(inputs: &Inputs, record: &Record, recorded: &[RecordedDay]) -> Result<()> {
    let mut sites = recorded.iter().flat_map(|day| &day.bid.sites);
    if sites.any(|site| !site.forecasts.is_empty()) && !inputs.dataset().has(column::ACTUAL) {
        return Err(inputs.dataset().missing(column::ACTUAL));
    }
    for day in recorded {
        let bid = &day.bid;
        check_bidding_zone(record, bid, inputs.settings())?;
        if !is_on_the_same_clock(day, inputs) {
            let start = label(inputs.panel().calendar.zone(), bid.seconds.start);
            let problem = format!(
                "{} was bid as the day from {start}, and now has another start",
                bid.day
            );
            return Err(record.error(problem, "give the --bidding-zone or --timezone of the bid"));
        }
    }
    Ok(())
}

/// The currency of the data and of the bids. It fails if they differ.
fn common_currency(inputs: &Inputs, record: &Record, recorded: &[RecordedDay]) -> Result<Currency> {
    let mut currency = inputs.currency().0;
    for bid in recorded.iter().map(|day| &day.bid) {
        if let Some((of_bid, of_data)) = bid.currency.as_ref().zip(currency.as_ref())
            && of_bid != of_data
        {
            let problem = format!(
                "{} was bid in {of_bid}, but the settlement is in {of_data}",
                bid.day
            );
            return Err(record.error(
                problem,
                "give prices in that currency; nothing is converted",
            ));
        }
        currency = currency.or(bid.currency.clone());
    }
    Ok(Currency(currency))
}

fn rules(inputs: &Inputs, currency: Currency, findings: &mut Findings) -> Result<Rules> {
    let settings = inputs.settings();
    let panel = inputs.panel();
    let prices = PriceBook::of_panel(None, panel);
    if settings.market.is_none() && prices.is_ambiguous() {
        let message = "the data has both a single and dual imbalance prices; the dual ones are taken \
                       wherever they differ, and --market chooses";
        findings.alert(AlertCode::MarketAssumed, message);
    }
    settings.rules(panel, settings.market.or(implied_market(&prices)), currency)
}

/// Missing if no invoice is given.
fn check_invoice(
    provenance: &mut Provenance,
    settled: &[DaySettlement],
    asked_for: RangeInclusive<Date>,
    rules: &Rules,
    findings: &mut Findings,
) -> Result<Option<InvoiceCheck>> {
    let settings = provenance.settings;
    let Some(path) = &settings.invoice else {
        return Ok(None);
    };
    // The options that choose among the data's headers and rows are not meant for this file.
    let mut source = settings.source(path)?;
    source.options.wanted = Invoice::COLUMNS.map(String::from).into();
    source.options.map.clear();
    source.options.conditions.clear();
    source.options.issued_in_name = None;
    let file = load(&[source], &settings.joining())?.known_by(&settings.deadlines(None)?)?;
    findings.add_all(file.findings.clone());
    provenance.fingerprints.extend(file.fingerprints.clone());

    let calendar = &provenance.calendar;
    let periods = calendar.day(*asked_for.start()).start..calendar.day(*asked_for.end()).end;
    let check = InvoiceCheck::new(&Invoice::read(&file, calendar)?, settled, periods, rules);
    if check.compared_rows == 0 {
        let problem = "none of its rows lies within the settled days";
        return Err(Place::file(file.file_names()).error(problem, "check --from and --to"));
    }
    if check.other_rows > 0 {
        let rows = counted(check.other_rows, "row");
        findings.note(format!(
            "the invoice has {rows} outside --from and --to, which nothing is held against"
        ));
    }
    if !check.differences.is_empty() {
        let excess = check.excess().0;
        let message = format!(
            "the invoice differs in {}, and pays {} {} than our settlement there; differences.csv has the causes",
            counted(check.differences.len(), "period"),
            rules.currency.amount(excess.abs()),
            if excess < 0.0 { "less" } else { "more" }
        );
        findings.alert(AlertCode::InvoiceDiffers, message);
    }
    Ok(Some(check))
}
