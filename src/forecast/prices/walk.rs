//! Walk-forward forecasts, each from its own gate-closure view.

use std::time::Instant;

use jiff::civil::Date;
use rayon::prelude::*;

use super::history::{History, Profile};
use super::model::{Failure, Fitted, PriceModel};
use super::task::Task;
use crate::base::calendar::{cycle_start, day_number, days, shift};
use crate::base::numeric::Key;
use crate::data::series::View;

/// With nothing observed for this long, there is no forecast.
const STALE_DAYS: usize = 28;
/// The days are split into chunks of at least this length, which run in parallel.
const MIN_CHUNK_DAYS: usize = 28;
/// A forecast beyond this size means that the model has diverged.
const MAX_FORECAST: f64 = 1e15;

/// Forecasts for consecutive days, indexed by the delivery day of the view that they were made
/// from. With a lead of 1, that is the day forecast. Each is hourly, until [`Forecasts::by_period`]
/// maps it to the calendar's periods.
#[derive(Debug, Clone)]
pub struct Forecasts<Day = Profile> {
    pub(super) first: Date,
    pub(super) days: Vec<Result<Day, Failure>>,
    /// Wall time for each day forecast.
    pub seconds_per_day: f64,
}

impl<Day> Forecasts<Day> {
    pub fn get(&self, day: Date) -> Result<&Day, Failure> {
        let index = usize::try_from(day_number(day) - day_number(self.first)).ok();
        let forecast = index
            .and_then(|index| self.days.get(index))
            .ok_or("it lies outside the run")?;
        forecast.as_ref().map_err(Clone::clone)
    }
}

/// Runs one model on the view of every day from `first` to that of `last`.
///
/// Fits from scratch fall on fixed days of the calendar. A day's forecast is therefore the same in
/// every run that contains it, and the chunks between such days are independent.
pub fn walk(
    name: &str,
    model: &dyn PriceModel,
    task: &Task,
    first: Date,
    last: &View,
) -> Forecasts {
    let started = Instant::now();
    let refit_days = task.refit_days.unwrap_or(model.refit_days());
    let restart_days = model.restart_days().next_multiple_of(refit_days);
    let chunk_days = MIN_CHUNK_DAYS.next_multiple_of(restart_days);
    task.progress
        .expect(days(cycle_start(first, restart_days), last.day()).count());

    let walk = Walk {
        name,
        model,
        task,
        first,
        last,
        refit_days,
        restart_days,
    };
    let starts: Vec<Date> = days(cycle_start(first, chunk_days), last.day())
        .step_by(chunk_days)
        .collect();
    let days: Vec<_> = starts
        .par_iter()
        .with_max_len(1)
        .flat_map_iter(|&start| walk.chunk(start, chunk_days))
        .collect();
    Forecasts {
        first,
        seconds_per_day: started.elapsed().as_secs_f64() / days.len().max(1) as f64,
        days,
    }
}

/// What all chunks of one walk share.
struct Walk<'a> {
    name: &'a str,
    model: &'a dyn PriceModel,
    task: &'a Task<'a>,
    first: Date,
    last: &'a View<'a>,
    refit_days: usize,
    restart_days: usize,
}

impl Walk<'_> {
    /// The forecasts for `length` days from `start`, with one history and one fit carried along.
    fn chunk(&self, start: Date, length: usize) -> Vec<Result<Profile, Failure>> {
        let from = start.max(cycle_start(self.first, self.restart_days));
        let to = shift(start, length as i64 - 1).min(self.last.day());
        let mut history = History::new(&self.last.earlier(start), self.task);
        let mut fitted = None;
        let mut forecasts = Vec::new();
        for day in days(from, to) {
            if let Err(cancelled) = self.task.progress.check_cancelled() {
                forecasts.extend((day >= self.first).then(|| Err(cancelled.to_string())));
                continue;
            }
            let view = self.last.earlier(day);
            if history.target.is_empty() {
                history = History::new(&view, self.task);
            }
            history.advance(&view, self.task);

            let model = self.update(&mut fitted, &history, day);
            if day >= self.first {
                forecasts.push(model.and_then(|model| self.predict(model, &history)));
            }
            self.task.progress.advance();
        }
        forecasts
    }

    /// Fits or refits, if the day is due for it.
    fn update<'f>(
        &self,
        fitted: &'f mut Option<Box<dyn Fitted>>,
        history: &History,
        day: Date,
    ) -> Result<&'f dyn Fitted, Failure> {
        let previous = fitted
            .take()
            .filter(|_| cycle_start(day, self.restart_days) != day);
        if let Err(failure) = check_history(self.name, self.model, history, self.task) {
            *fitted = previous;
            return Err(failure);
        }
        let current = match previous {
            None => {
                let key = Key::new(self.task.seed).with(day_number(day) as u64);
                self.model.fit(history, key)?
            }
            Some(mut previous) => {
                if cycle_start(day, self.refit_days) == day {
                    previous.refit(history);
                }
                previous
            }
        };
        Ok(&**fitted.insert(current))
    }

    fn predict(&self, model: &dyn Fitted, history: &History) -> Result<Profile, Failure> {
        let profile = model.predict(history)?;
        let is_finite = profile.iter().all(|value| value.abs() < MAX_FORECAST);
        if is_finite {
            Ok(profile)
        } else {
            Err(format!("`{}` gave no finite forecast", self.name))
        }
    }
}

/// Checks that the history is enough for the model. The message names no day, so that the failures
/// of many days can be merged into one.
fn check_history(
    name: &str,
    model: &dyn PriceModel,
    history: &History,
    task: &Task,
) -> Result<(), Failure> {
    let found = history
        .observed
        .iter()
        .filter(|&&observed| observed)
        .count();
    let needed = model.required_days() + history.today.saturating_sub(history.target.len());
    let mut recent_days = history.observed.iter().rev().take(STALE_DAYS);
    let is_stale = !recent_days.any(|&observed| observed);
    if found < needed {
        Err(format!(
            "`{name}` needs {needed} days of history known at gate closure; add earlier data or choose a later day"
        ))
    } else if is_stale {
        Err(format!(
            "no {} in the {STALE_DAYS} days before; add recent data",
            task.target
        ))
    } else if let Some(column) = history
        .missing_driver
        .clone()
        .filter(|_| model.uses_drivers())
    {
        Err(format!(
            "no {column} for the day; add it to the data or choose another day"
        ))
    } else {
        Ok(())
    }
}
