//! `settle`: settles the record's days against meters and prices.

use std::path::Path;
use std::sync::Arc;

use jiff::civil::Date;
use rayon::prelude::*;

use super::findings::Findings;
use super::pipeline::Inputs;
use super::request::Request;
use crate::app::record::{Pending, Record, RecordedDay, RecordedLine};
use crate::app::report::settle::SettleReport;
use crate::app::report::{Provenance, Report};
use crate::app::settings::Settings;
use crate::app::statements::{
    Changes, DayLine, DaySettlement, DayStatus, Invoice, InvoiceCheck, Statement, TradingDay,
    WINDOW_DAYS, fallen_output, review_gaps, weekly_scores,
};
use crate::base::calendar::{days, label, shift};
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
    let record = Record::open(path)?;
    // A site's output is judged over four weeks, even if fewer days are settled.
    let recorded = record.days(first.min(shift(last, 1 - WINDOW_DAYS)), last)?;
    let asked_for = &recorded[recorded.partition_point(|day| day.bid.day < first)..];
    let statuses = statuses(asked_for, first, last);
    check_any_cleared(&record, asked_for, first, last)?;

    let mut findings = Findings::default();
    let inputs = Inputs::load(request, &[], &mut findings)?;
    let rules = rules(&inputs, &record, asked_for, &mut findings)?;
    let panel = inputs.panel();
    let on_this_clock = recorded
        .par_iter()
        .filter(|day| is_on_the_same_clock(day, &inputs));
    let recent: Vec<TradingDay> = on_this_clock
        .filter_map(|day| TradingDay::new(day, panel))
        .collect();
    let traded = &recent[recent.partition_point(|day| day.day < first)..];

    let settle = |day| DaySettlement::new(day, &rules, settings.per_site);
    let settled: Arc<[DaySettlement]> = traded.par_iter().map(settle).collect();
    let statement = Statement::new(&settled, rules.greek.as_ref());
    findings.add_all(review_gaps(&statuses, traded, &settled, &statement, &rules));
    findings.add_all(fallen_output(&recent, panel, first, last));

    let mut provenance = Provenance {
        currency: rules.currency.clone(),
        ..inputs.provenance("settle")
    };
    let invoice = check_invoice(&mut provenance, &settled, &rules, &mut findings)?;
    let lines: Vec<RecordedLine> = statement.day_lines.iter().map(DayLine::recorded).collect();
    let report = SettleReport {
        name: inputs.plant_name(),
        calendar: &panel.calendar,
        rules: &rules,
        first,
        last,
        statuses,
        days: settled,
        statement,
        changes: Changes::between(&record.settled_lines(first, last)?, &lines),
        scores: weekly_scores(traded),
        invoice,
        is_per_site: settings.per_site,
    };
    let run = provenance.to_recorded_run(findings.as_slice());
    Ok(Report {
        pending: Some(Pending::new(path, run, move |writer| {
            writer.add_settlement(&lines)
        })),
        ..provenance.report(report.content(), findings.into_vec())
    })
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

fn check_any_cleared(
    record: &Record,
    recorded: &[RecordedDay],
    first: Date,
    last: Date,
) -> Result<()> {
    if recorded.is_empty() {
        let problem = format!("no day from {first} to {last} has a bid");
        return Err(record.error(problem, "check --from, --to and --record"));
    }
    if recorded.iter().all(|day| day.clearing.is_none()) {
        let problem = format!("no bid from {first} to {last} has been cleared");
        return Err(record.error(problem, "run `jacobid clear --day` for each day first"));
    }
    Ok(())
}

/// Whether the recorded delivery day spans the same time as that day does under today's settings.
fn is_on_the_same_clock(day: &RecordedDay, inputs: &Inputs) -> bool {
    let calendar = &inputs.panel().calendar;
    let periods = calendar.day(day.bid.day);
    day.bid.seconds == (calendar.second(periods.start)..calendar.second(periods.end))
}

/// The market's rules. It fails if the data does not fit the recorded days.
fn rules(
    inputs: &Inputs,
    record: &Record,
    recorded: &[RecordedDay],
    findings: &mut Findings,
) -> Result<Rules> {
    let settings = inputs.settings();
    let panel = inputs.panel();
    let mut sites = recorded.iter().flat_map(|day| &day.bid.sites);
    if sites.any(|site| !site.forecasts.is_empty()) && !inputs.dataset().has(column::ACTUAL) {
        return Err(inputs.dataset().missing(column::ACTUAL));
    }
    let mut currency = inputs.currency().0;
    for day in recorded {
        let bid = &day.bid;
        if !is_on_the_same_clock(day, inputs) {
            let start = label(panel.calendar.zone(), bid.seconds.start);
            let problem = format!(
                "{} was bid as the day from {start}, and now has another start",
                bid.day
            );
            return Err(record.error(problem, "give the --bidding-zone or --timezone of the bid"));
        }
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

    let prices = PriceBook::of_panel(None, panel);
    if settings.market.is_none() && prices.is_ambiguous() {
        let message = "the data has both a single and dual imbalance prices; the dual ones are taken \
                       wherever they differ, and --market chooses";
        findings.alert(AlertCode::MarketAssumed, message);
    }
    settings.rules(
        panel,
        settings.market.or(implied_market(&prices)),
        Currency(currency),
    )
}

/// Missing if no invoice is given.
fn check_invoice(
    provenance: &mut Provenance,
    settled: &[DaySettlement],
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

    let check = InvoiceCheck::new(&Invoice::read(&file, &provenance.calendar)?, settled, rules);
    if check.compared_rows == 0 {
        let problem = "none of its rows lies within the settled days";
        return Err(Place::file(file.file_names()).error(problem, "check --from and --to"));
    }
    if check.other_rows > 0 {
        let rows = counted(check.other_rows, "row");
        findings.note(format!(
            "the invoice has {rows} outside the settled days, which nothing is held against"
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
