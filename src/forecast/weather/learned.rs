//! The learned forecast of one site, day by day, with its refits.

use std::collections::BTreeMap;
use std::ops::Range;

use jiff::civil::Date;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::channels::Channels;
use super::features::Features;
use super::learner::{Effort, Learner, Prediction, Rows};
use super::range::LearnedRange;
use crate::base::calendar::{Period, day_number};
use crate::base::choices::Technology;
use crate::base::numeric::{Key, correlation};
use crate::data::series::{Series, SiteView};

const FEWEST_DAYS: usize = 10;
/// Up to each age of the history, the days between refits. A long history gains little from a week
/// more.
const CYCLES: [(i64, i64); 3] = [(56, 7), (280, 28), (i64::MAX, 56)];
/// The sun's seasons call for more refits, and its nights leave the time for those and for a second
/// network.
const SOLAR_CYCLES: [(i64, i64); 3] = [(56, 7), (420, 14), (i64::MAX, 28)];
/// A feature is learned from if it has this share of the rows.
const LEAST_PRESENCE: f64 = 0.5;
const MOST_NEIGHBOURS: usize = 8;
const LEAST_CORRELATION: f64 = 0.2;
/// Output below this share of capacity is a meter's noise.
const UNLIT: f32 = 0.002;

/// Another site's smoothed weather, which shows where a front stands.
pub struct Neighbour<'a> {
    pub name: &'a str,
    pub shared: &'a [Series],
}

/// A learner, with what it reads.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Fit {
    /// Places among the site's features.
    features: Vec<usize>,
    neighbours: Vec<String>,
    /// For a solar site whose nights the weather does not show: the times of day at which it has
    /// never produced.
    dark_slots: Vec<usize>,
    #[serde(default)]
    range: LearnedRange,
    learner: Learner,
}

pub struct Learning<'a> {
    pub features: Features,
    pub channels: &'a Channels,
    pub neighbours: Vec<Neighbour<'a>>,
    pub technology: Technology,
    pub window_days: usize,
    pub key: Key,
}

/// A measured period, with its output as a share of capacity.
struct Example {
    period: Period,
    output: f32,
}

/// For each day, a prediction for each of its periods, or none at all.
pub type Predictions = Vec<Vec<Prediction>>;

impl Learning<'_> {
    /// `mornings` has the site's view for each day. Also gives the last fit.
    pub fn walk(&self, mornings: &[SiteView], effort: Effort) -> (Predictions, Option<Fit>) {
        let cycles: Vec<&[SiteView]> = mornings.chunk_by(|_, next| !is_refit_day(*next)).collect();
        let mut walked: Vec<(Predictions, Option<Fit>)> = (cycles.par_iter().with_max_len(1).rev())
            .map(|cycle| {
                let fit = self.fit(cycle[0], &self.present_lately(cycle[0]), effort);
                (self.follow(fit.as_ref(), cycle), fit)
            })
            .collect();
        let last = walked.first_mut().and_then(|(_, fit)| fit.take());
        (
            walked
                .into_iter()
                .rev()
                .flat_map(|(days, _)| days)
                .collect(),
            last,
        )
    }

    /// On a day that lacks some of the fit's features, a rough learner without them stands in.
    pub fn follow(&self, fit: Option<&Fit>, mornings: &[SiteView]) -> Predictions {
        let Some(fit) = fit else {
            return vec![Vec::new(); mornings.len()];
        };
        let (mut reduced, mut days) = (BTreeMap::new(), Vec::new());
        for &site in mornings {
            let row = self.features.row(site.view.periods().start);
            let present: Vec<usize> = fit
                .features
                .iter()
                .copied()
                .filter(|&place| !row[place].is_nan())
                .collect();
            let used = match present.len() == fit.features.len() {
                true => Some(fit),
                false if !self.can_carry(&present) => None,
                false => reduced
                    .entry(present)
                    .or_insert_with_key(|own| self.fit(site, own, Effort::Rough))
                    .as_ref(),
            };
            days.push(used.map_or(Vec::new(), |fit| self.predict(fit, site)));
        }
        days
    }

    /// Time of day and temperature alone would give a forecast, but not one that the bands were
    /// made for.
    fn can_carry(&self, features: &[usize]) -> bool {
        match self.features.vital {
            0 => 2 * features.len() > self.features.width + 2,
            vital => features.iter().any(|&place| place < vital),
        }
    }

    /// The features that have come on any of the last seven days.
    fn present_lately(&self, site: SiteView) -> Vec<usize> {
        let (end, slots) = (site.view.periods().end, site.view.calendar().slots() as i64);
        let rows: Vec<&[f32]> = (0..7)
            .filter_map(|back| self.features.get(end - 1 - back * slots))
            .collect();
        (0..self.features.width)
            .filter(|&place| rows.iter().any(|row| !row[place].is_nan()))
            .collect()
    }

    fn fit(&self, site: SiteView, wanted: &[usize], effort: Effort) -> Option<Fit> {
        let mut examples = self.examples(site, wanted);
        if examples.len() < FEWEST_DAYS * 24 / 2 {
            return None;
        }
        let dark_slots = self.dark_slots(site, &examples);
        examples.retain(|example| !self.is_dark(site, &dark_slots, example.period));

        let presence = |place: usize| {
            examples
                .iter()
                .filter(|own| !self.features.row(own.period)[place].is_nan())
                .count()
        };
        let is_known =
            |&place: &usize| presence(place) as f64 >= LEAST_PRESENCE * examples.len() as f64;
        let features: Vec<usize> = wanted.iter().copied().filter(is_known).collect();
        if examples.len() < FEWEST_DAYS * 6 || !self.can_carry(&features) {
            return None;
        }

        let neighbours = if effort == Effort::Full {
            self.nearest(&examples)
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

    /// One period an hour, newest first. Which one turns with the day.
    fn examples(&self, site: SiteView, wanted: &[usize]) -> Vec<Example> {
        let (per_hour, slots) = (
            site.view.calendar().per_hour() as i64,
            site.view.calendar().slots() as i64,
        );
        let vital: Vec<usize> = wanted
            .iter()
            .copied()
            .filter(|&place| place < self.features.vital.max(1))
            .collect();
        (site.actual().present().rev())
            .filter(|(period, _)| (period + period.div_euclid(slots)) % per_hour == 0)
            .filter(|&(period, _)| {
                self.features
                    .get(period)
                    .is_some_and(|row| vital.iter().any(|&at| !row[at].is_nan()))
            })
            .filter_map(|(period, _)| {
                Some(Example {
                    period,
                    output: site.actual_share(period)? as f32,
                })
            })
            .take(self.window_days * 24)
            .collect()
    }

    fn dark_slots(&self, site: SiteView, examples: &[Example]) -> Vec<usize> {
        if self.technology != Technology::Solar {
            return Vec::new();
        }
        let (calendar, mut is_lit) = (
            site.view.calendar(),
            vec![false; site.view.calendar().slots()],
        );
        // An hour's margin lets the days grow longer.
        let reach = calendar.per_hour() as i64;
        for example in examples.iter().filter(|example| example.output > UNLIT) {
            (example.period - reach..=example.period + reach)
                .for_each(|at| is_lit[calendar.sun_slot(at)] = true);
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

    /// The sites whose weather goes most with this one's, less those that have the very same.
    fn nearest(&self, examples: &[Example]) -> Vec<String> {
        let Some(own) = self.channels.shared.first() else {
            return Vec::new();
        };
        let mut ranked: Vec<(f64, &str)> = Vec::new();
        for neighbour in &self.neighbours {
            let sample = examples.iter().step_by(examples.len() / 1000 + 1);
            let pairs = sample.filter_map(|seen| {
                own.get(seen.period)
                    .zip(neighbour.shared.first()?.get(seen.period))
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

    /// A neighbour's weather enters as its difference from the site's own, so that a missing one
    /// says nothing.
    fn rows(
        &self,
        features: &[usize],
        neighbours: &[String],
        periods: impl Iterator<Item = Period>,
    ) -> Rows {
        let found = |name: &String| {
            self.neighbours
                .iter()
                .find(|own| own.name == name)
                .map_or(&[][..], |own| own.shared)
        };
        let neighbours: Vec<&[Series]> = neighbours.iter().map(found).collect();
        let (mut inputs, mut envelopes) = (Vec::new(), Vec::new());
        for period in periods {
            let row = self.features.row(period);
            envelopes.push(self.channels.envelope.get(period).unwrap_or(1.0) as f32);
            inputs.extend(features.iter().map(|&place| row[place]));
            for shared in &neighbours {
                for (place, own) in self.channels.shared.iter().enumerate() {
                    let pair = shared
                        .get(place)
                        .and_then(|other| other.get(period))
                        .zip(own.get(period));
                    inputs.push(pair.map_or(f32::NAN, |(other, own)| (other - own) as f32));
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
                    doubts: prediction.doubts.map(|_| [0.0; 5]),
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
        fit.features
            .iter()
            .all(|&place| place < self.features.width)
            && fit
                .learner
                .is_sound(fit.features.len() + fit.neighbours.len() * self.channels.shared.len())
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
        SOLAR_CYCLES
    } else {
        CYCLES
    };
    cycles
        .iter()
        .find(|(until, _)| age < *until)
        .is_some_and(|(_, length)| day_number(day) % length == 0)
}
