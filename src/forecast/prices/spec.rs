//! Model names: `holt`, with options as in `holt:season=weekly`, or a mean as in `lear+holt`.

use std::collections::BTreeMap;

use jiff::civil::Date;

use super::catalogue::CATALOGUE;
use super::history::{HOURS, Profile, profile};
use super::model::{Failure, PriceModel};
use super::options::Options;
use super::task::Task;
use super::walk::{Forecasts, walk};
use crate::base::calendar::{days, shift};
use crate::base::error::{Error, Result};
use crate::base::numeric::mean;
use crate::data::series::View;

/// `ensemble` weighs each member by its MAE over this many days, raised to [`WEIGHT_POWER`].
const WEIGHT_DAYS: i64 = 28;
const WEIGHT_POWER: i32 = -4;

/// A parsed model name: one model, or several whose forecasts are averaged.
pub struct Spec {
    pub name: String,
    members: Vec<(String, Box<dyn PriceModel>)>,
    /// Whether the members are weighted by their recent errors, and not equally.
    is_weighted: bool,
}

impl Spec {
    pub fn parse(name: &str) -> Result<Self> {
        let name = name.to_lowercase();
        let is_weighted = name == "ensemble";
        let member_names = if is_weighted { "lear+dnn" } else { &name };
        let members = member_names
            .split('+')
            .map(|member| Ok((member.into(), build(member)?)));
        Ok(Self {
            members: members.collect::<Result<_>>()?,
            is_weighted,
            name,
        })
    }

    /// The fewest days of history with which every member can be fitted.
    pub fn required_days(&self) -> usize {
        self.members
            .iter()
            .map(|(_, model)| model.required_days())
            .max()
            .unwrap_or(0)
    }

    /// Walks forward from the day `first` to the day of the view `last`. Each day is forecast from
    /// what was known at its gate closure.
    pub fn walk(&self, task: &Task, first: Date, last: &View) -> Forecasts {
        self.walk_with(task, first, last, &mut BTreeMap::new())
    }

    /// Like [`Self::walk`], but reuses the members' forecasts in `cache` and adds to them. All
    /// calls that share a cache must have the same task and last day.
    pub fn walk_with(
        &self,
        task: &Task,
        first: Date,
        last: &View,
        cache: &mut BTreeMap<String, Forecasts>,
    ) -> Forecasts {
        let earliest = if self.is_weighted {
            shift(first, -WEIGHT_DAYS - task.lead as i64)
        } else {
            first
        };
        for (name, model) in &self.members {
            if cache.get(name).is_none_or(|table| table.first > earliest) {
                cache.insert(
                    name.clone(),
                    walk(name, model.as_ref(), task, earliest, last),
                );
            }
        }
        let tables: Vec<&Forecasts> = self.members.iter().map(|(name, _)| &cache[name]).collect();
        let combine = |day: Date| -> Result<Profile, Failure> {
            let profiles = tables.iter().map(|table| table.get(day));
            let profiles = profiles.collect::<Result<Vec<_>, _>>()?;
            let weights = self
                .is_weighted
                .then(|| error_weights(&tables, task, &last.earlier(day)))
                .flatten();
            let weights = weights.unwrap_or(vec![1.0; tables.len()]);
            Ok(weighted_mean(&profiles, &weights))
        };

        Forecasts {
            first,
            days: days(first, last.day()).map(combine).collect(),
            seconds_per_day: tables.iter().map(|table| table.seconds_per_day).sum(),
        }
    }
}

fn weighted_mean(profiles: &[&Profile], weights: &[f64]) -> Profile {
    let total_weight: f64 = weights.iter().sum();
    std::array::from_fn(|hour| {
        let terms = profiles
            .iter()
            .zip(weights)
            .map(|(profile, weight)| profile[hour] * weight);
        terms.sum::<f64>() / total_weight
    })
}

/// Each member's weight from its recent errors. `None` if a member has no error to go by.
fn error_weights(tables: &[&Forecasts], task: &Task, view: &View) -> Option<Vec<f64>> {
    let calendar = view.calendar();
    let read = task.target.reader(|name| view.column(name));
    let known_until = task.target.known_until(view);
    let mut errors = vec![0.0; tables.len()];
    for day in days(shift(view.day(), -WEIGHT_DAYS), view.day()) {
        let periods = calendar.day(day);
        if periods.end > known_until {
            continue;
        }
        let view_day = shift(day, 1 - task.lead as i64);
        let forecasts: Option<Vec<_>> = tables
            .iter()
            .map(|table| table.get(view_day).ok())
            .collect();
        let Some((forecasts, actual)) = forecasts.zip(profile(calendar, periods, &read)) else {
            continue;
        };
        for (error, forecast) in errors.iter_mut().zip(forecasts) {
            *error += mean((0..HOURS).map(|hour| (forecast[hour] - actual[hour]).abs()));
        }
    }
    errors
        .iter()
        .map(|&error| (error > 1e-9).then(|| error.powi(WEIGHT_POWER)))
        .collect()
}

/// Builds one member from its name and options, such as `mlp:lags=24`.
fn build(text: &str) -> Result<Box<dyn PriceModel>> {
    let mut parts = text.split(':');
    let name = parts.next().unwrap_or_default();
    let names: Vec<&str> = CATALOGUE.iter().map(|entry| entry.name).collect();
    let entry = CATALOGUE
        .iter()
        .find(|entry| entry.name == name)
        .ok_or_else(|| Error::unknown("model", "price model", name, &names))?;
    let build = entry.build.ok_or_else(|| {
        Error::setting(
            "model",
            "`ensemble` takes no options and joins no mean; name its members, as in lear+dnn+naive",
        )
    })?;
    let mut options = Options::new(name, parts);
    let model = build(&mut options)?;
    options.finish()?;
    Ok(model)
}
