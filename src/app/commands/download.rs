//! `download`: every source into one folder. Services run side by side, so that none can hold up another.

use std::time::Duration;

use jiff::civil::Date;

use super::run::{Request, SUMMARY_FORMAT_VERSION, alert_table};
use crate::app::report::Format::{Fixed, Text};
use crate::app::report::{Document, Listing, Report, Section};
use crate::app::settings::Settings;
use crate::base::calendar::{
    CENTRAL_EUROPE, Calendar, HOUR, label, local_second, shift, zone_named,
};
use crate::base::clock;
use crate::base::error::{Error, Result};
use crate::base::findings::{AlertCode, Finding};
use crate::base::table::{Summary, Table};
use crate::base::text::{counted, distinct, listed};
use crate::data::download::{Client, Job, Outcome, Overdue, Scope};

const HISTORY_DAYS: i64 = 730;
/// The last prices of a day are published after its midnight, so an update looks this far back.
const LATEST_PRICES_HOURS: i64 = 2;

pub fn run(
    Request {
        settings, progress, ..
    }: Request,
) -> Result<Report> {
    let calendar = Calendar::new(settings.auction_zone()?, HOUR, 0);
    let now = clock::now()?.as_second();
    let (first, last) = days_to_fetch(settings, &calendar, now)?;
    let scope = Scope {
        folder: &settings.download_folder,
        calendar: &calendar,
        first,
        last,
        now,
        looks_for_revisions: !settings.download_latest_prices,
        timeout: Duration::from_secs(settings.download_timeout),
        progress,
    };
    let subscriptions = settings.subscriptions()?.into_iter();
    let jobs: Vec<Job> = subscriptions
        .map(|subscription| Job {
            subscription,
            scope: &scope,
        })
        .collect();
    let outcomes = fetch(&jobs, scope.timeout);

    let rehearsal = |time| {
        Finding::note(format!(
            "JACOBID_NOW is set, so the present is taken to be {time}"
        ))
    };
    let mut findings = Vec::from_iter(clock::rehearsal().map(rehearsal));
    for outcome in &outcomes {
        findings.extend(failure(outcome));
        findings.extend(missing_values(outcome, &calendar));
        findings.extend(
            [
                empty_days(outcome),
                short_sums(outcome),
                absent_columns(outcome),
            ]
            .into_iter()
            .flatten(),
        );
        findings.extend(late_forecast(outcome, settings, &calendar, last)?);
    }
    findings.sort_by_key(|finding| !finding.is_alert());
    let sources = table(&outcomes);
    let document = Document {
        title: "Downloads".into(),
        headline: headline(&outcomes, &findings, settings),
        sections: vec![section(&sources)],
        ..Document::default()
    };
    let summary = Summary::default()
        .figure("format_version", SUMMARY_FORMAT_VERSION)
        .figure("command", "download")
        .figure("from", first)
        .figure("to", last)
        .table("sources", sources)
        .table("alerts", alert_table(&findings, &calendar))
        .figure(
            "warnings",
            findings.iter().map(Finding::to_string).collect::<Vec<_>>(),
        );
    Ok(Report {
        document,
        summary,
        files: Vec::new(),
        findings,
        colophon: None,
        bids: Vec::new(),
        origin: Default::default(),
    })
}

/// The first and the last day to fetch, both included.
fn days_to_fetch(settings: &Settings, calendar: &Calendar, now: i64) -> Result<(Date, Date)> {
    let tomorrow = shift(calendar.date_at(now), 1);
    if settings.download_latest_prices {
        return Ok((calendar.date_at(now - LATEST_PRICES_HOURS * HOUR), tomorrow));
    }
    let last = settings.download_to.unwrap_or(tomorrow);
    let first = settings.download_from.unwrap_or(shift(last, -HISTORY_DAYS));
    if first > last {
        return Err(Error::setting(
            "download-from",
            format!("{first} is after {last}"),
        ));
    }
    Ok((first, last))
}

/// A thread for each service, which mostly waits.
fn fetch(jobs: &[Job], timeout: Duration) -> Vec<Outcome> {
    let serve = |jobs: &[&Job]| {
        let mut client = Client::new(timeout, jobs[0].subscription.service.pause);
        jobs.iter()
            .map(|job| job.run(&mut client))
            .collect::<Vec<_>>()
    };
    std::thread::scope(|scope| {
        let mut threads = Vec::new();
        for name in distinct(jobs.iter().map(|job| job.subscription.service.name)) {
            let of_service: Vec<&Job> = jobs
                .iter()
                .filter(|job| job.subscription.service.name == name)
                .collect();
            threads.push(scope.spawn(move || serve(&of_service)));
        }
        let joined = threads.into_iter().map(|thread| thread.join());
        joined
            .flat_map(|outcomes| outcomes.unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
            .collect()
    })
}

fn failure(outcome: &Outcome) -> Option<Finding> {
    let (first, further) = outcome.failures.split_first()?;
    let others = match further.len() {
        0 => String::new(),
        count => format!(" {} failed too.", counted(count, "other call")),
    };
    let left = match outcome.days_failed {
        0 => String::new(),
        count => format!(" That leaves {} to fetch.", counted(count, "day")),
    };
    let message = format!(
        "{} failed, {first}.{others}{left} What was stored is kept; run again to go on",
        outcome.name
    );
    Some(Finding::alert(AlertCode::DownloadFailed, message))
}

/// For a service that answers, but with less than it should have.
fn missing_values(outcome: &Outcome, calendar: &Calendar) -> Option<Finding> {
    let name = &outcome.name;
    if outcome.is_empty() {
        let message = format!(
            "{name} has no data for the days that were asked for; check its area and dates"
        );
        return Some(Finding::alert(AlertCode::DownloadEmpty, message));
    }
    let gaps: Vec<String> = outcome
        .overdue
        .iter()
        .map(|overdue| gap(overdue, calendar))
        .collect();
    let message = format!(
        "{name} is out of date: {}. Run again later; if it lasts, the service may have replaced that dataset, so look \
         for its notice and for a newer jacobid",
        gaps.join(", and ")
    );
    outcome
        .is_stale()
        .then(|| Finding::alert(AlertCode::DownloadStale, message))
}

fn gap(
    Overdue {
        dataset,
        column,
        ends,
        asked_from,
        due_until,
    }: &Overdue,
    calendar: &Calendar,
) -> String {
    let since = match ends {
        Some(end) => format!("after {}", label(calendar.zone(), *end)),
        None => format!("from {asked_from} on"),
    };
    format!(
        "`{dataset}` has no {column} {since}, but should reach {}",
        label(calendar.zone(), *due_until)
    )
}

/// A note, since services have holes that nobody can fill.
fn empty_days(outcome: &Outcome) -> Option<Finding> {
    let days = &outcome.empty_days;
    let message = format!(
        "{} has no values for {}: {}",
        outcome.name,
        counted(days.len(), "day"),
        listed(days, 5)
    );
    (!days.is_empty()).then(|| Finding::note(message))
}

fn short_sums(outcome: &Outcome) -> Option<Finding> {
    let days = &outcome.short_days.items;
    let message = format!(
        "{} is a sum, and the service lacks a part of it, such as offshore wind or a province, on {}: {}. Those sums \
         would be too low, so the stored values are kept or a hole is left; run again later",
        outcome.name,
        counted(days.len(), "day"),
        listed(days, 5)
    );
    (!days.is_empty()).then(|| {
        Finding::alert(AlertCode::DownloadIncomplete, message)
            .alert_only_if(outcome.short_days.is_new)
    })
}

fn absent_columns(outcome: &Outcome) -> Option<Finding> {
    let columns = &outcome.absent_columns.items;
    let message = format!(
        "{} has no {} for its newest day; if you need that, name another `model` in the [[source]] table",
        outcome.name,
        listed(columns, 7)
    );
    let finding = Finding::alert(AlertCode::DownloadIncomplete, message)
        .alert_only_if(outcome.absent_columns.is_new);
    (!columns.is_empty()).then_some(finding)
}

/// A backtest on such a forecast would know more than a bid could have. That is no news after the first run.
fn late_forecast(
    outcome: &Outcome,
    settings: &Settings,
    calendar: &Calendar,
    day: Date,
) -> Result<Option<Finding>> {
    let Some(published) = outcome.published.filter(|_| outcome.new_values > 0) else {
        return Ok(None);
    };
    let second = local_second(
        &zone_named("timezone", CENTRAL_EUROPE)?,
        shift(day, -1).to_datetime(published),
    );
    Ok((second > settings.timetable().closure(calendar, day)).then(|| {
        let message = format!(
            "{} may be published as late as {} Central European time, which is after gate closure. A backtest on it looks \
             better than real bids could be; use a forecast that comes earlier",
            outcome.name,
            published.strftime("%H:%M")
        );
        Finding::alert(AlertCode::PublishedLate, message).alert_only_if(outcome.is_first_fetch)
    }))
}

/// The notes stand here, since `download` writes no page, and cron mails whatever comes on standard error.
fn headline(outcomes: &[Outcome], findings: &[Finding], settings: &Settings) -> Vec<String> {
    let mut sentences = distinct(outcomes.iter().flat_map(|outcome| outcome.notices.clone()));
    let fetched = outcomes
        .iter()
        .filter(|outcome| outcome.failures.is_empty())
        .count();
    let folder = settings.download_folder.display();
    sentences.push(format!(
        "Fetched {fetched} of {} into {folder}.",
        counted(outcomes.len(), "source")
    ));
    let stale: Vec<&str> = outcomes
        .iter()
        .filter(|outcome| outcome.is_stale())
        .map(|outcome| outcome.name.as_str())
        .collect();
    sentences.extend((!stale.is_empty()).then(|| format!("Out of date: {}.", listed(stale, 5))));
    sentences.extend(
        findings
            .iter()
            .filter(|finding| !finding.is_alert())
            .map(|note| format!("Note: {note}.")),
    );
    sentences
}

fn table(outcomes: &[Outcome]) -> Table {
    Table::of(outcomes)
        .text("source", |outcome| &outcome.name)
        .count("days_asked", |outcome| outcome.days_asked)
        .count("new_values", |outcome| outcome.new_values)
        .count("revised_values", |outcome| outcome.revised_values)
        .optional_text("last_day", |outcome| outcome.last_day)
        .flag("failed", |outcome| !outcome.failures.is_empty())
        .flag("stale", |outcome| outcome.is_stale())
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
        ("Out of date", "stale", Text),
    ];
    Section::new("Sources", "").key_table(Listing::new(sources, "/sources", &columns))
}
