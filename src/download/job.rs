//! One series' download: the days that are due, newest first, each stretch stored as soon as it has come.

use std::collections::BTreeMap;
use std::path::Path;

use jiff::civil::{Date, Time};

use super::client::{Client, Request};
use super::service::{Dataset, Plan, Wish, seconds};
use super::store::{Change, Store};
use crate::calendar::{Calendar, days, shift};
use crate::error::Result;
use crate::input::{Reading, Track};
use crate::progress::Progress;
use crate::series::column;

/// A hole this old is not going to be filled.
const GIVE_UP_DAYS: i64 = 90;
const MOST_PAGES: usize = 200;

pub struct Job<'a> {
    pub wish: Wish,
    pub folder: &'a Path,
    pub calendar: &'a Calendar,
    pub first: Date,
    pub last: Date,
    pub today: Date,
}

#[derive(Default)]
pub struct Outcome {
    /// That of its folder.
    pub name: String,
    pub days_asked: usize,
    pub new_values: usize,
    pub revised_values: usize,
    /// The last day that this run found a value for.
    pub last_day: Option<Date>,
    pub failure: Option<String>,
    /// Set on the first run that reaches the service.
    pub terms: Option<String>,
    /// For a forecast: when it appears on the day before delivery, in Central European time.
    pub published: Option<Time>,
}

impl Job<'_> {
    pub fn name(&self) -> String {
        let Wish { service, series, area, site, .. } = &self.wish;
        let parts = [Some(service.name), Some(series), area.as_deref(), site.as_deref()].into_iter().flatten();
        parts.collect::<Vec<_>>().join("-").replace(|c: char| !c.is_alphanumeric(), "-")
    }

    /// Refuses a wish that no reply could meet.
    pub fn plan(&self) -> Result<Plan> {
        (self.wish.service.plan)(&self.wish)
    }

    pub fn run(&self, client: &mut Client, progress: &Progress) -> Outcome {
        let mut outcome = Outcome { name: self.name(), ..Outcome::default() };
        outcome.failure = match self.plan() {
            Err(error) => Some(error.to_string()),
            Ok(plan) => (self.fetch_all(&plan, client, progress, &mut outcome).err())
                .map(|cause| plan.key.as_ref().map_or(cause.clone(), |key| key.hidden_in(&cause))),
        };
        outcome
    }

    fn fetch_all(
        &self,
        plan: &Plan,
        client: &mut Client,
        progress: &Progress,
        outcome: &mut Outcome,
    ) -> Result<(), String> {
        let identity = [plan.identity.as_str(), self.wish.site.as_deref().unwrap_or("")].join(" ");
        let store = Store::open(self.folder.join(self.name()), identity.trim(), self.wish.site.clone());
        let mut store = store.map_err(|error| error.to_string())?;
        let due = self.due(plan, &store);
        progress.expect(due.iter().map(|(_, days)| days.len()).sum());
        outcome.published = plan.published;

        let (mut stated_terms, mut result) = (None, Ok(()));
        for (dataset, days) in due {
            let (first, last) = (days[0], days[days.len() - 1]);
            outcome.days_asked += days.len();
            result = (self.fetch(plan, dataset, [first, last], client, &mut stated_terms))
                .and_then(|tracks| {
                    self.keep(plan, &tracks, &days, &mut store, outcome).map_err(|error| error.to_string())
                })
                .map_err(|cause| format!("{first} to {last}: {cause}"));
            if result.is_err() {
                break;
            }
            days.iter().for_each(|_| progress.advance());
        }

        if outcome.last_day.is_some() && !std::mem::replace(&mut store.state.has_shown_terms, true) {
            outcome.terms =
                Some([self.wish.service.terms.into(), stated_terms.unwrap_or_default()].join(" ").trim().into());
            store.save_state().map_err(|error| error.to_string())?;
        }
        result
    }

    /// Stretches of days that one request can hold. The newest come first, since the morning's bid needs them.
    fn due<'p>(&self, plan: &'p Plan, store: &Store) -> Vec<(&'p Dataset, Vec<Date>)> {
        let mut due = Vec::new();
        for dataset in &plan.datasets {
            let is_due = |&day: &Date| dataset.days.contains(day, self.today) && !store.state.final_days.contains(&day);
            let mut stretch: Vec<Date> = Vec::new();
            for day in days(self.first, self.last).filter(is_due) {
                // Days that are final may lie between, where that saves a call.
                if stretch.first().is_some_and(|&first| day >= shift(first, dataset.most_days as i64)) {
                    due.push((dataset, std::mem::take(&mut stretch)));
                }
                stretch.push(day);
            }
            due.extend((!stretch.is_empty()).then_some((dataset, stretch)));
        }
        due.sort_by_key(|(_, days)| std::cmp::Reverse(days[0]));
        due
    }

    fn fetch(
        &self,
        plan: &Plan,
        dataset: &Dataset,
        [first, last]: [Date; 2],
        client: &mut Client,
        terms: &mut Option<String>,
    ) -> Result<Vec<Track>, String> {
        let address = self.wish.service.environment("URL").unwrap_or(plan.address.into());
        let (url, mut tracks, mut offset) =
            (format!("{}{}", address.trim_end_matches('/'), dataset.path), Vec::new(), 0);
        for _ in 0..MOST_PAGES {
            let mut query = (dataset.query)(seconds(self.calendar, first, last));
            query.extend((offset > 0).then(|| ("offset", offset.to_string())));
            let request = Request { url: url.clone(), query, key: plan.key.as_ref(), pause: dataset.pause };
            let Some(bytes) = client.get(&request)? else {
                // Some services answer so for days that have no prices yet.
                return if first > self.today { Ok(tracks) } else { Err("status 404".into()) };
            };
            let page = (plan.read)(&bytes, &plan.options).map_err(|error| error.to_string())?;
            tracks.extend(page.tracks);
            *terms = page.terms.or(terms.take());
            let Some(more) = page.more_after else { return Ok(tracks) };
            offset += more;
        }
        Err(format!("more than {MOST_PAGES} pages"))
    }

    /// Lays the values over those that are stored. A missing one replaces nothing.
    fn keep(
        &self,
        plan: &Plan,
        tracks: &[Track],
        days: &[Date],
        store: &mut Store,
        outcome: &mut Outcome,
    ) -> Result<()> {
        let mut by_day: BTreeMap<Date, Vec<(&Track, &Reading)>> = BTreeMap::new();
        for track in tracks.iter().filter(|track| plan.columns.contains(&track.column.as_str())) {
            track
                .present()
                .for_each(|own| by_day.entry(self.calendar.date_at(own.start)).or_default().push((track, own)));
        }
        by_day.retain(|day, _| days.binary_search(day).is_ok());
        outcome.last_day = outcome.last_day.max(by_day.keys().next_back().copied());

        for days in days.chunk_by(|a, b| a.first_of_month() == b.first_of_month()) {
            let (mut month, mut is_changed) = (store.read(days[0])?, false);
            for (track, reading) in days.iter().filter_map(|day| by_day.get(day)).flatten() {
                let change = month.put(&self.header(track), reading);
                outcome.new_values += usize::from(change == Change::New);
                outcome.revised_values += usize::from(change == Change::Revised);
                is_changed |= change != Change::None;
            }
            if is_changed {
                store.write(days[0], &month)?;
            }
        }

        let is_final = |&&day: &&Date| match by_day.get(&day).is_some_and(|own| self.is_whole(plan, day, own)) {
            true => shift(day, plan.revised_for_days) < self.today,
            false => shift(day, GIVE_UP_DAYS) < self.today && !by_day.is_empty(),
        };
        store.state.final_days.extend(days.iter().filter(is_final));
        store.save_state()
    }

    fn is_whole(&self, plan: &Plan, day: Date, readings: &[(&Track, &Reading)]) -> bool {
        let leading = readings.iter().filter(|(track, _)| track.column == plan.columns[0]);
        let whole = seconds(self.calendar, day, day);
        leading.map(|(_, reading)| i64::from(reading.seconds)).sum::<i64>() >= whole.end - whole.start
    }

    /// A price keeps its currency, so that a run in another is refused.
    fn header(&self, track: &Track) -> String {
        match column::is_price(&track.column) {
            true => format!("{} ({}/MWh)", track.column, track.currency.as_deref().unwrap_or("EUR")),
            false => track.column.clone(),
        }
    }
}
