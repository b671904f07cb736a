//! A series' folder, seen day by day: which days are still due, and what a reply adds to them.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use jiff::civil::{Date, Time};

use super::feed::{Feed, Page};
use super::month::Change;
use super::outcome::Outcome;
use super::store::Store;
use crate::calendar::{Calendar, shift};
use crate::error::Result;
use crate::input::{Reading, Track};
use crate::series::column;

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
}

/// A value, and the track that it is from.
type Value<'a> = (&'a Track, &'a Reading);

impl Archive<'_> {
    /// Brings a folder that an earlier release wrote in line, and says if that changes its values.
    pub fn upgrade(&mut self) -> Result<Option<String>> {
        let notice = self.adopt_weather_model()?;
        if !self.store.state.are_final_days_checked {
            let days: Vec<Date> = self.store.state.final_days.iter().copied().collect();
            self.store.state.final_days = self.stored_days(&days, |_, seconds| seconds > 0)?;
            self.store.state.are_final_days_checked = true;
        }
        Ok(notice)
    }

    /// What is learnt from one model's history is wrong for another's forecast, so a folder holds only one.
    fn adopt_weather_model(&mut self) -> Result<Option<String>> {
        let Some(model) = &self.feed.weather_model else { return Ok(None) };
        match &self.store.state.weather_model {
            Some(held) if held == model => Ok(None),
            Some(held) if self.store.has_files() => Err(self.store.holds_another(held, model)),
            _ => {
                self.store.state.weather_model = Some(model.clone());
                self.store.state.final_days.clear();
                Ok(self.store.has_files().then(|| {
                    format!(
                        "The stored weather came from a changing mix of models, and is replaced by that of {model}. \
                         If you use --fitted, run `jacobid fit` again."
                    )
                }))
            }
        }
    }

    pub fn is_final(&self, day: Date) -> bool {
        self.store.state.final_days.contains(&day)
    }

    /// Those of some ascending days that the files hold whole.
    pub fn whole_days(&self, days: &[Date]) -> Result<BTreeSet<Date>> {
        self.stored_days(days, |day, seconds| self.is_whole(day, seconds))
    }

    /// Those of some ascending days that pass a test, given the seconds that the files fill of the first column.
    fn stored_days(&self, days: &[Date], passes: impl Fn(Date, i64) -> bool) -> Result<BTreeSet<Date>> {
        let mut passed = BTreeSet::new();
        for days in days.chunk_by(|a, b| a.first_of_month() == b.first_of_month()) {
            let month = self.store.read(days[0])?;
            let filled = |day| month.seconds_filled(self.feed.columns[0], self.seconds(day));
            passed.extend(days.iter().filter(|&&day| passes(day, filled(day))));
        }
        Ok(passed)
    }

    /// Lays a page's values for some ascending days over those that are stored. A missing one replaces nothing.
    pub fn keep(&mut self, page: &Page, days: &[Date], outcome: &mut Outcome) -> Result<()> {
        let mut by_day: BTreeMap<Date, Vec<Value>> = BTreeMap::new();
        for track in page.tracks.iter().filter(|track| self.feed.columns.contains(&track.column.as_str())) {
            for reading in track.present() {
                by_day.entry(self.service_days.date_at(reading.start)).or_default().push((track, reading));
            }
        }
        by_day.retain(|day, _| days.binary_search(day).is_ok());
        self.write(by_day.values().flatten().copied(), outcome)?;
        outcome.last_day = outcome.last_day.max(by_day.keys().next_back().copied());

        for &day in days {
            let leading =
                by_day.get(&day).into_iter().flatten().filter(|(track, _)| track.column == self.feed.columns[0]);
            let filled = leading.map(|(_, reading)| i64::from(reading.seconds)).sum();
            let is_final = if page.has_no_result || self.is_whole(day, filled) {
                shift(day, self.feed.revised_for_days) < self.today
            } else {
                // A reply with nothing at all may be the service's passing fault, and proves no hole.
                shift(day, GIVE_UP_DAYS) < self.today && !by_day.is_empty()
            };
            self.store.state.final_days.extend(is_final.then_some(day));
        }
        self.store.save_state()
    }

    fn write<'v>(&self, values: impl Iterator<Item = Value<'v>>, outcome: &mut Outcome) -> Result<()> {
        let mut by_month: BTreeMap<Date, Vec<Value>> = BTreeMap::new();
        for (track, reading) in values {
            by_month
                .entry(self.filing_days.date_at(reading.start).first_of_month())
                .or_default()
                .push((track, reading));
        }
        for (first_day, values) in by_month {
            let mut month = self.store.read(first_day)?;
            let changes: Vec<Change> =
                values.iter().map(|(track, reading)| month.put(&header(track), reading)).collect();
            if changes.iter().any(|change| *change != Change::None) {
                self.store.write(first_day, &month)?;
            }
            outcome.new_values += changes.iter().filter(|&change| *change == Change::New).count();
            outcome.revised_values += changes.iter().filter(|&change| *change == Change::Revised).count();
        }
        Ok(())
    }

    fn is_whole(&self, day: Date, seconds_filled: i64) -> bool {
        seconds_filled >= self.seconds(day).end - self.service_days.second_at(day, self.feed.starts_at)
    }

    /// One of the service's days, in Unix seconds.
    pub fn seconds(&self, day: Date) -> Range<i64> {
        self.service_days.second_at(day, Time::MIN)..self.service_days.second_at(shift(day, 1), Time::MIN)
    }
}

/// A price keeps its currency, so that a run in another is refused.
fn header(track: &Track) -> String {
    match column::is_price(&track.column) {
        true => format!("{} ({}/MWh)", track.column, track.currency.as_deref().unwrap_or("EUR")),
        false => track.column.clone(),
    }
}
