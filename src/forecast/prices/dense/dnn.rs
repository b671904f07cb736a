//! `dnn`: the best four of a tree-structured Parzen search over networks with two hidden layers.
//!
//! The network follows Lago, Marcjasz, De Schutter and Weron (2021), and the search Bergstra et al. (2011).

use rayon::prelude::*;
use tpe::TpeOptimizer;

use super::training::{Examples, Trained};
use crate::base::numeric::{Key, mean};
use crate::forecast::learning::network::Hyperparameters;
use crate::forecast::prices::history::{HOURS, History, Profile};
use crate::forecast::prices::inputs::{AsinhTransform, TARGET_LAGS, examples, inputs};
use crate::forecast::prices::model::{Built, Failure, Fitted, PriceModel};
use crate::forecast::prices::options::Options;

const WINDOW_DAYS: usize = 1456;
const MEMBERS: usize = 4;
/// The search asks for two trials at a time.
const TRIAL_PAIRS: usize = 4;
/// The ranges searched, on a log scale: both layers' sizes, the rate, weight decay and dropout.
const SPACE: [(f64, f64); 5] = [
    (64.0, 192.0),
    (48.0, 128.0),
    (1e-3, 3e-3),
    (0.05, 0.8),
    (0.08, 0.35),
];
const FIRST_STEPS: usize = 120;
const DAILY_STEPS: usize = 12;

struct Dnn;

pub fn dnn(_: &mut Options) -> Built {
    Ok(Box::new(Dnn))
}

impl PriceModel for Dnn {
    fn required_days(&self) -> usize {
        56
    }

    fn uses_drivers(&self) -> bool {
        true
    }

    fn restart_days(&self) -> usize {
        91
    }

    fn fit(&self, history: &History, key: Key) -> Result<Box<dyn Fitted>, Failure> {
        let days = examples(history, WINDOW_DAYS);
        if days.len() < 28 {
            return Err("`dnn` has under 28 days with the target, its lags and every driver; add earlier data".into());
        }
        let squash = |series: &Vec<Profile>| {
            AsinhTransform::fit(
                days.iter()
                    .flat_map(|(day, _)| series[(*day).min(series.len() - 1)]),
            )
        };
        let (target, drivers) = (
            squash(&history.target),
            history.drivers.iter().map(squash).collect(),
        );
        let mut fitted = Committee {
            target,
            drivers,
            examples: Examples::default(),
            next_day: 0,
            members: Vec::new(),
        };
        fitted.take_in(history);
        fitted.members = search(&fitted.examples, key)
            .map_err(|error| format!("the search for `dnn` failed: {error}"))?;
        fitted.train(FIRST_STEPS);
        Ok(Box::new(fitted))
    }
}

fn search(examples: &Examples, key: Key) -> Result<Vec<Trained>, Box<dyn std::error::Error>> {
    let mut rng = key.named("search").rng();
    let axis = |(low, high): &(f64, f64)| {
        Ok(TpeOptimizer::new(
            tpe::parzen_estimator(),
            tpe::range(low.ln(), high.ln())?,
        ))
    };
    let mut axes = SPACE
        .iter()
        .map(axis)
        .collect::<Result<Vec<_>, tpe::range::RangeError>>()?;
    let mut trials: Vec<Trained> = Vec::new();
    for pair in 0..TRIAL_PAIRS {
        let mut ask = || {
            axes.iter_mut()
                .map(|axis| axis.ask(&mut rng))
                .collect::<Result<Vec<f64>, _>>()
        };
        let points = [ask()?, ask()?];
        let train = |(index, point): (usize, &Vec<f64>)| {
            let value = |axis: usize| point[axis].exp();
            let hidden = [0, 1].map(|axis| (value(axis) as usize).next_multiple_of(16));
            let regime = Hyperparameters {
                rate: value(2) as f32,
                decay: value(3) as f32,
                dropout: value(4) as f32,
            };
            Trained::new(
                examples,
                &hidden,
                regime,
                key.named("split"),
                key.with((2 * pair + index) as u64),
            )
        };
        for (point, trained) in points
            .iter()
            .zip(points.par_iter().enumerate().map(train).collect::<Vec<_>>())
        {
            for (axis, &value) in axes.iter_mut().zip(point) {
                axis.tell(value, trained.held_out_error.into())?;
            }
            trials.push(trained);
        }
    }
    trials.sort_by(|a, b| a.held_out_error.total_cmp(&b.held_out_error));
    trials.truncate(MEMBERS);
    Ok(trials)
}

struct Committee {
    target: AsinhTransform,
    drivers: Vec<AsinhTransform>,
    examples: Examples,
    next_day: usize,
    members: Vec<Trained>,
}

impl Committee {
    /// Prices go in and out relative to their recent level, so that a level never seen in training
    /// is no stranger than any other. Gives the inputs and that level.
    fn encode(&self, mut inputs: Vec<f64>) -> (Vec<f32>, f64) {
        let (prices, rest) = inputs.split_at_mut(TARGET_LAGS * HOURS);
        prices
            .iter_mut()
            .for_each(|price| *price = self.target.apply(*price));
        let level = mean(prices[..HOURS].iter().copied());
        prices.iter_mut().for_each(|price| *price -= level);
        for (values, squash) in rest.chunks_exact_mut(3 * HOURS).zip(&self.drivers) {
            values
                .iter_mut()
                .for_each(|value| *value = squash.apply(*value));
        }
        (
            inputs
                .into_iter()
                .chain([level])
                .map(|value| value as f32)
                .collect(),
            level,
        )
    }

    /// Gives the number of new days.
    fn take_in(&mut self, history: &History) -> usize {
        let fresh = examples(
            history,
            (history.target.len() - self.next_day).min(WINDOW_DAYS),
        );
        self.next_day = history.target.len();
        let count = fresh.len();
        for (day, inputs) in fresh {
            let (inputs, level) = self.encode(inputs);
            self.examples.inputs.push(inputs);
            self.examples.targets.push(
                history.target[day]
                    .iter()
                    .map(|&price| (self.target.apply(price) - level) as f32)
                    .collect(),
            );
        }
        count
    }

    fn train(&mut self, steps: usize) {
        self.members
            .par_iter_mut()
            .for_each(|member| member.carry_on(&self.examples, steps));
    }
}

impl Fitted for Committee {
    fn refit(&mut self, history: &History) {
        let days = self.take_in(history);
        self.train((DAILY_STEPS * days).min(FIRST_STEPS));
    }

    fn predict(&self, history: &History) -> Result<Profile, Failure> {
        let (inputs, level) =
            self.encode(inputs(history, history.today).ok_or("the day's inputs are incomplete")?);
        let each: Vec<Vec<f32>> = self
            .members
            .iter()
            .map(|member| member.predict(inputs.clone()))
            .collect();
        Ok(std::array::from_fn(|hour| {
            mean(
                each.iter()
                    .map(|outputs| self.target.invert(f64::from(outputs[hour]) + level)),
            )
        }))
    }
}
