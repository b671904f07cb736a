//! One site's machine-learned forecast from weather. It walks forward through the days, and refits
//! the learner on fixed days of the calendar.

use std::collections::BTreeMap;
use std::ops::Range;

use jiff::civil::Date;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::channels::Channels;
use super::digests::WeatherDigests;
use super::features::Features;
use super::learner::{Effort, Learner, Prediction, Rows};
use super::range::LearnedRange;
use crate::base::cache::{Cache, CacheKey};
use crate::base::calendar::{Period, day_number};
use crate::base::choices::Technology;
use crate::base::numeric::{Key, correlation};
use crate::data::series::{Series, SiteView};

/// A fit needs readings for half the hours of this many days, and daylight in a quarter of them.
const FEWEST_DAYS: usize = 10;
const FEWEST_HOURS: usize = FEWEST_DAYS * 24 / 2;
const FEWEST_DAYLIGHT_HOURS: usize = FEWEST_DAYS * 24 / 4;
/// Pairs of an age of the history and the days between refits up to that age. A long history gains
/// little from one more week.
const REFIT_INTERVALS: [(i64, i64); 3] = [(56, 7), (280, 28), (i64::MAX, 56)];
/// Solar sites are refitted more often, to follow the seasons. Their nights need no training, which
/// leaves time for that and for a second network.
const SOLAR_REFIT_INTERVALS: [(i64, i64); 3] = [(56, 7), (420, 14), (i64::MAX, 28)];
/// A feature is used only if it is present in this share of the training rows.
const LEAST_PRESENCE: f64 = 0.5;
const MOST_NEIGHBOURS: usize = 8;
const LEAST_CORRELATION: f64 = 0.2;
/// A neighbour's correlation is estimated on at most this many hours.
const CORRELATION_SAMPLE: usize = 1000;
/// A feature is offered to a fit only if it has come within this many days.
const RECENT_DAYS: i64 = 7;
/// Output below this share of capacity is a meter's noise.
const METER_NOISE: f32 = 0.002;

/// Another site's smoothed weather, which shows where a front stands.
pub struct Neighbour<'a> {
    pub name: &'a str,
    pub shared: &'a [Series],
    pub digests: &'a WeatherDigests,
}

/// A fitted learner and the inputs that it expects. The fields' names are keys of `model.json`.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Fit {
    /// Indices into the site's feature rows.
    features: Vec<usize>,
    neighbours: Vec<String>,
    /// The times of day at which a solar site has never produced. They mark the night where the
    /// weather does not.
    dark_slots: Vec<usize>,
    #[serde(default)]
    range: LearnedRange,
    learner: Learner,
}

/// Everything that is needed to fit and run one site's learners.
pub struct Learning<'a> {
    pub features: Features,
    pub channels: &'a Channels,
    pub neighbours: Vec<Neighbour<'a>>,
    pub technology: Technology,
    pub window_days: usize,
    pub key: Key,
    /// Those of `channels`, which `features` are made from.
    pub digests: &'a WeatherDigests,
    pub cache: &'a Cache,
}

/// A measured period, with its output as a share of capacity.
struct Example {
    period: Period,
    output: f32,
}

/// For each day, a prediction for each of its periods, or none at all.
pub type Predictions = Vec<Vec<Prediction>>;

#[derive(Default)]
pub struct LearnedForecast {
    pub predictions: Predictions,
    /// The fit that is in force on the last day.
    pub last_fit: Option<Fit>,
}

impl Learning<'_> {
    /// Predicts each day with the fit of the latest refit day. `views` has the site's view for each
    /// day.
    pub fn walk_forward(&self, views: &[SiteView], effort: Effort) -> LearnedForecast {
        let cycles: Vec<&[SiteView]> = views.chunk_by(|_, next| !is_refit_day(*next)).collect();
        let run_cycle = |(index, cycle): (usize, &&[SiteView])| {
            let wanted = self.recent_features(cycle[0]);
            let fit = || self.fit(cycle[0], &wanted, effort);
            // The last cycle grows by a day each morning, so the cache keeps only its fit.
            if index + 1 == cycles.len() {
                let fit = fit();
                return (self.predict_days(fit.as_ref(), cycle), fit);
            }
            let predictions = self.cache.get_or_make(
                |key| self.describe_predictions(cycle, &wanted, effort, key),
                || self.predict_days(fit().as_ref(), cycle),
            );
            (predictions, None)
        };
        // The latest fits take longest, so they start first.
        let latest_first: Vec<_> = cycles
            .par_iter()
            .enumerate()
            .with_max_len(1)
            .rev()
            .map(run_cycle)
            .collect();

        let mut forecast = LearnedForecast::default();
        for (predictions, fit) in latest_first.into_iter().rev() {
            forecast.predictions.extend(predictions);
            forecast.last_fit = fit;
        }
        forecast
    }

    /// Predicts some days with one fit. On a day that lacks some of its features, a rough learner
    /// is fitted without them and stands in.
    pub fn predict_days(&self, fit: Option<&Fit>, views: &[SiteView]) -> Predictions {
        let Some(fit) = fit else {
            return vec![Vec::new(); views.len()];
        };
        let mut reduced_fits = BTreeMap::new();
        let mut days = Vec::new();
        for &site in views {
            let row = self.features.row(site.view.periods().start);
            let mut present = fit.features.clone();
            present.retain(|&index| !row[index].is_nan());
            let days_fit = if present.len() == fit.features.len() {
                Some(fit)
            } else if self.are_sufficient(&present) {
                let entry = reduced_fits.entry(present);
                entry
                    .or_insert_with_key(|features| self.fit(site, features, Effort::Rough))
                    .as_ref()
            } else {
                None
            };
            days.push(days_fit.map_or(Vec::new(), |fit| self.predict(fit, site)));
        }
        days
    }

    /// Whether these features are enough for a forecast. Time of day and temperature alone would
    /// give one, but far worse than the bands allow for.
    fn are_sufficient(&self, features: &[usize]) -> bool {
        match self.features.essential {
            // No column is known to be the one that matters, so most of them are needed.
            0 => 2 * features.len() > self.features.width + 2,
            essential => features.iter().any(|&index| index < essential),
        }
    }

    /// The features that have come on any of the last [`RECENT_DAYS`] days.
    fn recent_features(&self, site: SiteView) -> Vec<usize> {
        let end = site.view.periods().end;
        let slots = site.view.calendar().slots() as i64;
        let rows: Vec<&[f32]> = (0..RECENT_DAYS)
            .filter_map(|back| self.features.get(end - 1 - back * slots))
            .collect();
        (0..self.features.width)
            .filter(|&index| rows.iter().any(|row| !row[index].is_nan()))
            .collect()
    }

    /// Like [`Self::train`], unless the cache has that fit.
    fn fit(&self, site: SiteView, wanted: &[usize], effort: Effort) -> Option<Fit> {
        self.cache.get_or_make(
            |key| self.describe_fit(site, wanted, effort, key),
            || self.train(site, wanted, effort),
        )
    }

    /// Fits a learner on what a view has measured, with those of the features `wanted` that are
    /// present often enough. Returns nothing if the history or the features do not suffice.
    fn train(&self, site: SiteView, wanted: &[usize], effort: Effort) -> Option<Fit> {
        let mut examples = self.examples(site, wanted);
        if examples.len() < FEWEST_HOURS {
            return None;
        }
        let dark_slots = self.dark_slots(site, &examples);
        examples.retain(|example| !self.is_dark(site, &dark_slots, example.period));

        let presence = |index: usize| {
            examples
                .iter()
                .filter(|example| !self.features.row(example.period)[index].is_nan())
                .count()
        };
        let is_known =
            |&index: &usize| presence(index) as f64 >= LEAST_PRESENCE * examples.len() as f64;
        let features: Vec<usize> = wanted.iter().copied().filter(is_known).collect();
        if examples.len() < FEWEST_DAYLIGHT_HOURS || !self.are_sufficient(&features) {
            return None;
        }

        let neighbours = if effort == Effort::Full {
            self.best_neighbours(&examples)
        } else {
            Vec::new()
        };
        let rows = self.rows(
            &features,
            &neighbours,
            examples.iter().map(|example| example.period),
        );
        let outputs: Vec<f32> = examples.iter().map(|example| example.output).collect();
        let networks = if self.technology == Technology::Solar {
            2
        } else {
            1
        };
        let mut rng = self.key.with(day_number(site.view.day()) as u64).rng();
        Some(Fit {
            features,
            neighbours,
            dark_slots,
            range: LearnedRange::of(self.channels, examples.iter().map(|example| example.period)),
            learner: Learner::fit(rows, &outputs, effort, networks, &mut rng),
        })
    }

    /// The training examples, newest first: one period of each hour. Which period of the hour it is
    /// rotates from day to day.
    fn examples(&self, site: SiteView, wanted: &[usize]) -> Vec<Example> {
        let per_hour = site.view.calendar().per_hour() as i64;
        let slots = site.view.calendar().slots() as i64;
        let mut essential = wanted.to_vec();
        essential.retain(|&index| index < self.features.essential.max(1));

        let is_sampled = |period: Period| (period + period.div_euclid(slots)) % per_hour == 0;
        let has_weather = |period: Period| {
            let row = self.features.get(period);
            row.is_some_and(|row| essential.iter().any(|&index| !row[index].is_nan()))
        };
        let example = |period: Period| {
            let output = site.actual_share(period)? as f32;
            Some(Example { period, output })
        };
        let measured = site.actual().present().rev().map(|(period, _)| period);
        measured
            .filter(|&period| is_sampled(period) && has_weather(period))
            .filter_map(example)
            .take(self.window_days * 24)
            .collect()
    }

    /// The times of day at which a solar site has produced in none of the examples.
    fn dark_slots(&self, site: SiteView, examples: &[Example]) -> Vec<usize> {
        if self.technology != Technology::Solar {
            return Vec::new();
        }
        let calendar = site.view.calendar();
        let mut is_lit = vec![false; calendar.slots()];
        // An hour's margin lets the days grow longer.
        let reach = calendar.per_hour() as i64;
        for example in examples
            .iter()
            .filter(|example| example.output > METER_NOISE)
        {
            for period in example.period - reach..=example.period + reach {
                is_lit[calendar.sun_slot(period)] = true;
            }
        }
        (0..is_lit.len()).filter(|&slot| !is_lit[slot]).collect()
    }

    fn is_dark(&self, site: SiteView, dark_slots: &[usize], period: Period) -> bool {
        let by_record = || {
            dark_slots
                .binary_search(&site.view.calendar().sun_slot(period))
                .is_ok()
        };
        self.channels
            .dark
            .get(period)
            .map_or_else(by_record, |dark| dark > 0.0)
    }

    /// The sites whose weather correlates best with this one's. Those with the very same weather
    /// add nothing, and are left out.
    fn best_neighbours(&self, examples: &[Example]) -> Vec<String> {
        let Some(here) = self.channels.shared.first() else {
            return Vec::new();
        };
        let mut ranked: Vec<(f64, &str)> = Vec::new();
        for neighbour in &self.neighbours {
            let sample = examples
                .iter()
                .step_by(examples.len() / CORRELATION_SAMPLE + 1);
            let pairs = sample.filter_map(|example| {
                here.get(example.period)
                    .zip(neighbour.shared.first()?.get(example.period))
            });
            ranked.push((correlation(&pairs.collect::<Vec<_>>()), neighbour.name));
        }
        ranked.retain(|(correlation, _)| (LEAST_CORRELATION..1.0 - 1e-9).contains(correlation));
        ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
        ranked.dedup_by_key(|(correlation, _)| *correlation);
        ranked
            .into_iter()
            .take(MOST_NEIGHBOURS)
            .map(|(_, name)| name.into())
            .collect()
    }

    /// The learner's inputs for some periods. A neighbour's weather enters as its difference from
    /// this site's, so that a missing value is neutral.
    fn rows(
        &self,
        features: &[usize],
        neighbours: &[String],
        periods: impl Iterator<Item = Period>,
    ) -> Rows {
        let channels_of = |name: &String| {
            let neighbour = self
                .neighbours
                .iter()
                .find(|neighbour| neighbour.name == name);
            neighbour.map_or(&[][..], |neighbour| neighbour.shared)
        };
        let neighbours: Vec<&[Series]> = neighbours.iter().map(channels_of).collect();
        let mut inputs = Vec::new();
        let mut envelopes = Vec::new();
        for period in periods {
            let row = self.features.row(period);
            envelopes.push(self.channels.envelope.get(period).unwrap_or(1.0) as f32);
            inputs.extend(features.iter().map(|&index| row[index]));
            for shared in &neighbours {
                for (index, channel) in self.channels.shared.iter().enumerate() {
                    let there = shared.get(index).and_then(|other| other.get(period));
                    let pair = there.zip(channel.get(period));
                    inputs.push(pair.map_or(f32::NAN, |(there, here)| (there - here) as f32));
                }
            }
        }
        Rows { inputs, envelopes }
    }

    fn predict(&self, fit: &Fit, site: SiteView) -> Vec<Prediction> {
        let periods: Range<Period> = site.view.periods();
        let mut predictions =
            fit.learner
                .predict(self.rows(&fit.features, &fit.neighbours, periods.clone()));
        for (period, prediction) in periods.zip(&mut predictions) {
            if self.is_dark(site, &fit.dark_slots, period) {
                *prediction = Prediction {
                    point: 0.0,
                    uncertainty: prediction.uncertainty.map(|_| [0.0; 5]),
                    unseen: None,
                };
            } else {
                prediction.unseen = fit.range.unseen(self.channels, period);
            }
        }
        predictions
    }

    /// Whether a stored fit reads the features that this site has.
    pub fn suits(&self, fit: &Fit) -> bool {
        let width = fit.features.len() + fit.neighbours.len() * self.channels.shared.len();
        let has_features = fit
            .features
            .iter()
            .all(|&index| index < self.features.width);
        has_features && fit.learner.is_sound(width)
    }
}

/// Keys for the cache.
impl Learning<'_> {
    fn describe_fit(&self, site: SiteView, wanted: &[usize], effort: Effort, key: &mut CacheKey) {
        key.add(("learner", self.technology, self.window_days, self.key));
        key.add((site.view.calendar(), site.view.day(), wanted, effort));
        self.describe_weather(site, key);
        site.describe_usable_readings(key);
    }

    fn describe_predictions(
        &self,
        cycle: &[SiteView],
        wanted: &[usize],
        effort: Effort,
        key: &mut CacheKey,
    ) {
        key.add(("predictions", cycle.len()));
        self.describe_fit(cycle[0], wanted, effort, key);
        self.describe_weather(cycle[cycle.len() - 1], key);
        // On a day that lacks a feature, a learner may be fitted on the readings that are known by then.
        for site in cycle {
            let row = self.features.row(site.view.periods().start);
            if wanted.iter().any(|&index| row[index].is_nan()) {
                site.describe_usable_readings(key);
            }
        }
    }

    /// Adds the weather of the site and its neighbours, through the view's day.
    fn describe_weather(&self, site: SiteView, key: &mut CacheKey) {
        let end = site.view.periods().end;
        self.digests.describe(end, key);
        for neighbour in &self.neighbours {
            key.add(neighbour.name);
            neighbour.digests.describe(end, key);
        }
    }
}

/// Refits fall on fixed days of the calendar, so that a day's forecast is the same in every run.
fn is_refit_day(site: SiteView) -> bool {
    let first = site
        .actual()
        .present()
        .next()
        .map_or(site.view.measured_until(), |(period, _)| period);
    let age = (site.view.measured_until() - first) / site.view.calendar().slots() as i64;
    let day: Date = site.view.day();
    let cycles = if site.technology() == Technology::Solar {
        SOLAR_REFIT_INTERVALS
    } else {
        REFIT_INTERVALS
    };
    cycles
        .iter()
        .find(|(until, _)| age < *until)
        .is_some_and(|(_, length)| day_number(day) % length == 0)
}
