//! `download`: fetches every source into one folder.

mod alerts;

use std::time::Duration;

use jiff::civil::Date;

use super::request::Request;
use crate::app::report::Report;
use crate::app::report::download::DownloadReport;
use crate::app::settings::Settings;
use crate::base::calendar::{Calendar, HOUR, shift};
use crate::base::clock;
use crate::base::error::{Error, Result};
use crate::base::findings::Finding;
use crate::base::text::distinct;
use crate::data::download::{Client, Job, Outcome, Scope};

/// Without `--download-from`, so many days are fetched.
const HISTORY_DAYS: i64 = 730;
/// The last prices of a day are published after its midnight, so an update looks this far back.
const LATEST_PRICES_HOURS: i64 = 2;

pub fn run(request: Request) -> Result<Report> {
    let settings = request.settings;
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
        progress: request.progress,
    };
    let jobs: Vec<Job> = settings
        .subscriptions()?
        .into_iter()
        .map(|subscription| Job {
            subscription,
            scope: &scope,
        })
        .collect();
    let outcomes = fetch(&jobs, scope.timeout);

    let mut findings = Vec::new();
    if let Some(time) = clock::rehearsal() {
        let message = format!("JACOBID_NOW is set, so the present is taken to be {time}");
        findings.push(Finding::note(message));
    }
    for outcome in &outcomes {
        findings.extend(alerts::of_source(outcome, settings, &calendar, last)?);
    }
    let report = DownloadReport {
        folder: &settings.download_folder,
        calendar: &calendar,
        first,
        last,
        outcomes: &outcomes,
        findings,
    };
    Ok(report.report())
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
        let problem = format!("{first} is after {last}");
        return Err(Error::setting("download-from", problem));
    }
    Ok((first, last))
}

/// Each service gets a thread, so that a slow one cannot hold up the others. One service's jobs run
/// in turn, which keeps to its rate limit.
fn fetch(jobs: &[Job], timeout: Duration) -> Vec<Outcome> {
    std::thread::scope(|scope| {
        let mut threads = Vec::new();
        for service in distinct(jobs.iter().map(|job| job.subscription.service.name)) {
            let service_jobs: Vec<&Job> = jobs
                .iter()
                .filter(|job| job.subscription.service.name == service)
                .collect();
            threads.push(scope.spawn(move || run_in_turn(&service_jobs, timeout)));
        }

        let mut outcomes = Vec::new();
        for thread in threads {
            match thread.join() {
                Ok(of_service) => outcomes.extend(of_service),
                Err(panic) => std::panic::resume_unwind(panic),
            }
        }
        outcomes
    })
}

fn run_in_turn(jobs: &[&Job], timeout: Duration) -> Vec<Outcome> {
    let mut client = Client::new(timeout, jobs[0].subscription.service.pause);
    jobs.iter().map(|job| job.run(&mut client)).collect()
}
