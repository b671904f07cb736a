//! One series' download: the days that are due, newest first, each stretch stored as soon as it has come.

use std::cmp::Reverse;
use std::path::Path;
use std::time::Duration;

use jiff::civil::{Date, Time};

use super::archive::Archive;
use super::backlog::Backlog;
use super::client::Client;
use super::fault::{Fault, FaultKind};
use super::feed::{Dataset, Feed, Page, Stretch};
use super::fetch::Fetcher;
use super::freshness::{Freshness, Moment};
use super::outcome::Outcome;
use super::service::Subscription;
use super::store::Store;
use crate::calendar::{CENTRAL_EUROPE, Calendar, HOUR, days, zone_named};
use crate::error::Result;
use crate::progress::Progress;

/// What all the series of one download have in common.
pub struct Scope<'a> {
    pub folder: &'a Path,
    /// The scenario's, which the two days are on.
    pub calendar: &'a Calendar,
    pub first: Date,
    pub last: Date,
    /// In Unix seconds.
    pub now: i64,
    /// Whether days that are stored whole are asked for again while their values may still change.
    pub looks_for_revisions: bool,
    /// How long to wait for a reply, or for another download to leave a folder.
    pub timeout: Duration,
    pub progress: &'a Progress<'a>,
}

pub struct Job<'a> {
    pub subscription: Subscription,
    pub scope: &'a Scope<'a>,
}

/// A job that is under way.
struct Transfer<'a> {
    fetcher: Fetcher<'a>,
    archive: Archive<'a>,
    progress: &'a Progress<'a>,
    outcome: &'a mut Outcome,
    /// Terms that the replies themselves state.
    stated_terms: Option<String>,
    last_fault: Option<FaultKind>,
    /// Set once further calls would only waste the morning.
    has_given_up: bool,
}

impl Job<'_> {
    pub fn run(&self, client: &mut Client) -> Outcome {
        let mut outcome = Outcome { name: self.subscription.name(), ..Outcome::default() };
        let feed = match (self.subscription.service.feed)(&self.subscription) {
            Ok(feed) => feed,
            Err(error) => return Outcome { failures: vec![error.to_string()], ..outcome },
        };
        if let Err(error) = self.transfer(&feed, client, &mut outcome) {
            outcome.failures.push(error.to_string());
        }
        if let Some(key) = &feed.key {
            outcome.failures.iter_mut().for_each(|cause| *cause = key.hidden_in(cause));
        }
        Outcome { published: feed.published, ..outcome }
    }

    fn transfer(&self, feed: &Feed, client: &mut Client, outcome: &mut Outcome) -> Result<()> {
        let Self { subscription, scope } = self;
        let service_days = feed.day_zone.map_or(Ok(scope.calendar.clone()), calendar_in)?;
        let mut archive = Archive {
            store: self.open_store(feed)?,
            feed,
            service_days: &service_days,
            filing_days: scope.calendar,
            today: service_days.date_at(scope.now),
        };
        outcome.notices.extend(archive.upgrade()?);
        let backlogs = self.backlogs(&archive)?;
        let moment = Moment {
            now: scope.now,
            wanted_until: archive.seconds(scope.last).end,
            service_days: &service_days,
            central_europe: &calendar_in(CENTRAL_EUROPE)?,
        };

        let address = subscription.service.environment("URL").unwrap_or(feed.address.into());
        let mut transfer = Transfer {
            fetcher: Fetcher { client, feed, address },
            archive,
            progress: scope.progress,
            outcome,
            stated_terms: None,
            last_fault: None,
            has_given_up: false,
        };
        for (dataset, backlog) in backlogs {
            let freshness = transfer.work_through(dataset, backlog);
            transfer.outcome.overdue.extend(freshness.overdue(&moment));
        }
        transfer.finish(subscription.service.terms)
    }

    fn open_store(&self, feed: &Feed) -> Result<Store> {
        let site = self.subscription.site.clone();
        let identity = format!("{} {}", feed.identity, site.as_deref().unwrap_or(""));
        Store::open(self.scope.folder.join(self.subscription.name()), identity.trim(), site, self.scope.timeout)
    }

    /// The dataset with the newest days comes first.
    fn backlogs<'f>(&self, archive: &Archive<'f>) -> Result<Vec<(&'f Dataset, Backlog)>> {
        let Scope { calendar, first, last, .. } = *self.scope;
        // The scenario's first day may start on the service's day before.
        let first = archive.service_days.date_at(calendar.second_at(first, Time::MIN));
        let mut due: Vec<Date> = days(first, last).filter(|&day| !archive.is_final(day)).collect();
        if !self.scope.looks_for_revisions {
            let whole = archive.whole_days(&due)?;
            due.retain(|day| !whole.contains(day));
        }

        let mut backlogs = Vec::new();
        for dataset in &archive.feed.datasets {
            let held: Vec<Date> =
                due.iter().copied().filter(|&day| dataset.days.contains(day, archive.today)).collect();
            self.scope.progress.expect(held.len());
            backlogs.push((dataset, Backlog::new(held, dataset.most_days)));
        }
        backlogs.sort_by_key(|(_, backlog)| Reverse(backlog.days().last().copied()));
        Ok(backlogs)
    }
}

impl Transfer<'_> {
    fn work_through<'d>(&mut self, dataset: &'d Dataset, mut backlog: Backlog) -> Freshness<'d> {
        let mut freshness = Freshness::new(dataset);
        while !self.has_given_up
            && let Some(days) = backlog.take_stretch()
        {
            let count = days.len();
            match self.fetch_and_keep(dataset, &days, &mut freshness) {
                Ok(()) => {
                    backlog.record_success();
                    self.last_fault = None;
                }
                Err(fault) if fault.kind == FaultKind::RangeTooLong && count > 1 => {
                    backlog.halve(days);
                    continue;
                }
                Err(fault) => {
                    backlog.record_failure();
                    self.record(&fault, &days);
                }
            }
            self.outcome.days_asked += count;
            (0..count).for_each(|_| self.progress.advance());
        }
        self.outcome.days_failed += backlog.days().len();
        freshness
    }

    fn fetch_and_keep(&mut self, dataset: &Dataset, days: &[Date], freshness: &mut Freshness) -> Result<(), Fault> {
        let seconds = self.archive.seconds(days[0]).start..self.archive.seconds(days[days.len() - 1]).end;
        let stretch = Stretch { first_day: days[0], seconds };
        let page = match self.fetcher.fetch(dataset, &stretch)? {
            Some(page) => page,
            // Some services answer so for days that have no prices yet.
            None if stretch.first_day > self.archive.today => Page::default(),
            None => return Err(FaultKind::TheseDays.because(format!("status 404 for {}", dataset.name))),
        };
        self.archive.keep(&page, days, self.outcome).map_err(|error| FaultKind::TheseDays.because(error))?;
        freshness.add(&page, &stretch, days);
        self.stated_terms = page.terms.or(self.stated_terms.take());
        Ok(())
    }

    fn record(&mut self, fault: &Fault, days: &[Date]) {
        let is_down = fault.kind == FaultKind::NoReply && self.last_fault == Some(FaultKind::NoReply);
        self.has_given_up = is_down || fault.kind == FaultKind::Barred;
        self.last_fault = Some(fault.kind);
        self.outcome.days_failed += days.len();
        let stretch = match days {
            [first, .., last] => format!("{first} to {last}"),
            _ => days[0].to_string(),
        };
        self.outcome.failures.push(format!("{stretch}: {}", fault.cause));
    }

    /// The service's terms are told after the first run that brings a value.
    fn finish(mut self, terms: &str) -> Result<()> {
        let store = &mut self.archive.store;
        self.outcome.has_files = store.has_files();
        if self.outcome.last_day.is_some() && !store.state.has_shown_terms {
            store.state.has_shown_terms = true;
            self.outcome.notices.push(format!("{terms} {}", self.stated_terms.unwrap_or_default()).trim().into());
        }
        store.save_state()
    }
}

fn calendar_in(zone: &str) -> Result<Calendar> {
    Ok(Calendar::new(zone_named("timezone", zone)?, HOUR, 0))
}
