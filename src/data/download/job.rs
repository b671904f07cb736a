//! Downloads one series: finds the days that are due, requests them newest first, and stores each
//! range as soon as it arrives.

use std::cmp::Reverse;
use std::path::Path;
use std::time::Duration;

use jiff::Timestamp;
use jiff::civil::{Date, Time};

use super::archive::Archive;
use super::backlog::Backlog;
use super::client::Client;
use super::fault::{Fault, FaultKind};
use super::feed::{Dataset, DateRange, Feed, Page};
use super::fetch::Fetcher;
use super::freshness::{Freshness, FreshnessCheck};
use super::outcome::Outcome;
use super::parts::SumCheck;
use super::service::Subscription;
use super::store::Store;
use crate::base::calendar::{CENTRAL_EUROPE, Calendar, HOUR, days, shift, zone_named};
use crate::base::error::Result;
use crate::base::progress::Progress;

/// If a range is still refused after so many halvings, its length is not the cause.
const MAX_HALVINGS_IN_A_ROW: usize = 5;

/// What all the series of one download have in common.
pub struct Scope<'a> {
    pub folder: &'a Path,
    /// The scenario's calendar, which `first` and `last` refer to.
    pub calendar: &'a Calendar,
    pub first: Date,
    pub last: Date,
    /// The present time, in Unix seconds.
    pub now: i64,
    /// Whether complete days are requested again while their values may still be revised.
    pub looks_for_revisions: bool,
    /// How long to wait for a reply, or for another download to leave a folder.
    pub timeout: Duration,
    pub progress: &'a Progress<'a>,
}

/// The download of one series.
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
    sums: SumCheck,
    last_fault: Option<FaultKind>,
    halvings_in_a_row: usize,
    /// Set once further requests are pointless, because the service is down or refuses them all.
    has_given_up: bool,
}

impl Job<'_> {
    /// Runs the download. Failures are reported in the outcome, with any API key redacted.
    pub fn run(&self, client: &mut Client) -> Outcome {
        let mut outcome = Outcome {
            name: self.subscription.name(),
            ..Outcome::default()
        };
        let feed = match (self.subscription.service.feed)(&self.subscription) {
            Ok(feed) => feed,
            Err(error) => {
                return Outcome {
                    failures: vec![error.to_string()],
                    ..outcome
                };
            }
        };
        if let Err(error) = self.transfer(&feed, client, &mut outcome) {
            outcome.failures.push(error.to_string());
        }
        if let Some(key) = &feed.key {
            for cause in &mut outcome.failures {
                *cause = key.redact(cause);
            }
        }
        Outcome {
            published: feed.published,
            ..outcome
        }
    }

    fn transfer(&self, feed: &Feed, client: &mut Client, outcome: &mut Outcome) -> Result<()> {
        let subscription = &self.subscription;
        let scope = self.scope;
        let service_days = match feed.day_zone {
            Some(zone) => calendar_in(zone)?,
            None => scope.calendar.clone(),
        };
        let mut archive = Archive {
            store: self.open_store(feed)?,
            feed,
            service_days: &service_days,
            filing_days: scope.calendar,
            today: service_days.date_at(scope.now),
            real_today: service_days.date_at(scope.now.min(Timestamp::now().as_second())),
        };
        archive.upgrade()?;
        archive.forget_removed_months();
        let wanted = self.wanted_days(&archive);
        let backlogs = self.backlogs(&archive, &wanted)?;
        let check = FreshnessCheck {
            now: scope.now,
            wanted_until: archive.seconds(wanted[wanted.len() - 1]).end,
            service_days: &service_days,
            central_europe: &calendar_in(CENTRAL_EUROPE)?,
        };

        let address = subscription
            .service
            .environment("URL")
            .unwrap_or(feed.address.into());
        let mut transfer = Transfer {
            fetcher: Fetcher {
                client,
                feed,
                address,
            },
            archive,
            progress: scope.progress,
            outcome,
            stated_terms: None,
            sums: SumCheck::default(),
            last_fault: None,
            halvings_in_a_row: 0,
            has_given_up: false,
        };
        for (dataset, backlog) in backlogs {
            let freshness = transfer.work_through(dataset, backlog);
            transfer.outcome.overdue.extend(freshness.overdue(&check));
        }
        transfer.find_gaps(&wanted)?;
        transfer.finish(subscription.service.terms)
    }

    fn open_store(&self, feed: &Feed) -> Result<Store> {
        let site = self.subscription.site.clone();
        let identity = format!("{} {}", feed.identity, site.as_deref().unwrap_or(""));
        Store::open(
            self.scope.folder.join(self.subscription.name()),
            identity.trim(),
            site,
            self.scope.timeout,
        )
    }

    /// The service's days that overlap the scenario's. There is at least one.
    fn wanted_days(&self, archive: &Archive) -> Vec<Date> {
        let Scope { calendar, last, .. } = *self.scope;
        let start = calendar.second_at(self.scope.first, Time::MIN);
        let end = calendar.second_at(shift(last, 1), Time::MIN);
        let first_day = archive.service_days.date_at(start);
        let last_day = archive.service_days.date_at(end - 1);
        // Nothing is published for the day after tomorrow, so an hour of it is not worth a call.
        let latest = last.max(shift(archive.today, 1));
        days(first_day, last_day.min(latest)).collect()
    }

    /// The days that are due from each dataset. The dataset with the newest days comes first.
    fn backlogs<'f>(
        &self,
        archive: &Archive<'f>,
        wanted: &[Date],
    ) -> Result<Vec<(&'f Dataset, Backlog)>> {
        let mut due: Vec<Date> = wanted
            .iter()
            .copied()
            .filter(|&day| !archive.is_final(day))
            .collect();
        if !self.scope.looks_for_revisions {
            let complete = archive.complete_days(&due)?;
            due.retain(|day| !complete.contains(day));
        }

        let mut backlogs = Vec::new();
        for dataset in &archive.feed.datasets {
            let in_dataset: Vec<Date> = due
                .iter()
                .copied()
                .filter(|&day| dataset.days.contains(day, archive.today))
                .collect();
            self.scope.progress.expect(in_dataset.len());
            backlogs.push((dataset, Backlog::new(in_dataset, dataset.max_days)));
        }
        backlogs.sort_by_key(|(_, backlog)| Reverse(backlog.days().last().copied()));
        Ok(backlogs)
    }
}

impl Transfer<'_> {
    /// Requests a dataset's backlog range by range, and halves a range that seems too long.
    fn work_through<'d>(&mut self, dataset: &'d Dataset, mut backlog: Backlog) -> Freshness<'d> {
        let mut freshness = Freshness::new(dataset);
        while !self.has_given_up
            && let Some(days) = backlog.take_range()
        {
            let count = days.len();
            match self.fetch_and_store(dataset, &days, &mut freshness) {
                Ok(()) => {
                    backlog.record_success();
                    self.last_fault = None;
                    self.halvings_in_a_row = 0;
                }
                Err(fault) if count > 1 && self.may_need_fewer_days(&fault) => {
                    self.last_fault = Some(fault.kind);
                    self.halvings_in_a_row += 1;
                    backlog.halve(days);
                    continue;
                }
                Err(fault) => {
                    backlog.record_failure();
                    self.report_failure(&fault, &days);
                }
            }
            self.outcome.days_asked += count;
            (0..count).for_each(|_| self.progress.advance());
        }
        self.outcome.days_failed += backlog.days().len();
        freshness
    }

    /// Whether a shorter range might succeed. A first timeout may be due to the range's length.
    fn may_need_fewer_days(&self, fault: &Fault) -> bool {
        match fault.kind {
            FaultKind::RangeTooLong => self.halvings_in_a_row < MAX_HALVINGS_IN_A_ROW,
            FaultKind::NoReply => self.last_fault != Some(FaultKind::NoReply),
            FaultKind::RangeFailed | FaultKind::Blocked => false,
        }
    }

    fn fetch_and_store(
        &mut self,
        dataset: &Dataset,
        days: &[Date],
        freshness: &mut Freshness,
    ) -> Result<(), Fault> {
        let seconds =
            self.archive.seconds(days[0]).start..self.archive.seconds(days[days.len() - 1]).end;
        let range = DateRange {
            first_day: days[0],
            seconds,
        };
        let mut page = match self.fetcher.fetch(dataset, &range)? {
            Some(page) => page,
            // Some services answer with status 404 for days that have no prices yet.
            None if range.first_day > self.archive.today => Page::default(),
            None => {
                return Err(
                    FaultKind::RangeFailed.because(format!("status 404 for {}", dataset.name))
                );
            }
        };
        self.store(&mut page, days)
            .map_err(|error| FaultKind::RangeFailed.because(error))?;
        freshness.add(&page, &range, days);
        self.stated_terms = page.terms.or(self.stated_terms.take());
        Ok(())
    }

    /// Stores a page without its incomplete sums, and removes earlier sums that it proves
    /// incomplete.
    fn store(&mut self, page: &mut Page, days: &[Date]) -> Result<()> {
        let archive = &mut self.archive;
        let disproved = self.sums.check(
            page,
            &mut archive.store.state.known_parts,
            archive.service_days,
        );
        let periods = disproved
            .iter()
            .map(|(column, sum)| (column.as_str(), sum.start..sum.end()));
        archive.remove(periods.collect())?;
        archive.merge(page, days, self.outcome)
    }

    /// Reports a failed range, and decides whether to give up on the service.
    fn report_failure(&mut self, fault: &Fault, days: &[Date]) {
        let is_down =
            fault.kind == FaultKind::NoReply && self.last_fault == Some(FaultKind::NoReply);
        let refuses_any_length = fault.kind == FaultKind::RangeTooLong
            && self.halvings_in_a_row >= MAX_HALVINGS_IN_A_ROW;
        self.has_given_up = is_down || refuses_any_length || fault.kind == FaultKind::Blocked;
        self.last_fault = Some(fault.kind);
        self.outcome.days_failed += days.len();
        let range = match days {
            [first, .., last] => format!("{first} to {last}"),
            _ => days[0].to_string(),
        };
        self.outcome
            .failures
            .push(format!("{range}: {}", fault.cause));
    }

    /// Finds what the replies lacked, and whether the user has been told before.
    fn find_gaps(&mut self, wanted: &[Date]) -> Result<()> {
        let outcome = &mut *self.outcome;
        if !outcome.empty_days.is_empty() {
            let stored = self.archive.days_with_values(wanted)?;
            outcome.has_wanted_days = !stored.is_empty();
            outcome
                .empty_days
                .retain(|day| !stored.contains(day) && Some(day) < stored.last());
        }
        outcome.notices.extend(self.archive.mixed_weather_notice());

        let state = &mut self.archive.store.state;
        outcome.short_days.items = self.sums.short_days().collect();
        outcome.short_days.is_new = !outcome.short_days.items.is_subset(&state.told_short_days);
        state.told_short_days.extend(&outcome.short_days.items);
        // Such a day stays due however old it is, since the missing part may still appear.
        state
            .final_days
            .retain(|day| !outcome.short_days.items.contains(day));
        if outcome.last_day.is_some() {
            outcome.absent_columns.is_new = !outcome
                .absent_columns
                .items
                .is_subset(&state.told_absent_columns);
            state.told_absent_columns = outcome.absent_columns.items.clone();
        }
        Ok(())
    }

    /// Saves the state. The service's terms are shown once, by the first run that fetches a value.
    fn finish(mut self, terms: &str) -> Result<()> {
        let store = &mut self.archive.store;
        self.outcome.has_files = store.has_files();
        if self.outcome.last_day.is_some() && !store.state.has_shown_terms {
            store.state.has_shown_terms = true;
            self.outcome.is_first_fetch = true;
            let notice = format!("{terms} {}", self.stated_terms.unwrap_or_default());
            self.outcome.notices.push(notice.trim().into());
        }
        store.save_state()
    }
}

fn calendar_in(zone: &str) -> Result<Calendar> {
    Ok(Calendar::new(zone_named("timezone", zone)?, HOUR, 0))
}
