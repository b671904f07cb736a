//! `download`: every source into one folder. Services run side by side, so that none can hold up another.

use std::time::Duration;

use jiff::Timestamp;
use jiff::civil::Date;

use super::run::{Request, SUMMARY_FORMAT_VERSION, alert_table};
use crate::calendar::{CENTRAL_EUROPE, Calendar, HOUR, local_second, shift, zone_named};
use crate::download::{Client, Job, Outcome};
use crate::error::{Error, Result};
use crate::findings::Finding;
use crate::progress::Progress;
use crate::report::Format::{Fixed, Text};
use crate::report::{Document, Listing, Report, Section};
use crate::settings::Settings;
use crate::table::{Summary, Table};
use crate::text::{counted, distinct};

const HISTORY_DAYS: i64 = 730;

pub fn run(Request { settings, progress, .. }: Request) -> Result<Report> {
    let calendar = Calendar::new(settings.auction_zone()?, HOUR, 0);
    let today = calendar.date_at(Timestamp::now().as_second());
    let last = settings.download_to.unwrap_or(shift(today, 1));
    let first = settings.download_from.unwrap_or(shift(last, -HISTORY_DAYS));
    if first > last {
        return Err(Error::setting("download-from", format!("{first} is after {last}")));
    }

    let folder = &settings.download_folder;
    let wishes = settings.wishes()?.into_iter();
    let jobs: Vec<Job> = wishes.map(|wish| Job { wish, folder, calendar: &calendar, first, last, today }).collect();
    if distinct(jobs.iter().map(Job::name)).len() < jobs.len() {
        return Err(Error::setting(
            "source",
            "two sources would share a folder; give each once, or give each its site",
        ));
    }
    let outcomes = fetch(&jobs, Duration::from_secs(settings.download_timeout), progress);

    let mut findings = Vec::new();
    for outcome in &outcomes {
        findings.extend(failure(outcome).or(late_forecast(outcome, settings, &calendar, last)?));
    }
    let (sources, failed) = (table(&outcomes), outcomes.iter().filter(|own| own.failure.is_some()).count());
    let mut headline = distinct(outcomes.iter().filter_map(|outcome| outcome.terms.clone()));
    headline.push(format!(
        "Fetched {} of {} into {}.",
        outcomes.len() - failed,
        counted(outcomes.len(), "source"),
        folder.display()
    ));
    let document =
        Document { title: "Downloads".into(), headline, sections: vec![section(&sources)], ..Document::default() };
    let summary = Summary::default()
        .figure("format_version", SUMMARY_FORMAT_VERSION)
        .figure("command", "download")
        .figure("from", first)
        .figure("to", last)
        .table("sources", sources)
        .table("alerts", alert_table(&findings, &calendar));
    Ok(Report { document, summary, files: Vec::new(), findings, colophon: None, bids: Vec::new() })
}

/// A thread for each service, which mostly waits.
fn fetch(jobs: &[Job], timeout: Duration, progress: &Progress) -> Vec<Outcome> {
    let serve = |name: &str| {
        let (mut client, own) = (Client::new(timeout), jobs.iter().filter(|job| job.wish.service.name == name));
        own.map(|job| job.run(&mut client, progress)).collect::<Vec<_>>()
    };
    std::thread::scope(|scope| {
        let services = distinct(jobs.iter().map(|job| job.wish.service.name));
        let threads: Vec<_> = services.into_iter().map(|name| scope.spawn(move || serve(name))).collect();
        threads
            .into_iter()
            .flat_map(|thread| thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
            .collect()
    })
}

fn failure(Outcome { name, failure, .. }: &Outcome) -> Option<Finding> {
    let message = format!("{name} failed, {}. What was stored is kept; run again to go on", failure.as_ref()?);
    Some(Finding::alert("download-failed", message))
}

/// A backtest on such a forecast would know more than a bid could have.
fn late_forecast(outcome: &Outcome, settings: &Settings, calendar: &Calendar, day: Date) -> Result<Option<Finding>> {
    if outcome.days_asked > 3 && outcome.last_day.is_none() {
        let message =
            format!("{} has no data for the days that were asked for; check its area and dates", outcome.name);
        return Ok(Some(Finding::alert("download-empty", message)));
    }
    let Some(published) = outcome.published.filter(|_| outcome.new_values > 0) else { return Ok(None) };
    let second = local_second(&zone_named("timezone", CENTRAL_EUROPE)?, shift(day, -1).to_datetime(published));
    Ok((second > settings.timetable().closure(calendar, day)).then(|| {
        let message = format!(
            "{} may be published as late as {} Central European time, which is after gate closure. A backtest on it looks \
             better than real bids could be; use a forecast that comes earlier",
            outcome.name,
            published.strftime("%H:%M")
        );
        Finding::alert("published-late", message)
    }))
}

fn table(outcomes: &[Outcome]) -> Table {
    Table::of(outcomes)
        .text("source", |outcome| &outcome.name)
        .count("days_asked", |outcome| outcome.days_asked)
        .count("new_values", |outcome| outcome.new_values)
        .count("revised_values", |outcome| outcome.revised_values)
        .optional_text("last_day", |outcome| outcome.last_day)
        .flag("failed", |outcome| outcome.failure.is_some())
        .finish()
}

fn section(sources: &Table) -> Section {
    let columns = [
        ("Source", "source", Text),
        ("Days", "days_asked", Fixed(0)),
        ("New", "new_values", Fixed(0)),
        ("Revised", "revised_values", Fixed(0)),
        ("Through", "last_day", Text),
        ("Failed", "failed", Text),
    ];
    Section::new("Sources", "").key_table(Listing::new(sources, "/sources", &columns))
}
