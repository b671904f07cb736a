//! Tracks which days of a series are stored and final, and merges replies into its monthly files.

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

/// A day that is still incomplete after this many days is not requested again.
const GIVE_UP_DAYS: i64 = 90;

/// A series' stored files, viewed by day. A day is complete once the feed's first column covers it,
/// and final once it will not be requested again.
pub struct Archive<'a> {
    pub store: Store,
    pub feed: &'a Feed,
    /// The service's calendar, whose days are requested and become final.
    pub service_days: &'a Calendar,
    /// The scenario's calendar, whose months are the files.
    pub filing_days: &'a Calendar,
    pub today: Date,
    /// Today, but never after the system's date. A run with a simulated clock must not mark future
    /// days as final.
    pub real_today: Date,
}

/// A reading, and the track that it is from.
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

    /// The first days of the months whose files hold one of the service's days. There may be two if
    /// the scenario has another time zone.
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

    /// Those of some days that the files cover completely.
    pub fn complete_days(&self, days: &[Date]) -> Result<BTreeSet<Date>> {
        self.stored_days(days, |day, seconds| self.is_complete(day, seconds))
    }

    /// Those of some days for which the files have any value of the first column.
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

    /// Removes the values under each header within its range of Unix seconds, and makes their days
    /// due again.
    pub fn remove(&mut self, periods: Vec<(&str, Range<i64>)>) -> Result<()> {
        let mut by_month: BTreeMap<Date, Vec<(&str, Range<i64>)>> = BTreeMap::new();
        for (header, seconds) in periods {
            let day = self.service_days.date_at(seconds.start);
            self.store.state.final_days.remove(&day);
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

    /// Merges a page's values for some ascending days into the files, and records which of the days
    /// are final. A missing value never replaces a stored one.
    pub fn merge(&mut self, page: &Page, days: &[Date], outcome: &mut Outcome) -> Result<()> {
        let by_day = self.values_by_day(page, days);
        if let Some((&newest_day, values)) = by_day.last_key_value()
            && let Some(model) = &self.feed.weather_model
        {
            self.adopt_weather_model(model, days, outcome)?;
            if Some(newest_day) > outcome.last_day {
                outcome.absent_columns.items = self.absent_columns(values);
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
            let values = by_day.get(&day).into_iter().flatten();
            let first_column = values.filter(|(track, _)| track.column == self.feed.columns[0]);
            let filled = first_column
                .map(|(_, reading)| i64::from(reading.seconds))
                .sum();
            let is_final = if page.has_no_result || self.is_complete(day, filled) {
                shift(day, self.feed.revised_for_days) < self.real_today
            } else {
                // An entirely empty reply may be a temporary fault, and does not prove a gap.
                shift(day, GIVE_UP_DAYS) < self.real_today && !by_day.is_empty()
            };
            if is_final {
                self.store.state.final_days.insert(day);
            }
        }
        self.store.save_state()
    }

    /// A page's values in the feed's columns, for those of `days` that have any.
    fn values_by_day<'p>(&self, page: &'p Page, days: &[Date]) -> BTreeMap<Date, Vec<Value<'p>>> {
        let mut by_day: BTreeMap<Date, Vec<Value>> = BTreeMap::new();
        for track in &page.tracks {
            if !self.feed.columns.contains(&track.column.as_str()) {
                continue;
            }
            for reading in track.present() {
                let day = self.service_days.date_at(reading.start);
                by_day.entry(day).or_default().push((track, reading));
            }
        }
        by_day.retain(|day, _| days.binary_search(day).is_ok());
        by_day
    }

    /// Records the folder's weather model, and removes what other models left on `days`.
    fn adopt_weather_model(
        &mut self,
        model: &str,
        days: &[Date],
        outcome: &mut Outcome,
    ) -> Result<()> {
        self.store.state.weather_model = Some(model.into());
        if self.remove_mixed_weather(days)? {
            outcome.notices.push(format!(
                    "Stored weather that came from a changing mix of models is replaced by that of {model}. If you \
                     use --fitted, run `jacobid fit` again."
                ));
        }
        Ok(())
    }

    /// The feed's columns that none of the values belongs to.
    fn absent_columns(&self, values: &[Value]) -> BTreeSet<String> {
        let is_absent = |column: &&str| values.iter().all(|(track, _)| track.column != *column);
        let columns = self.feed.columns.iter().copied();
        columns.filter(is_absent).map(String::from).collect()
    }

    /// Writes values into their months' files, and counts those that are new or revised.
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
            for change in changes {
                match change {
                    Change::None => {}
                    Change::New => outcome.new_values += 1,
                    Change::Revised => outcome.revised_values += 1,
                }
            }
        }
        Ok(())
    }

    fn is_complete(&self, day: Date, seconds_filled: i64) -> bool {
        let delivery_start = self.service_days.second_at(day, self.feed.starts_at);
        seconds_filled >= self.seconds(day).end - delivery_start
    }

    /// One of the service's days, in Unix seconds.
    pub fn seconds(&self, day: Date) -> Range<i64> {
        let start = self.service_days.second_at(day, Time::MIN);
        let end = self.service_days.second_at(shift(day, 1), Time::MIN);
        start..end
    }
}

/// A track's header in the files. A price states its currency, so that a run in another is refused.
fn header(track: &Track) -> String {
    if !column::is_price(&track.column) {
        return track.column.clone();
    }
    let currency = track.currency.as_deref().unwrap_or("EUR");
    format!("{} ({currency}/MWh)", track.column)
}
