//! A series' folder, seen day by day: which days are still due, and what a reply adds to them.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use jiff::civil::{Date, Time};

use super::feed::{Feed, Page};
use super::month::Change;
use super::outcome::Outcome;
use super::store::Store;
use crate::base::calendar::{Calendar, shift};
use crate::base::error::Result;
use crate::data::input::{Reading, Track};
use crate::data::series::column;

/// A hole this old is not going to be filled.
const GIVE_UP_DAYS: i64 = 90;

pub struct Archive<'a> {
    pub store: Store,
    pub feed: &'a Feed,
    /// The service's days, which are asked for and become final.
    pub service_days: &'a Calendar,
    /// The scenario's days, whose months are the files.
    pub filing_days: &'a Calendar,
    pub today: Date,
    /// Today, but never after the system's date, so that a rehearsal gives up on no day that is still to come.
    pub proven_today: Date,
}

/// A value, and the track that it is from.
type Value<'a> = (&'a Track, &'a Reading);

impl Archive<'_> {
    /// A day is due again once a file that held some of it has been removed.
    pub fn forget_removed_months(&mut self) {
        let months = self.store.months();
        let mut state = std::mem::take(&mut self.store.state);
        state
            .final_days
            .retain(|&day| self.months_of(day).is_subset(&months));
        state
            .mixed_weather_days
            .retain(|&day| !self.months_of(day).is_disjoint(&months));
        self.store.state = state;
    }

    /// The first days of the months whose files hold one of the service's days. Where the scenario has another
    /// time zone, there may be two.
    fn months_of(&self, day: Date) -> BTreeSet<Date> {
        let seconds = self.seconds(day);
        [seconds.start, seconds.end - 1]
            .map(|second| self.month_at(second))
            .into()
    }

    fn month_at(&self, second: i64) -> Date {
        self.filing_days.date_at(second).first_of_month()
    }

    pub fn is_final(&self, day: Date) -> bool {
        self.store.state.final_days.contains(&day)
    }

    /// Those of some ascending days that the files hold whole.
    pub fn whole_days(&self, days: &[Date]) -> Result<BTreeSet<Date>> {
        self.stored_days(days, |day, seconds| self.is_whole(day, seconds))
    }

    pub fn days_with_values(&self, days: &[Date]) -> Result<BTreeSet<Date>> {
        self.stored_days(days, |_, seconds| seconds > 0)
    }

    /// The days for which `passes(day, the seconds that the first column covers)` holds.
    fn stored_days(
        &self,
        days: &[Date],
        passes: impl Fn(Date, i64) -> bool,
    ) -> Result<BTreeSet<Date>> {
        let first_days: BTreeSet<Date> = days.iter().flat_map(|&day| self.months_of(day)).collect();
        let months = first_days
            .into_iter()
            .map(|day| self.store.read(day))
            .collect::<Result<Vec<_>>>()?;
        let filled = |day| {
            months
                .iter()
                .map(|month| month.seconds_filled(self.feed.columns[0], self.seconds(day)))
                .sum()
        };
        Ok(days
            .iter()
            .copied()
            .filter(|&day| passes(day, filled(day)))
            .collect())
    }

    /// Removes the values under some headers within some Unix seconds, and makes their days due again.
    pub fn remove(&mut self, periods: Vec<(&str, Range<i64>)>) -> Result<()> {
        let mut by_month: BTreeMap<Date, Vec<(&str, Range<i64>)>> = BTreeMap::new();
        for (header, seconds) in periods {
            self.store
                .state
                .final_days
                .remove(&self.service_days.date_at(seconds.start));
            by_month
                .entry(self.month_at(seconds.start))
                .or_default()
                .push((header, seconds));
        }
        for (first_day, periods) in by_month {
            let mut month = self.store.read(first_day)?;
            for (header, seconds) in periods {
                month.remove(header, seconds);
            }
            self.store.write(first_day, &month)?;
        }
        Ok(())
    }

    /// Lays a page's values for some ascending days over those that are stored. A missing one replaces nothing.
    pub fn keep(&mut self, page: &Page, days: &[Date], outcome: &mut Outcome) -> Result<()> {
        let mut by_day: BTreeMap<Date, Vec<Value>> = BTreeMap::new();
        for track in page
            .tracks
            .iter()
            .filter(|track| self.feed.columns.contains(&track.column.as_str()))
        {
            for reading in track.present() {
                by_day
                    .entry(self.service_days.date_at(reading.start))
                    .or_default()
                    .push((track, reading));
            }
        }
        by_day.retain(|day, _| days.binary_search(day).is_ok());
        if let Some(model) = &self.feed.weather_model
            && let Some((&newest_day, values)) = by_day.last_key_value()
        {
            self.store.state.weather_model = Some(model.clone());
            if self.remove_mixed_weather(days)? {
                outcome.notices.push(format!(
                    "Stored weather that came from a changing mix of models is replaced by that of {model}. If you \
                     use --fitted, run `jacobid fit` again."
                ));
            }
            if Some(newest_day) > outcome.last_day {
                let is_absent =
                    |column: &&str| values.iter().all(|(track, _)| track.column != *column);
                outcome.absent_columns.items = self
                    .feed
                    .columns
                    .iter()
                    .copied()
                    .filter(is_absent)
                    .map(String::from)
                    .collect();
            }
        }
        if !page.has_no_result {
            outcome
                .empty_days
                .extend(days.iter().filter(|day| !by_day.contains_key(day)));
        }
        self.write(by_day.values().flatten().copied(), outcome)?;
        outcome.last_day = outcome.last_day.max(by_day.keys().next_back().copied());

        for &day in days {
            let leading = by_day
                .get(&day)
                .into_iter()
                .flatten()
                .filter(|(track, _)| track.column == self.feed.columns[0]);
            let filled = leading.map(|(_, reading)| i64::from(reading.seconds)).sum();
            let is_final = if page.has_no_result || self.is_whole(day, filled) {
                shift(day, self.feed.revised_for_days) < self.proven_today
            } else {
                // A reply with nothing at all may be the service's passing fault, and proves no hole.
                shift(day, GIVE_UP_DAYS) < self.proven_today && !by_day.is_empty()
            };
            self.store.state.final_days.extend(is_final.then_some(day));
        }
        self.store.save_state()
    }

    fn write<'v>(
        &self,
        values: impl Iterator<Item = Value<'v>>,
        outcome: &mut Outcome,
    ) -> Result<()> {
        let mut by_month: BTreeMap<Date, Vec<Value>> = BTreeMap::new();
        for (track, reading) in values {
            by_month
                .entry(self.month_at(reading.start))
                .or_default()
                .push((track, reading));
        }
        for (first_day, values) in by_month {
            let mut month = self.store.read(first_day)?;
            let changes: Vec<Change> = values
                .iter()
                .map(|(track, reading)| month.put(&header(track), reading))
                .collect();
            if changes.iter().any(|change| *change != Change::None) {
                self.store.write(first_day, &month)?;
            }
            outcome.new_values += changes
                .iter()
                .filter(|&change| *change == Change::New)
                .count();
            outcome.revised_values += changes
                .iter()
                .filter(|&change| *change == Change::Revised)
                .count();
        }
        Ok(())
    }

    fn is_whole(&self, day: Date, seconds_filled: i64) -> bool {
        seconds_filled
            >= self.seconds(day).end - self.service_days.second_at(day, self.feed.starts_at)
    }

    /// One of the service's days, in Unix seconds.
    pub fn seconds(&self, day: Date) -> Range<i64> {
        self.service_days.second_at(day, Time::MIN)
            ..self.service_days.second_at(shift(day, 1), Time::MIN)
    }
}

/// A price keeps its currency, so that a run in another is refused.
fn header(track: &Track) -> String {
    match column::is_price(&track.column) {
        true => format!(
            "{} ({}/MWh)",
            track.column,
            track.currency.as_deref().unwrap_or("EUR")
        ),
        false => track.column.clone(),
    }
}
