//! Walk-forward forecasts, each from its own gate-closure view.

use std::time::Instant;

use jiff::civil::Date;
use rayon::prelude::*;

use super::history::{History, Profile, Target};
use super::model::{Failure, Fitted, Forecaster};
use crate::calendar::{cycle_start, day_number, days, shift};
use crate::error::Error;
use crate::numeric::Key;
use crate::progress::Progress;
use crate::series::View;
use crate::settings::Settings;

/// With nothing observed for this long, there is no forecast.
const STALE_DAYS: usize = 28;
/// Models without a state of their own are walked in runs of about this many days.
const SHORTEST_RUN_DAYS: usize = 28;

#[derive(Clone)]
pub struct Task<'a> {
    pub target: Target,
    /// 1 for the day that the view is of.
    pub lead: usize,
    pub holidays: Vec<Date>,
    pub refit_days: Option<usize>,
    pub seed: u64,
    pub progress: &'a Progress<'a>,
}

impl<'a> Task<'a> {
    pub fn new(settings: &Settings, progress: &'a Progress<'a>) -> Self {
        let (holidays, refit_days) = (settings.holiday.clone(), settings.refit_days);
        Self { target: Target::named(&settings.target), lead: 1, holidays, refit_days, seed: settings.seed, progress }
    }
}

/// Forecasts by the day of the view that they were made from.
#[derive(Debug, Clone)]
pub struct Forecasts {
    pub(super) first: Date,
    pub(super) days: Vec<Result<Profile, Failure>>,
    /// Wall time for each day forecast.
    pub seconds_per_day: f64,
}

impl Forecasts {
    pub fn get(&self, day: Date) -> Result<&Profile, Failure> {
        let index = usize::try_from(day_number(day) - day_number(self.first)).ok();
        index.and_then(|index| self.days.get(index)).ok_or("it lies outside the run")?.as_ref().map_err(Clone::clone)
    }
}

/// Fits from scratch fall on fixed days of the calendar, so a day's forecast is the same in every
/// run that contains it, and the runs between such days can go in parallel.
pub fn walk(name: &str, model: &dyn Forecaster, task: &Task, first: Date, last: &View) -> Forecasts {
    let started = Instant::now();
    let refit = task.refit_days.unwrap_or(model.refit_days());
    let restart = model.restart_days().next_multiple_of(refit);
    let run = SHORTEST_RUN_DAYS.next_multiple_of(restart);
    let starts: Vec<Date> = days(cycle_start(first, run), last.day()).step_by(run).collect();
    task.progress.expect(days(cycle_start(first, restart), last.day()).count());
    let walk_run = |&start: &Date| {
        let (mut history, mut fitted) = (None, None::<Box<dyn Fitted>>);
        let mut forecasts = Vec::new();
        for day in days(start.max(cycle_start(first, restart)), shift(start, run as i64 - 1).min(last.day())) {
            let view = last.earlier(day);
            let history = history.get_or_insert_with(|| History::new(&last.earlier(start), task));
            if history.target.is_empty() {
                *history = History::new(&view, task);
            }
            history.advance(&view, task);
            if cycle_start(day, restart) == day {
                fitted = None;
            }
            let forecast = usable(name, model, history, task, day).and_then(|()| {
                let fitted = match &mut fitted {
                    None => fitted.insert(model.fit(history, Key::new(task.seed).with(day_number(day) as u64))?),
                    Some(fitted) => {
                        if cycle_start(day, refit) == day {
                            fitted.refit(history);
                        }
                        fitted
                    }
                };
                if day < first { Err(Failure::new()) } else { fitted.predict(history) }
            });
            let finite = |profile: Profile| {
                profile
                    .iter()
                    .all(|value| value.abs() < 1e15)
                    .then_some(profile)
                    .ok_or(format!("`{name}` gave no finite forecast"))
            };
            forecasts.extend((day >= first).then(|| forecast.and_then(finite)));
            task.progress.advance();
        }
        forecasts
    };
    let days: Vec<_> = starts.par_iter().with_max_len(1).flat_map_iter(walk_run).collect();
    Forecasts { first, seconds_per_day: started.elapsed().as_secs_f64() / days.len().max(1) as f64, days }
}

fn usable(name: &str, model: &dyn Forecaster, history: &History, task: &Task, day: Date) -> Result<(), Failure> {
    let found = history.observed.iter().filter(|&&observed| observed).count();
    let needed = model.needs() + history.today.saturating_sub(history.target.len());
    if found < needed {
        Err(Error::ShortHistory { what: format!("`{name}`"), day, needed, found }.to_string())
    } else if !history.observed.iter().rev().take(STALE_DAYS).any(|&observed| observed) {
        Err(format!("no {} in the {STALE_DAYS} days before {day}; add recent data", task.target))
    } else if let Some(column) = history.lacking.clone().filter(|_| model.uses_drivers()) {
        Err(Error::NotCovered { column, day }.to_string())
    } else {
        Ok(())
    }
}
